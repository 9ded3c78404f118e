//! The expressions of event graphs and activity diagrams, in which a declared name is its value.

use dmod_logic::{is_comparison, is_function};
use dmod_syntax::{Diagnostic, Term, VariableNames, descend};
use hashbrown::HashSet;

use crate::reading::stem;
use crate::translation::insist;
use crate::{Vocabulary, all, choose, equation};

/// Gives each `sample(Dist)` in a term a stream of its own, as `sample(Dist, Owner:N)`.
pub(crate) fn name_streams(term: &Term, owner: &Term, count: &mut usize) -> Term {
    term.rewrite(&mut |inner| {
        let Some(("sample", [distribution])) = inner.parts() else { return None };
        let distribution = descend(|| name_streams(distribution, owner, count));
        *count += 1;
        Some(inner.with_args([distribution, Term::app(":", [owner.clone(), Term::count(*count)])]))
    })
}

/// The stream of each draw in a term.
pub fn streams(term: &Term) -> impl Iterator<Item = &Term> {
    term.subterms().filter(|inner| inner.indicator() == Some(("sample", 2))).map(|draw| &draw.args()[1])
}

pub fn has_draws(term: &Term) -> bool {
    term.subterms().any(|inner| matches!(inner.indicator(), Some(("sample", 1 | 2))))
}

/// What comes of a function that has no solution.
#[derive(Clone, Copy)]
pub(crate) enum OnFailure {
    Fail,
    /// The goals fail, and the run warns that an event has no time.
    Warn,
    Error,
}

