//! Turns the expressions and goals of a process into core goals.

use dmod_logic::{goal_arguments, is_comparison};
use dmod_syntax::{Diagnostic, Span, Term, VariableNames, descend};

use super::bindings::Bindings;
use super::lexicon::Lexicon;
use crate::expression::{Evaluator, OnFailure, is_surely_positive};

/// How the key of a draw says how often its place has been passed.
#[derive(Clone)]
pub(super) enum Pass {
    Given(Term),
    /// This variable holds the entity's counts.
    Counted(Term),
}

/// What keys are made of: `draw(Owner:N, Drawer, Pass)`, for the `N`th place in the text of the owner that draws.
#[derive(Clone)]
pub(super) struct Keys {
    pub drawer: Term,
    pub owner: Term,
    pub places: usize,
    pub pass: Pass,
}

pub(super) struct Scope<'a> {
    lexicon: &'a Lexicon,
    pub evaluator: Evaluator<'a>,
    /// What `self` stands for.
    entity: Term,
    pub keys: Keys,
    /// Goals that must come before the others, and outside any test of them.
    pub counters: Vec<Term>,
}

/// Keeps a name from being taken for that of a parameter or a function.
fn quoted(name: &Term) -> Term {
    Term::app("$name", [name.clone()]).at(name.span)
}

/// The same for every name in a key.
fn literal(key: &Term) -> Term {
    match key.parts() {
        None | Some(("$pass", _)) => key.clone(),
        Some(_) => quoted(&key.map_args(literal)),
    }
}

pub(super) fn is_expression_goal(goal: &Term) -> bool {
    matches!(goal.parts(), Some((name, [_, _])) if is_comparison(name) || matches!(name, "is" | "=" | "\\=" | "==" | "\\=="))
}

/// Whether some part of these goals may be solved more than once.
pub(super) fn may_backtrack(goals: &Term) -> bool {
    !goals.operands(&[",", "&", "->", ";"]).into_iter().all(|goal| is_expression_goal(goal) || goal.is_true())
        || goals.subterms().any(|term| term.chain().is_some())
        || goals.subterms().any(
            |term| matches!(term.parts(), Some((";", [first, _])) if first.indicator() != Some(("->", 2))),
        )
}

