//! `E causes F if ... when ... unless ...` and `E sets P = X if ...`.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Term, VariableNames};

use crate::reading::stem;
use crate::{Reading, all, causal_clause, choose, equation, extended, not};

/// The parts of a `causes` rule.
pub struct Causes {
    pub cause: Term,
    pub effect: Term,
    pub condition: Term,
    pub when: Option<Term>,
    /// Each event that falsifies the prediction, with the goals that must then hold.
    pub unless: Vec<(Term, Vec<Term>)>,
}

pub(crate) fn misplaced(word: &str, term: &Term) -> Diagnostic {
    Diagnostic::error(term.span, format!("`{word}` can only be part of a `causes` rule"))
}

/// Checks that a term can stand for an event.
fn event(term: &Term) -> Result<Term, Diagnostic> {
    match term.parts() {
        Some(("," | "&" | ";" | "or", [_, _])) => {
            Err(Diagnostic::error(term.span, "only one event can stand here")
                .with_help("write a rule for each"))
        }
        _ if term.is_var() || (term.is_compound() && !term.is_list_literal()) => Ok(term.clone()),
        _ => {
            let example = term.as_atom().map(|_| format!("write it as `{term}(T)`"));
            let message = format!("`{}` is no event: an event ends with its time stamp", term.abridged());
            Err(Diagnostic::error(term.span, message).with_optional_help(example))
        }
    }
}

/// The variables that a rewritten clause adds to the user's.
struct Context {
    names: VariableNames,
    event: Term,
    past: Term,
}

impl Context {
    fn new(clause: &Clause, event: &Term) -> Context {
        let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
        let event = if event.is_var() { event.clone() } else { names.fresh("E") };
        Context { past: names.fresh("HE"), event, names }
    }

    fn reading(&mut self, history: Term) -> Reading<'_> {
        Reading { history, names: &mut self.names }
    }

    fn through_cause(&self) -> Term {
        extended(&self.past, &self.event)
    }
}

impl Causes {
    pub fn parse(clause: &Clause) -> Result<Causes, Diagnostic> {
        let (mut whens, mut unlesses) = (Vec::new(), Vec::new());
        let mut main_part = |mut term: &Term| {
            while let Some((word @ ("when" | "unless"), [left, right])) = term.parts() {
                match right.parts() {
                    Some(("when", [events, goal])) => {
                        unlesses.push(events.clone());
                        whens.push(goal.clone());
                    }
                    _ => if word == "when" { &mut whens } else { &mut unlesses }.push(right.clone()),
                }
                term = left;
            }
            term.clone()
        };
        let (effect, condition) = (main_part(&clause.head.args()[1]), main_part(&clause.body));
        let mut unless = Vec::new();
        for alternative in unlesses.iter().flat_map(|events| events.operands(&["or", ";"])) {
            let goals = alternative.conjuncts();
            for pattern in goals[0].operands(&["or", ";"]) {
                unless.push((falsifier(pattern)?, goals[1..].iter().copied().cloned().collect()));
            }
        }
        let when = (!whens.is_empty()).then(|| all(whens));
        Ok(Causes { cause: event(&clause.head.args()[0])?, effect: event(&effect)?, condition, when, unless })
    }

    pub(crate) fn clause(&self, source: &Clause) -> Clause {
        let mut context = Context::new(source, &self.cause);
        let (since, through_cause) = (context.names.fresh("HEF"), context.through_cause());
        let mut prediction = vec![context.reading(through_cause.clone()).goal(&self.condition)];
        let mut late = Vec::new();
        let effect = self.effect(&mut context, &mut prediction, &mut late);
        let vetoes: Vec<Term> =
            self.unless.iter().map(|veto| self::veto(veto, &mut context, &since, &mut prediction)).collect();
        let mut test = Vec::new();
        if let Some(goal) = &self.when {
            let whole = Term::app("*", [through_cause, since.clone()]);
            let clock = self.clock(&effect, &whole, &mut context.names);
            let (first, last) = if self.test_may_use_time(&effect) { (clock, None) } else { (None, clock) };
            test.push(not(Term::app("member", [effect.clone(), since.clone()]).at(self.effect.span)));
            test.extend(
                first
                    .into_iter()
                    .chain([context.reading(whole).goal(goal)])
                    .chain(late)
                    .chain(vetoes)
                    .chain(last),
            );
        } else {
            test = vetoes;
        }
        let (mut effect, mut body) = (effect, all(prediction.into_iter().chain(test)));
        if let Some(time) = effect.args().last().filter(|time| time.is_anonymous()).cloned() {
            let named = context.names.fresh("Time");
            (effect, body) = (effect.replace(&time, &named), body.replace(&time, &named));
        }
        let (head, body) =
            causal_clause([context.event, context.past, effect, since], self.cause.clone(), body);
        Clause { head, body, ..source.clone() }
    }

    /// Computes the effect's arguments. One that needs a variable of the `when` goal has to wait for it.
    fn effect(&self, context: &mut Context, prediction: &mut Vec<Term>, late: &mut Vec<Term>) -> Term {
        let is_late = |var: &Term| {
            self.when.as_ref().is_some_and(|goal| goal.mentions(var))
                && !self.cause.mentions(var)
                && !self.condition.mentions(var)
        };
        let (mut reading, arguments) = (context.reading(context.through_cause()), self.effect.args());
        self.effect.with_args(arguments.iter().enumerate().map(|(index, argument)| {
            match index + 1 == arguments.len() {
                true => reading.computed(argument, Some("Time"), prediction),
                false if argument.variables().into_iter().any(is_late) => {
                    reading.computed(argument, None, late)
                }
                false => reading.computed(argument, None, prediction),
            }
        }))
    }

