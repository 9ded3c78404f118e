//! Solves `causality_predicted(E, HE, F)` for the latest event, and makes an item of each solution.

use dmod_logic::Error;
use dmod_model::{CompiledRule, Model};
use dmod_syntax::Span;

use super::items::{Item, Items, Kind};
use super::shortcuts::{Guards, Shortcuts};
use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::event::identity;
use crate::fast_path::Solution;
use crate::frame::Limits;
use crate::history::History;
use crate::log::Cause;
use dmod_model::Quantity;

/// After a failure, none of the event's predictions is queued.
#[inline]
pub(super) fn solve_rules(
    items: &mut Items,
    shortcuts: &mut Shortcuts,
    history: &mut History,
    model: &Model,
) -> Result<(), Failure> {
    let rules = &model.handlers[history.latest.kind].rules;
    if rules.is_empty() {
        return Ok(());
    }
    let position = history.len() - 1;
    let mark = history.machine.heap.mark();
    let mut count = 0;
    for &index in rules {
        let rule = &model.compiled_rules[index];
        let cause = Cause::Rule { position, rule: index as u32 };
        let solved = history.solve(
            model,
            &rule.prediction,
            #[inline(always)]
            |history, solution, _| {
                count += 1;
                check_limits(&history.frame.limits, count, items.len())?;
                if shortcuts.add_ready_item(items, history, rule, cause, solution) {
                    return Ok(());
                }
                add_item(items, shortcuts, history, model, rule, solution)
            },
        );
        if let Err(error) = solved {
            history.machine.heap.release(mark);
            items.withdraw(position);
            return Err(history.failure(model, &error, model.rules[index].span, Some(position)));
        }
    }
    history.machine.heap.release(mark);
    Ok(())
}

#[inline]
fn check_limits(limits: &Limits, predicted: usize, pending: usize) -> Result<(), Error> {
    if predicted > limits.predictions {
        Err(over_limit(limits.predictions, "predictions from one event", "--max-predictions"))
    } else if pending >= limits.pending.min(u32::MAX as usize) {
        Err(over_limit(limits.pending, "predictions pending at once", "--max-pending"))
    } else {
        Ok(())
    }
}

/// Queues the item for one solution of a rule's prediction, unless its time has passed or has no value.
#[inline(never)]
fn add_item(
    items: &mut Items,
    shortcuts: &mut Shortcuts,
    history: &mut History,
    model: &Model,
    rule: &CompiledRule,
    [effect, priority, closure, guards]: Solution,
) -> Result<(), Error> {
    let position = history.len() - 1;
    let cause = Cause::Rule { position, rule: rule.prediction.index as u32 };
    let guards = Guards::of(rule, guards, &mut history.machine.heap);
    let priority = history.priority(priority)?;
    let heap = &history.machine.heap;
    let single = heap.is_ground(effect);
    let has_stamp = single || heap.args(effect).last().is_some_and(|&stamp| heap.is_ground(stamp));
    let timed = match has_stamp.then(|| history.evaluated(effect)) {
        Some(Ok(None)) => {
            history.warn_if_time_is_missing(model, rule.prediction.index, position);
            return Ok(());
        }
        Some(Ok(timed)) => timed,
        Some(Err(error)) if !error.is_catchable() => return Err(error),
        // The error counts only if the test succeeds, and then it is raised again.
        Some(Err(_)) | None => None,
    };
    let (kind, term, time) = match timed {
        Some((event, time)) if time < history.log.now => {
            let event = history.machine.heap.record(event);
            history.warn_if_backward(model, event.packed(), &time, cause);
            return Ok(());
        }
        Some((event, time)) if single && rule.test_for(guards.are_all).is_empty => (Kind::Ready, event, time),
        Some((_, time)) => (Kind::Timed, closure, time),
        None => (Kind::Open, closure, history.log.now.clone()),
    };
    let is_imminent = kind == Kind::Ready && time == history.log.now;
    let term = history.machine.heap.record(term);
    let ticket =
        items.add(Item { term, cause, kind, guarded: guards.are_all, single, sleep: None }, time, priority);
    if let Some(listener) = &mut history.listener {
        let imminent =
            is_imminent.then(|| identity(items[ticket.slot].term.packed(), &history.machine.heap.tape));
        listener.predicted(ticket.number, &guards.reads(), imminent);
    }
    shortcuts.watch_guards(&guards, ticket, items, &mut history.machine.heap);
    Ok(())
}

/// Queues one of the frame's outside events.
pub(super) fn add_outside(
    items: &mut Items,
    history: &mut History,
    model: &Model,
    index: usize,
) -> Result<(), Failure> {
    let event = history.frame.outside[index].event.clone();
    let cause = Cause::Outside(index);
    let given =
        history.given(&event, cause).map_err(|error| history.failure(model, &error, Span::NONE, None))?;
    items.add(Item::ready(given.event, cause), given.time, Quantity::plain(0.0));
    Ok(())
}
