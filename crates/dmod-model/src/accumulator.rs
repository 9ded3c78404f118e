//! Finds the events that add to a parameter. If two predictions of such an event merge, a count comes out short.

use dmod_syntax::{Span, Term};

use crate::change::Change;
use crate::core_clauses::Core;
use crate::rule::Rule;

/// A change that adds to a parameter whenever an event that fits the pattern occurs.
pub struct Accumulator {
    pub event: Term,
    /// Nothing if the event is an operation on the queues.
    pub parameter: Option<Term>,
    pub span: Span,
}

pub(crate) fn accumulators(core: &Core, changes: &[Change]) -> Vec<Accumulator> {
    let mut found = Vec::new();
    // Serial numbers keep the events of a translated model apart, wherever they are meant to be.
    for change in changes.iter().filter(|_| !core.serial_numbers) {
        if change.is_operation() {
            found.push(Accumulator {
                event: change.event_pattern().clone(),
                parameter: None,
                span: change.span,
            });
        }
        let goals: Vec<&Term> =
            change.goals.iter().flat_map(|goal| goal.operands(&[",", "&", ";", "or", "->"])).collect();
        for (parameter, value) in assignments(change, &goals) {
            if old_values(parameter, &goals).any(|old| extends(value, old, &goals, 0)) {
                found.push(Accumulator {
                    event: change.event_pattern().clone(),
                    parameter: Some(parameter.clone()),
                    span: change.span,
                });
            }
        }
    }
    found
}

/// Whether the rule may cause an event that equals its cause or adds to a parameter, and says nothing of repeats.
pub(crate) fn minds_repeats(core: &Core, rule: &Rule, accumulators: &[Accumulator]) -> bool {
    if core.serial_numbers || rule.is_open() {
        return false;
    }
    let is_like = |a: &Term, b: &Term| a.is_var() || b.is_var() || a.indicator() == b.indicator();
    rule.possible_effects(&core.clauses).into_iter().any(|effect| {
        let is_expected = rule.falsifiers().any(|falsifier| falsifier.may_match(effect));
        let adds = accumulators.iter().any(|accumulator| is_like(&accumulator.event, effect));
        !is_expected && (adds || is_like(rule.cause_pattern(), effect))
    })
}

/// Each parameter that a clause names, with the term for its new value.
fn assignments<'a>(change: &'a Change, goals: &[&'a Term]) -> Vec<(&'a Term, &'a Term)> {
    let mut found = vec![(&change.parameter, &change.value)];
    let mut parameter = &change.parameter;
    for goal in goals {
        match goal.parts() {
            Some(("=", [left, name])) if *left == change.parameter => parameter = name,
            Some(("=" | "is", [left, value])) if *left == change.value => found.push((parameter, value)),
            Some(("member", [pair, list])) if pair.args().first() == Some(&change.parameter) => {
                let pairs = list.list_prefix().0.into_iter().filter(|pair| pair.args().len() == 2);
                found.extend(pairs.map(|pair| (&pair.args()[0], &pair.args()[1])));
            }
            _ => {}
        }
    }
    found
}

fn old_values<'a>(parameter: &'a Term, goals: &'a [&Term]) -> impl Iterator<Item = &'a Term> {
    goals.iter().filter_map(move |goal| match goal.parts() {
        Some(("value", [read, old, _])) if read == parameter && old.is_var() => Some(old),
        _ => None,
    })
}

/// Whether a value is the old one plus or minus something, or that list made longer.
fn extends(value: &Term, old: &Term, goals: &[&Term], depth: usize) -> bool {
    const MAX_DEPTH: usize = 16;
    let holds_old = |part: &Term| part == old || (depth < MAX_DEPTH && extends(part, old, goals, depth + 1));
    if let Some(parts) = value.chain() {
        return parts.contains(&old);
    }
    match value.parts() {
        Some(("+", [a, b])) => holds_old(a) || holds_old(b),
        Some(("-", [kept, _]) | (".", [_, kept])) => holds_old(kept),
        Some(("min" | "max", bounded)) => bounded.iter().any(|part| part != old && holds_old(part)),
        Some(_) => false,
        None => goals.iter().any(|goal| match goal.parts() {
            Some(("is" | "=", [left, right])) => left == value && right != old && holds_old(right),
            Some(("append", [front, back, whole])) => whole == value && (front == old || back == old),
            _ => false,
        }),
    }
}