    /// The goal that gives a waiting event the present time, unless its time stamp is sure to be known.
    fn clock(&self, effect: &Term, whole: &Term, names: &mut VariableNames) -> Option<Term> {
        let now = |time: &Term| Term::app("time_history", [whole.clone(), time.clone()]);
        let if_open = |time: &Term| choose(Term::app("var", [time.clone()]), now(time), Term::atom("true"));
        match self.effect.args().last() {
            Some(time) if !time.is_var() || self.cause.mentions(time) => None,
            Some(time) if self.condition.mentions(time) => Some(if_open(time)),
            Some(time) => Some(now(time)),
            None => {
                let time = names.fresh("Time");
                Some(all([Term::app("time_stamp", [effect.clone(), time.clone()]), if_open(&time)]))
            }
        }
    }

    /// If not, the clock is read last, so that a test that fails does not wake whenever time moves.
    fn test_may_use_time(&self, effect: &Term) -> bool {
        let time = effect.args().last().unwrap_or(effect);
        let vetoes = self.unless.iter().flat_map(|(event, goals)| std::iter::once(event).chain(goals));
        let may_share = |var: &Term| {
            self.condition.mentions(time) && self.condition.mentions(var) && !self.cause.mentions(var)
        };
        self.when.iter().chain(vetoes).flat_map(Term::variables).any(|var| var == time || may_share(var))
    }
}

/// Checks the first part of an `unless` alternative, where a goal is a common mistake.
fn falsifier(pattern: &Term) -> Result<Term, Diagnostic> {
    match pattern.indicator() {
        Some(
            ("<" | ">" | "=<" | ">=" | "=:=" | "=\\=" | "==" | "\\==" | "=" | "\\=", 2)
            | ("not" | "occurred", 1),
        ) => {
            let error = Diagnostic::error(pattern.span, "`unless` needs an event before any goal");
            Err(error.with_help("use `if not ...` or `when not ...` for a condition, or `unless _ & Goal` to test it after every event"))
        }
        _ => event(pattern),
    }
}

fn veto(
    (pattern, goals): &(Term, Vec<Term>),
    context: &mut Context,
    since: &Term,
    prediction: &mut Vec<Term>,
) -> Term {
    let event = context.reading(context.through_cause()).with_values(pattern, prediction);
    if goals.is_empty() {
        return not(Term::app("member", [event, since.clone()]).at(pattern.span));
    }
    let (before, after) = (context.names.fresh("Before"), context.names.anonymous());
    let split = equation(since.clone(), Term::app("*", [extended(&before, &event), after]));
    let up_to_event = extended(&Term::app("*", [context.through_cause(), before]), &event);
    not(all([split.at(pattern.span), context.reading(up_to_event).goal(&all(goals.iter().cloned()))]))
}

/// The `changes` clauses for a `sets` rule.
pub(crate) fn sets(source: &Clause) -> Result<Vec<Clause>, Diagnostic> {
    let (cause, pairs) = (event(&source.head.args()[0])?, &source.head.args()[1]);
    for part in [pairs, &source.body] {
        if let Some((word @ ("when" | "unless"), 2)) = part.indicator() {
            return Err(misplaced(word, part).with_help("a `sets` rule takes only `if`"));
        }
    }
    let mut context = Context::new(source, &cause);
    let past = context.past.clone();
    let mut reading = context.reading(past.clone());
    let condition = reading.goal(&source.body);
    let mut changes = Vec::new();
    for pair in pairs.conjuncts() {
        let Some(("=", [parameter, value])) = pair.parts() else {
            return Err(Diagnostic::error(pair.span, "expected `Parameter = Value` after `sets`"));
        };
        if parameter.indicator() == Some(("value", 1)) && parameter.args()[0].parts().is_some() {
            let help = format!("write `{} = ...`", parameter.args()[0].abridged());
            return Err(Diagnostic::error(parameter.span, "`value(P)` reads a parameter, and cannot be set")
                .with_help(help));
        }
        let (mut naming, mut computing) = (Vec::new(), Vec::new());
        let parameter = reading.computed(parameter, None, &mut naming);
        let value = reading.computed(value, Some(&format!("New{}", stem(&parameter))), &mut computing);
        changes.push((naming, parameter, computing, value));
    }
    let clause = |parameter, value, body| Clause {
        head: Term::app("changes", [cause.clone(), past.clone(), parameter, value]),
        body,
        ..source.clone()
    };
    if changes.len() == 1 || condition.is_true() {
        let each = changes.into_iter().map(|(naming, parameter, computing, value)| {
            clause(parameter, value, all(std::iter::once(condition.clone()).chain(naming).chain(computing)))
        });
        return Ok(each.collect());
    }
    // One clause for all the pairs, so that the condition is solved once.
    let (any_parameter, any_value) = (reading.names.fresh("P"), reading.names.fresh("V"));
    let arms = changes.into_iter().map(|(naming, parameter, computing, value)| {
        let (chosen, given) =
            (equation(any_parameter.clone(), parameter), equation(any_value.clone(), value));
        all(naming.into_iter().chain([chosen]).chain(computing).chain([given]))
    });
    let body = all([condition, Term::join("or", arms, "fail")]);
    Ok(vec![clause(any_parameter, any_value, body)])
}
