//! The naive algorithm, straight from its definition. It is the oracle for the queued one.

use std::cmp::Ordering;

use dmod_logic::Error;
use dmod_syntax::{Number, Span};

use crate::run::{Candidate, Next, Run, over_limit};
use crate::{Cause, Failure, Model};

/// The first candidate with the least time stamp and, among those, the least priority.
pub(crate) fn next(run: &mut Run, model: &Model, horizon: Option<&Number>) -> Result<Next, Failure> {
    Ok(match candidates(run, model)?.into_iter().min_by(urgency) {
        Some((first, _)) if horizon.is_some_and(|horizon| order(&first.time, horizon).is_gt()) => Next::Later,
        Some((first, _)) => Next::Event(first),
        None => Next::Nothing,
    })
}

fn order(a: &Number, b: &Number) -> Ordering {
    a.compare(b).unwrap_or(Ordering::Equal)
}

pub(crate) fn urgency(a: &(Candidate, Number), b: &(Candidate, Number)) -> Ordering {
    order(&a.0.time, &b.0.time).then(order(&a.1, &b.1))
}

/// Every candidate with its priority: earliest cause first, then in clause order, then in solution order.
pub(crate) fn candidates(run: &mut Run, model: &Model) -> Result<Vec<(Candidate, Number)>, Failure> {
    let (mut found, outside) = (Vec::new(), run.frame.outside.clone());
    let mut outside = outside.iter().enumerate().peekable();
    for position in 0..run.len() {
        for (rule, clause) in model.rules.iter().enumerate() {
            let scope = run.machine.open();
            let solved = solve(run, model, position, rule, &mut found);
            run.machine.close(scope);
            solved.map_err(|error| run.failure(model, &error, clause.span, Some(position)))?;
        }
        while let Some((index, given)) = outside.next_if(|(_, given)| given.after == position) {
            let candidate = run.given(&given.event, Cause::Outside(index));
            found.push((
                candidate.map_err(|error| run.failure(model, &error, Span::NONE, None))?,
                Number::Int(0),
            ));
        }
    }
    found.retain(|(candidate, _)| run.admits(candidate));
    Ok(found)
}

/// Solves one rule for the split of the history at `position`.
fn solve(
    run: &mut Run,
    model: &Model,
    position: usize,
    rule: usize,
    found: &mut Vec<(Candidate, Number)>,
) -> Result<(), Error> {
    let (length, heap) = (run.len(), &mut run.machine.heap);
    let split = [heap.load_entry(position), heap.view(0..position), heap.view(position + 1..length)];
    let cause = Cause::Rule { position, rule: rule as u32 };
    let mut solved = run.machine.first(model.compiled_rules[rule].whole, &split)?;
    for _ in 0..=run.frame.limits.predictions {
        if !solved {
            return Ok(());
        }
        let priority = run.priority()?;
        if let Some(candidate) = run.candidate(run.machine.result(0), cause)? {
            run.warn_if_backward(model, &candidate.event, &candidate.time, cause);
            found.push((candidate, priority));
        }
        solved = run.machine.again()?;
    }
    Err(over_limit(run.frame.limits.predictions, "predictions from one event", "--max-predictions"))
}
