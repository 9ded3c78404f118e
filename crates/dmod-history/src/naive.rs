//! The naive algorithm, from section 5.1 of the paper. It is the oracle for the queued one.
//!
//! Given the history `E0..Em`, the set `Sm` holds each `F` for which `causal_connection(Ei, HEi, F, HEiF)` holds at
//! some split of that history. The next event is the one in `Sm` with the least time stamp.

use std::ops::Range;

use dmod_logic::{Error, Outcome, Rescue};
use dmod_model::{Model, Quantity};
use dmod_state::{Cause, State, same_but_for_time, time_at};
use dmod_syntax::Span;

use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::history::{History, Step};

/// Appends the first candidate with the least time stamp and, among those, the least priority.
pub(crate) fn step(
    history: &mut History,
    model: &Model,
    horizon: Option<&Quantity>,
) -> Result<Step, Failure> {
    let Some((next, _)) = candidates(history, model)?.into_iter().min_by_key(urgency) else {
        return Ok(Step::Nothing);
    };
    if horizon.is_some_and(|horizon| next.time > *horizon) {
        return Ok(Step::Later);
    }
    history.append(model, next.event, next.time, next.cause)?;
    Ok(Step::Occurred)
}

pub(crate) fn urgency((candidate, priority): &(Candidate, Quantity)) -> (Quantity, Quantity) {
    (candidate.time.clone(), priority.clone())
}

/// The set `Sm`, with priorities: earliest cause first, then in clause order, then in solution order.
pub(crate) fn candidates(
    history: &mut History,
    model: &Model,
) -> Result<Vec<(Candidate, Quantity)>, Failure> {
    let mut found = Vec::new();
    let outside = history.frame.outside.clone();
    let mut outside = outside.iter().enumerate().peekable();
    State::of(&mut history.machine).0.missing_time = None;
    for position in 0..history.len() {
        for (rule, clause) in model.rules.iter().enumerate() {
            let solved =
                history.query(|history, rescue| solve(history, model, position, rule, &mut found, rescue));
            solved.map_err(|error| history.failure(model, &error, clause.span, Some(position)))?;
            history.warn_if_time_is_missing(model, rule, position);
        }
        while let Some((index, given)) = outside.next_if(|(_, given)| given.after == position) {
            let candidate = history.given(&given.event, Cause::Outside(index));
            found.push((
                candidate.map_err(|error| history.failure(model, &error, Span::NONE, None))?,
                Quantity::plain(0.0),
            ));
        }
    }
    warn_of_repeats(history, model, &found);
    found.retain(|(candidate, _)| history.admits(candidate));
    Ok(found)
}

/// Reports each solution for an event that has occurred, but for the one through which it did, and each further
/// solution for the event that is next.
fn warn_of_repeats(history: &mut History, model: &Model, found: &[(Candidate, Quantity)]) {
    let causes: Vec<Cause> =
        (0..history.len()).map(|at| history.log.cause(&history.machine.heap.tape, at)).collect();
    let next =
        found.iter().filter(|(candidate, _)| history.admits(candidate)).min_by_key(|found| urgency(found));
    for (candidate, _) in found {
        let is_repeat = match (next, candidate.cause) {
            (Some((next, _)), _) if history.admits(candidate) => {
                !std::ptr::eq(next, candidate)
                    && next.time == candidate.time
                    && same_but_for_time(next.event, candidate.event, &history.machine.heap)
            }
            (_, Cause::Rule { position, .. }) => position + 1 == history.len(),
            (_, outside) => !causes.contains(&outside),
        };
        if is_repeat {
            history.pass_over(model, candidate.event, &candidate.time, candidate.cause);
        }
    }
}

/// Solves one rule for the split of the history at `position`.
fn solve(
    history: &mut History,
    model: &Model,
    position: usize,
    rule: usize,
    found: &mut Vec<(Candidate, Quantity)>,
    rescue: &mut Rescue,
) -> Result<(), Error> {
    let cause = Cause::Rule { position, rule: rule as u32 };
    let mut solved = first_connection(history, model, rule, position..history.len())?;
    for _ in 0..=history.frame.limits.predictions {
        if !solved {
            return Ok(());
        }
        let priority = history.priority(history.machine.result(1))?;
        if let Some(candidate) = history.candidate(history.machine.result(0), cause)? {
            history.warn_if_backward(model, candidate.event, &candidate.time, cause);
            found.push((history.rescued(candidate, rescue), priority));
        }
        solved = history.machine.again()?;
    }
    Err(over_limit(history.frame.limits.predictions, "predictions from one event", "--max-predictions"))
}

/// Looks for the first solution of a rule, with the first event of `events` as `E` and the rest as `HEF`.
fn first_connection(history: &mut History, model: &Model, rule: usize, events: Range<usize>) -> Outcome {
    let heap = &mut history.machine.heap;
    let split =
        [heap.tape.get(events.start), heap.view(0..events.start), heap.view(events.start + 1..events.end)];
    history.machine.first(model.compiled_rules[rule].whole, &split)
}

/// Whether a cause is one for the event at `target`. The caller must open a scope on the machine.
pub(crate) fn connects(history: &mut History, model: &Model, cause: Cause, target: usize) -> Outcome {
    let Cause::Rule { position, rule } = cause else { return Ok(false) };
    let mut solved = first_connection(history, model, rule as usize, position..target)?;
    while solved {
        if let Some(found) = history.candidate(history.machine.result(0), cause)? {
            let heap = &history.machine.heap;
            if found.time == time_at(target, heap)
                && same_but_for_time(found.event, heap.tape.get(target), heap)
            {
                return Ok(true);
            }
        }
        solved = history.machine.again()?;
    }
    Ok(false)
}