/// Turns expressions into goals, on the state that one history and then some assignments give.
pub(crate) struct Evaluator<'a> {
    pub vocabulary: &'a Vocabulary,
    pub names: VariableNames,
    pub history: Term,
    pub clock: Term,
    /// An expression for how far into its stream each draw is.
    pub draw_count: Term,
    pub on_failure: OnFailure,
    /// While an edge that is a rule is followed, how many of its earlier solutions drew from each stream.
    pub earlier_draws: Option<Term>,
    /// In a process a draw is given its whole key, and `value(P)` reads any parameter.
    pub is_in_process: bool,
    pub goals: Vec<Term>,
    pub errors: Vec<Diagnostic>,
    /// What has been assigned or read so far, oldest first.
    known: Vec<(Term, Term, bool)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        names: VariableNames,
        history: Term,
        clock: Term,
        draw_count: Term,
    ) -> Evaluator<'a> {
        Evaluator {
            vocabulary,
            names,
            history,
            clock,
            draw_count,
            on_failure: OnFailure::Fail,
            earlier_draws: None,
            is_in_process: false,
            goals: Vec::new(),
            errors: Vec::new(),
            known: Vec::new(),
        }
    }

    pub fn assign(&mut self, variable: Term, value: Term) {
        self.known.push((variable, value, true));
    }

    /// Each variable that has been assigned, with its final value.
    pub fn assignments(&mut self) -> Vec<(Term, Term)> {
        let mut assigned: Vec<Term> =
            self.known.iter().filter(|known| known.2).map(|known| known.0.clone()).collect();
        let mut seen = HashSet::new();
        assigned.retain(|variable| seen.insert(variable.clone()));
        assigned.into_iter().map(|variable| (variable.clone(), self.read(&variable))).collect()
    }

    /// The present value of a variable whose indexes have been computed.
    pub fn read(&mut self, variable: &Term) -> Term {
        let latest = self.known.iter().rposition(|known| known.0 == *variable);
        let rivals = self.known[latest.map_or(0, |at| at + 1)..]
            .iter()
            .filter(|known| known.2 && known.0.may_match(variable));
        let rivals: Vec<_> = rivals.cloned().collect();
        let mut value = match latest {
            Some(at) => self.known[at].1.clone(),
            None => {
                let history = self.history.clone();
                self.result_of(&stem(variable), variable, |value| {
                    Term::app("value", [variable.clone(), value, history])
                })
            }
        };
        // An assignment to `a(I)` may turn out to have been one to `a(J)`.
        for (other, assigned, _) in rivals {
            let chosen = self.names.fresh(&stem(variable));
            let is_same = Term::app("==", [variable.clone(), other]);
            self.goals.push(choose(
                is_same,
                equation(chosen.clone(), assigned),
                equation(chosen.clone(), value),
            ));
            value = chosen;
        }
        self.known.push((variable.clone(), value.clone(), false));
        value
    }

    /// The goals that `step` adds, as one. What they read is not known afterwards, since they may not run.
    pub fn block(&mut self, step: impl FnOnce(&mut Self)) -> Term {
        let start = self.open_block();
        descend(|| step(self));
        self.close_block(start)
    }

    pub fn open_block(&mut self) -> (Vec<Term>, usize) {
        (std::mem::take(&mut self.goals), self.known.len())
    }

    pub fn close_block(&mut self, (outer, known): (Vec<Term>, usize)) -> Term {
        self.known.truncate(known);
        all(std::mem::replace(&mut self.goals, outer))
    }

    /// Adds the goals of a condition, of which only the first solution counts.
    pub fn condition(&mut self, condition: &Term) {
        let is_test = |goal: &Term| {
            goal.indicator().is_some_and(|(name, _)| {
                is_comparison(name) || matches!(name, "==" | "\\==" | "=" | "\\=" | "not" | "true")
            })
        };
        if condition.conjuncts().into_iter().all(is_test) {
            self.test(condition);
        } else {
            let goals = self.block(|this| this.test(condition));
            self.goals.push(Term::app("once", [goals]));
        }
    }

    /// Adds the goals of a condition.
    pub fn test(&mut self, condition: &Term) {
        for part in condition.conjuncts() {
            let goal = match part.parts() {
                Some(("or" | ";", [a, b])) => {
                    Term::app("or", [self.block(|this| this.test(a)), self.block(|this| this.test(b))])
                }
                Some(("not" | "\\+", [inner])) => Term::app("not", [self.block(|this| this.test(inner))]),
                Some((name, [_, _])) if is_comparison(name) => part.map_args(|side| self.arithmetic(side)),
                Some(("is", [result, value])) => part.with_args([self.value(result), self.arithmetic(value)]),
                Some(("==" | "\\==" | "=" | "\\=", [a, b]))
                    if self.is_plain_atom(a) && self.is_plain_atom(b) =>
                {
                    self.errors.push(self.undeclared(a));
                    part.clone()
                }
                Some(_) if !self.vocabulary.is_variable(part) => self.arguments(part),
                _ => {
                    let error =
                        Diagnostic::error(part.span, format!("`{}` is no condition", part.abridged()));
                    self.errors.push(error.with_help("compare it with something, as in `idle > 0`"));
                    Term::atom("fail")
                }
            };
            self.goals.push(goal.at(part.span));
        }
    }

    fn undeclared(&self, term: &Term) -> Diagnostic {
        if self.is_in_process {
            self.vocabulary.unknown_in_process(term)
        } else {
            self.vocabulary.undeclared(term)
        }
    }

    fn is_plain_atom(&self, term: &Term) -> bool {
        term.as_atom().is_some_and(|name| name != "clock")
            && !self.vocabulary.is_variable(term)
            && !self.vocabulary.is_call(term, false)
    }

    /// The term with each argument computed.
    pub fn arguments(&mut self, term: &Term) -> Term {
        term.map_args(|argument| self.value(argument))
    }

    pub fn value(&mut self, expression: &Term) -> Term {
        self.named_value(expression, "Value")
    }

    /// A term for the value of an expression. If that has to be computed, the variable is named after `stem`.
    pub fn named_value(&mut self, expression: &Term, stem: &str) -> Term {
        if expression.is_compound() && self.is_operation(expression) {
            self.number(expression, stem)
        } else {
            self.operand(expression, false)
        }
    }

    /// As [`Evaluator::named_value`], where the value must be a number.
    pub fn number(&mut self, expression: &Term, stem: &str) -> Term {
        let computed = self.arithmetic(expression);
        if computed.parts().is_none() {
            return computed;
        }
        let result = self.names.fresh(stem);
        self.goals.push(Term::app("is", [result.clone(), computed]).at(expression.span));
        result
    }

    fn is_operation(&self, term: &Term) -> bool {
        term.indicator().is_some_and(|(name, arity)| is_function(name, arity))
            && term.chain().is_none()
            && !self.vocabulary.is_variable(term)
    }

    /// An expression for `is`.
    fn arithmetic(&mut self, expression: &Term) -> Term {
        match expression.indicator() {
            _ if !self.is_operation(expression) => self.operand(expression, true),
            Some(("length", 1)) => self.arguments(expression),
            _ => expression.map_args(|operand| self.arithmetic(operand)),
        }
    }

    fn operand(&mut self, term: &Term, in_arithmetic: bool) -> Term {
        if let Some(parts) = term.chain() {
            let parts: Vec<Term> = parts.into_iter().map(|part| descend(|| self.value(part))).collect();
            let joined = parts.into_iter().reduce(|front, part| Term::app("*", [front, part]));
            return self.result_of("List", term, |list| equation(list, joined.unwrap_or_else(Term::nil)));
        }
        match term.parts() {
            None => term.clone(),
            Some(("clock", [])) => self.clock.clone(),
            _ if self.vocabulary.is_variable(term) => {
                let variable = self.arguments(term);
                self.read(&variable)
            }
            Some(("value", [variable])) if self.vocabulary.is_variable(variable) => {
                descend(|| self.operand(variable, in_arithmetic))
            }
            Some(("value", [parameter])) if self.is_in_process => {
                let parameter = self.arguments(parameter);
                self.read(&parameter)
            }
            Some(("$name", [name])) => self.arguments(name),
            Some(("$pass", [counter])) => {
                self.result_of("Pass", term, |pass| Term::app("entity_pass", [counter.clone(), pass]))
            }
            Some(("sample", [distribution, key])) if self.is_in_process => {
                let distribution = descend(|| self.value(distribution));
                let key = descend(|| self.value(key));
                self.result_of("Draw", term, |draw| Term::app("sample", [distribution, key, draw]))
            }
            Some(("sample", [distribution, stream])) => {
                let (distribution, count) = (self.arguments(distribution), self.draw_count.clone());
                let count = if count.parts().is_some() { self.read(&count) } else { count };
                let key = match self.earlier_draws.clone() {
                    Some(earlier) => self.result_of("Key", term, |key| {
                        Term::app("edge_draw", [stream.clone(), count, earlier, key])
                    }),
                    None => Term::app("draw", [stream.clone(), count]),
                };
                self.result_of("Draw", term, |draw| Term::app("sample", [distribution, key, draw]))
            }
            Some((end @ ("head" | "tail"), [list])) => {
                let list = descend(|| self.value(list));
                self.result_of(&stem(term), term, |part| Term::app(format!("list_{end}"), [list, part]))
            }
            _ if self.vocabulary.is_call(term, in_arithmetic) => {
                let (call, on_failure) = (self.arguments(term), self.on_failure);
                self.result_of(&stem(term), term, |value| {
                    let goal = call.extended([value]);
                    match on_failure {
                        OnFailure::Fail => Term::app("once", [goal]),
                        OnFailure::Warn => {
                            choose(goal, Term::atom("true"), Term::app("missing_time", [call]))
                        }
                        OnFailure::Error => insist(goal, "the function `~q` has no value", [call], term.span),
                    }
                })
            }
            Some(_) => {
                if in_arithmetic {
                    self.errors.push(self.undeclared(term));
                }
                self.arguments(term)
            }
        }
    }

    fn result_of(&mut self, stem: &str, source: &Term, goal: impl FnOnce(Term) -> Term) -> Term {
        let result = self.names.fresh(stem);
        self.goals.push(goal(result.clone()).at(source.span));
        result
    }

    /// The time that lies `delay` after the clock. `what` names the delay if it is negative, or 0 when it may not be.
    pub fn later(&mut self, delay: &Term, what: &str, may_be_zero: bool) -> Term {
        let fault = if may_be_zero { "is negative" } else { "is not positive" };
        let outer = std::mem::replace(&mut self.on_failure, OnFailure::Warn);
        let amount = self.number(delay, "Delay");
        self.on_failure = outer;
        match amount.as_number() {
            Some(fixed) if fixed.is_zero() && may_be_zero => return self.clock.clone(),
            Some(fixed) if fixed.is_zero() || fixed.is_negative() => {
                self.errors.push(Diagnostic::error(delay.span, format!("{what} {fault}")))
            }
            None if !is_surely_positive(delay) => {
                let test = Term::app(if may_be_zero { ">=" } else { ">" }, [amount.clone(), Term::count(0)])
                    .at(delay.span);
                let message = format!("{} {fault}: ~w", what.replace('~', "~~"));
                self.goals.push(insist(test, &message, [amount.clone()], delay.span));
            }
            _ => {}
        }
        let sum = Term::app("+", [self.clock.clone(), amount]);
        self.result_of("Time", delay, |time| Term::app("is", [time, sum]))
    }
}

pub(crate) fn is_surely_positive(delay: &Term) -> bool {
    let name = delay
        .args()
        .first()
        .filter(|_| delay.indicator() == Some(("sample", 2)) || delay.indicator() == Some(("sample", 1)))
        .and_then(Term::parts);
    name.is_some_and(|(name, _)| {
        matches!(name, "exponential" | "erlang" | "lognormal" | "lognormal_moments" | "geometric")
    })
}

/// The head and the last goal of a `changes` clause that makes these changes.
pub(crate) fn change_all(
    event: Term,
    past: Term,
    changes: Vec<(Term, Term)>,
    names: &mut VariableNames,
) -> (Term, Option<Term>) {
    if let [(parameter, value)] = &changes[..] {
        return (Term::app("changes", [event, past, parameter.clone(), value.clone()]), None);
    }
    let (parameter, value) = (names.fresh("P"), names.fresh("V"));
    let pairs = Term::list(changes.into_iter().map(|(parameter, value)| equation(parameter, value)));
    let choice = Term::app("member", [equation(parameter.clone(), value.clone()), pairs]);
    (Term::app("changes", [event, past, parameter, value]), Some(choice))
}
