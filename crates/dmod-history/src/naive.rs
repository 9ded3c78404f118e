//! The naive algorithm, straight from its definition. It is the oracle for the queued one.

use dmod_logic::Error;
use dmod_syntax::Span;

use crate::builtins::world;
use crate::errors::over_limit;
use crate::instant::same_but_for_time;
use crate::quantity::Quantity;
use crate::run::{Candidate, Next, Run};
use crate::{Cause, Failure, Model};

/// The first candidate with the least time stamp and, among those, the least priority.
pub(crate) fn next(run: &mut Run, model: &Model, horizon: Option<&Quantity>) -> Result<Next, Failure> {
    Ok(match candidates(run, model)?.into_iter().min_by_key(urgency) {
        Some((first, _)) if horizon.is_some_and(|horizon| first.time > *horizon) => Next::Later,
        Some((first, _)) => Next::Event(first),
        None => Next::Nothing,
    })
}

pub(crate) fn urgency((candidate, priority): &(Candidate, Quantity)) -> (Quantity, Quantity) {
    (candidate.time.clone(), priority.clone())
}

/// Every candidate with its priority: earliest cause first, then in clause order, then in solution order.
pub(crate) fn candidates(run: &mut Run, model: &Model) -> Result<Vec<(Candidate, Quantity)>, Failure> {
    let (mut found, outside) = (Vec::new(), run.frame.outside.clone());
    let mut outside = outside.iter().enumerate().peekable();
    world(&mut run.machine).0.missing_time = None;
    for position in 0..run.len() {
        for (rule, clause) in model.rules.iter().enumerate() {
            let scope = run.machine.open();
            let solved = solve(run, model, position, rule, &mut found);
            run.machine.close(scope);
            solved.map_err(|error| run.failure(model, &error, clause.span, Some(position)))?;
            run.warn_if_time_is_missing(model, rule, position);
        }
        while let Some((index, given)) = outside.next_if(|(_, given)| given.after == position) {
            let candidate = run.given(&given.event, Cause::Outside(index));
            found.push((
                candidate.map_err(|error| run.failure(model, &error, Span::NONE, None))?,
                Quantity::plain(0.0),
            ));
        }
    }
    warn_of_repeats(run, model, &found);
    found.retain(|(candidate, _)| run.admits(candidate));
    Ok(found)
}

/// Reports each solution for an event that has occurred, but for the one through which it did, and each further
/// solution for the event that is next.
fn warn_of_repeats(run: &mut Run, model: &Model, found: &[(Candidate, Quantity)]) {
    let causes: Vec<Cause> = (0..run.len()).map(|at| run.log.cause(&run.machine.heap.tape, at)).collect();
    let next = found.iter().filter(|(candidate, _)| run.admits(candidate)).min_by_key(|found| urgency(found));
    for (candidate, _) in found {
        let is_repeat = match (next, candidate.cause) {
            (Some((next, _)), _) if run.admits(candidate) => {
                !std::ptr::eq(next, candidate)
                    && next.time == candidate.time
                    && same_but_for_time(
                        next.event.packed(),
                        candidate.event.packed(),
                        &run.machine.heap.tape,
                    )
            }
            (_, Cause::Rule { position, .. }) => position + 1 == run.len(),
            (_, outside) => !causes.contains(&outside),
        };
        if is_repeat {
            run.pass_over(model, candidate.event.packed(), &candidate.time, candidate.cause);
        }
    }
}

/// Solves one rule for the split of the history at `position`.
fn solve(
    run: &mut Run,
    model: &Model,
    position: usize,
    rule: usize,
    found: &mut Vec<(Candidate, Quantity)>,
) -> Result<(), Error> {
    let (length, heap) = (run.len(), &mut run.machine.heap);
    let split = [heap.load_entry(position), heap.view(0..position), heap.view(position + 1..length)];
    let cause = Cause::Rule { position, rule: rule as u32 };
    let mut solved = run.machine.first(model.compiled_rules[rule].whole, &split)?;
    for _ in 0..=run.frame.limits.predictions {
        if !solved {
            return Ok(());
        }
        let priority = run.priority(run.machine.result(1))?;
        if let Some(candidate) = run.candidate(run.machine.result(0), cause)? {
            run.warn_if_backward(model, candidate.event.packed(), &candidate.time, cause);
            found.push((candidate, priority));
        }
        solved = run.machine.again()?;
    }
    Err(over_limit(run.frame.limits.predictions, "predictions from one event", "--max-predictions"))
}