impl<'a> Scope<'a> {
    pub fn new(
        lexicon: &'a Lexicon,
        names: VariableNames,
        [entity, history, clock]: [Term; 3],
        keys: Keys,
    ) -> Scope<'a> {
        let mut evaluator = Evaluator::new(&lexicon.vocabulary, names, history, clock, Term::nil());
        evaluator.is_in_process = true;
        Scope { lexicon, evaluator, entity, keys, counters: Vec::new() }
    }

    /// A scope for a declaration, in which a function that has no solution is an error.
    pub fn outside_entities(
        lexicon: &'a Lexicon,
        names: VariableNames,
        [history, clock]: [Term; 2],
        keys: Keys,
    ) -> Scope<'a> {
        let mut scope = Scope::new(lexicon, names, [Term::atom("self"), history, clock], keys);
        scope.evaluator.on_failure = OnFailure::Error;
        scope
    }

    pub fn fresh(&mut self, stem: &str) -> Term {
        self.evaluator.names.fresh(stem)
    }

    pub fn push(&mut self, goal: Term) {
        self.evaluator.goals.push(goal);
    }

    /// Adds a goal with one more argument, and gives that.
    pub fn result(&mut self, stem: &str, goal: Term) -> Term {
        let result = self.fresh(stem);
        self.push(goal.extended([result.clone()]));
        result
    }

    /// The goals so far. Any errors go to `errors`.
    pub fn finish(self, errors: &mut Vec<Diagnostic>) -> Vec<Term> {
        errors.extend(self.evaluator.errors);
        self.evaluator.goals
    }

    /// An expression for the key of one more place that draws.
    fn key(&mut self) -> Term {
        self.keys.places += 1;
        let place = Term::app(":", [self.keys.owner.clone(), Term::count(self.keys.places)]);
        let pass = match self.keys.pass.clone() {
            Pass::Given(pass) => pass,
            Pass::Counted(passes) => {
                let [counter, after] = ["Counter", "Passes"].map(|stem| self.fresh(stem));
                self.counters.push(Term::app(
                    "entity_counter",
                    [passes, place.clone(), counter.clone(), after.clone()],
                ));
                self.keys.pass = Pass::Counted(after);
                Term::app("$pass", [counter])
            }
        };
        literal(&Term::app("draw", [place, self.keys.drawer.clone(), pass]))
    }

    /// An expression as the evaluator takes it.
    fn prepared(&mut self, expression: &Term) -> Term {
        expression.rewrite(&mut |term| match term.parts()? {
            ("self", []) => Some(self.entity.clone().at(term.span)),
            ("sample", [distribution]) => {
                let distribution = descend(|| self.prepared(distribution));
                Some(term.with_args([distribution, self.key()]))
            }
            _ => {
                let station = self.with_names_quoted(self.lexicon.station_of(term)?);
                Some(term.with_args([descend(|| self.prepared(&station))]))
            }
        })
    }

    /// Where a station is expected, the name of one stands for itself, though a parameter may have that name too.
    fn with_names_quoted(&self, need: &Term) -> Term {
        match need.parts() {
            _ if self.lexicon.is_station(need) && self.lexicon.is_computed(need) => quoted(need),
            Some((".", [_, _]) | ("one_of" | "inlet", [_])) => {
                need.map_args(|part| self.with_names_quoted(part))
            }
            Some((":", [name, count])) => {
                need.with_args([descend(|| self.with_names_quoted(name)), count.clone()])
            }
            _ => need.clone(),
        }
    }

    pub fn value(&mut self, expression: &Term) -> Term {
        let expression = self.prepared(expression);
        self.evaluator.value(&expression)
    }

    pub fn number(&mut self, expression: &Term, stem: &str) -> Term {
        let expression = self.prepared(expression);
        self.evaluator.number(&expression, stem)
    }

    /// A name with each of its arguments computed.
    pub fn name(&mut self, name: &Term) -> Term {
        let name = if name.as_atom().is_some() { name.clone() } else { self.prepared(name) };
        self.evaluator.arguments(&name)
    }

    /// A process to start. One that is not known yet is checked when it is.
    pub fn process(&mut self, process: &Term) -> Term {
        if process.is_var() {
            self.push(Term::app("entity_check", [process.clone()]).at(process.span));
        }
        self.name(process)
    }

    /// A computed pattern as a ground term, with `'$any'` for each of the process's variables that is unbound.
    pub fn frozen(&mut self, pattern: &Term, bindings: &Bindings) -> Term {
        if bindings.is_in_doubt(pattern) {
            return self.result("Pattern", Term::app("entity_freeze", [pattern.clone()]));
        }
        let is_unbound = |var: &&Term| {
            bindings.of(var).is_none()
                && ![&self.entity, &self.evaluator.clock].contains(var)
                && !self.evaluator.goals.iter().any(|goal| goal.mentions(var))
        };
        let unbound: Vec<&Term> = pattern.variables().into_iter().filter(is_unbound).collect();
        pattern.rewrite(&mut |term| {
            let number = unbound.iter().position(|&var| var == term)? + 1;
            let is_repeated = pattern.subterms().filter(|&inner| inner == term).count() > 1;
            Some(Term::app("$any", is_repeated.then(|| Term::count(number))))
        })
    }

    /// A station, or a need.
    pub fn station(&mut self, need: &Term) -> Term {
        self.value(&self.with_names_quoted(need))
    }

    /// A length of time that is not negative. In it a distribution stands for a draw, even one that a variable holds.
    pub fn delay(&mut self, time: &Term) -> Term {
        let drawn = self.with_draws(time);
        let mut delay = self.number(&drawn, "Time");
        if is_surely_positive(&drawn) || drawn.as_number().is_some_and(|number| number.to_f64() >= 0.0) {
            return delay;
        }
        if !self.is_number(&drawn) {
            let key = self.key();
            let key = self.evaluator.value(&key);
            delay = self.result("Time", Term::app("entity_time", [delay, key]).at(time.span));
        }
        self.result("Delay", Term::app("entity_delay", [delay, self.evaluator.clock.clone()]).at(time.span))
    }

    fn with_draws(&self, time: &Term) -> Term {
        if self.lexicon.is_distribution(time) {
            Term::app("sample", [time.clone()]).at(time.span)
        } else if self.lexicon.is_operation(time) && time.indicator() != Some(("length", 1)) {
            time.map_args(|operand| self.with_draws(operand))
        } else {
            time.clone()
        }
    }

    fn is_number(&self, time: &Term) -> bool {
        match time.parts() {
            Some(("sample", [distribution, ..])) => {
                self.lexicon.is_distribution(distribution)
                    && !matches!(distribution.indicator(), Some(("discrete" | "empirical", _)))
            }
            Some(("inf" | "clock", [])) => true,
            _ => time.as_number().is_some() || self.lexicon.is_operation(time),
        }
    }

    pub fn goal(&mut self, goal: &Term) {
        let Some((name, arguments)) = goal.parts() else { return self.push(goal.clone()) };
        match (name, arguments) {
            ("," | "&", [_, _]) => {
                for part in goal.conjuncts() {
                    descend(|| self.goal(part));
                }
            }
            ("==" | "\\==", [a, b]) if self.is_number(a) || self.is_number(b) => {
                self.equality(goal, name == "==")
            }
            _ if is_expression_goal(goal) => {
                let goal = goal.map_args(|side| self.prepared(side));
                self.evaluator.test(&goal);
            }
            ("occurred", [event]) => self.occurred(event, goal.span),
            _ if !goal_arguments(name, arguments.len()).is_empty() => self.control(goal, name),
            _ => {
                let goal = goal.map_args(|argument| self.data(argument));
                self.push(goal);
            }
        }
    }

    /// Against what is surely a number, `==` compares by value: a table or a sweep may well give 1.0 for 1.
    fn equality(&mut self, goal: &Term, holds_if_equal: bool) {
        let sides = goal.map_args(|side| self.value(side));
        let doubtful = goal.args().iter().zip(sides.args()).filter(|side| !self.is_number(side.0));
        let tests = doubtful.map(|side| Term::app("number", [side.1.clone()]));
        let equal = crate::all(tests.chain([Term::app("=:=", sides.args().iter().cloned()).at(goal.span)]));
        self.push(if holds_if_equal { equal } else { crate::not(equal) }.at(goal.span));
    }

    /// An argument of a goal. Only `self` and `value(P)` have a meaning in it.
    fn data(&mut self, argument: &Term) -> Term {
        argument.rewrite(&mut |term| {
            matches!(term.indicator()?, ("self", 0) | ("value", 1)).then(|| self.value(term))
        })
    }

    fn occurred(&mut self, event: &Term, span: Span) {
        let mut event = event.map_args(|argument| self.data(argument));
        let names = &mut self.evaluator.names;
        let stamped = event.args().split_last().map(|(_, own)| event.with_args(own.iter().cloned()));
        // What is emitted is written without a time stamp, so it may be asked for in that way too.
        if event.as_atom().is_some()
            || (self.lexicon.is_signal(&event) && !stamped.is_some_and(|own| self.lexicon.is_signal(&own)))
        {
            event = event.extended([names.anonymous()]);
        }
        if let [own @ .., time] = event.args() {
            event = event.with_args(own.iter().cloned().chain([names.anonymous(), time.clone()]));
        }
        self.push(Term::app("member", [event, self.evaluator.history.clone()]).at(span));
    }

    fn control(&mut self, goal: &Term, name: &str) {
        let goals = goal_arguments(name, goal.args().len());
        let collects = matches!(name, "findall" | "bagof" | "setof" | "aggregate_all");
        let mut arguments = goal.args().to_vec();
        for index in 0..arguments.len() {
            if goals.contains(&index) {
                let mut template = arguments[0].clone();
                arguments[index] = self.block(|this| {
                    this.goal(&goal.args()[index]);
                    if collects {
                        template = this.data(&template);
                    }
                });
                if collects {
                    arguments[0] = template;
                }
            } else if !collects {
                arguments[index] = self.data(&goal.args()[index]);
            }
        }
        if matches!(name, "bagof" | "setof") {
            let added = arguments[1].variables().into_iter().filter(|var| !goal.mentions(var));
            arguments[1] = Term::app("^", [Term::list(added.cloned()), arguments[1].clone()]);
        }
        self.push(goal.with_args(arguments));
    }

    /// The goals that `step` adds, as one.
    pub fn block(&mut self, step: impl FnOnce(&mut Self)) -> Term {
        let start = self.evaluator.open_block();
        descend(|| step(self));
        self.evaluator.close_block(start)
    }
}
