//! Solves `causality_predicted(E, HE, F)` for the latest event, and makes an item of each solution.

use std::sync::Arc;

use dmod_logic::{Cell, Error};
use dmod_model::relevance::adds_exactly;
use dmod_model::{CompiledRule, Model, Quantity};
use dmod_state::{Cause, Form, Solution, identity};
use dmod_syntax::Span;

use super::items::{Item, Items, Kind};
use super::shortcuts::{Guards, Shortcuts};
use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::frame::Limits;
use crate::history::History;
use crate::solve::Fault;

/// After a failure, none of the event's predictions is queued.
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
    history.tries[history.latest.kind].rules += 1;
    let mut count = 0;
    let solved = history.solve(model, rules, |history, solution| {
        count += 1;
        check_limits(&history.frame.limits, count, items.len())?;
        add_item(items, shortcuts, history, model, solution)
    });
    solved.map_err(|fault| failure(items, history, model, fault))
}

/// Queues one solution that the fast path has found.
#[inline(always)]
pub(super) fn add_solution(
    items: &mut Items,
    shortcuts: &mut Shortcuts,
    history: &mut History,
    model: &Model,
    solution: Solution,
) -> Result<(), Failure> {
    history.solved[solution.procedure as usize] += 1;
    add_item(items, shortcuts, history, model, solution)
        .map_err(|error| failure(items, history, model, (solution.procedure as usize, error)))
}

#[cold]
fn failure(items: &mut Items, history: &History, model: &Model, (rule, error): Fault) -> Failure {
    let position = history.len() - 1;
    items.withdraw(position);
    history.failure(model, &error, model.rules[rule].span, Some(position))
}

fn check_limits(limits: &Limits, predicted: usize, pending: usize) -> Result<(), Error> {
    if predicted > limits.predictions {
        Err(over_limit(limits.predictions, "predictions from one event", "--max-predictions"))
    } else if pending >= limits.pending || pending >= u32::MAX as usize {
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
    Solution { results: [effect, priority, closure, yielded], procedure, form, .. }: Solution,
) -> Result<(), Error> {
    let rule = &model.compiled_rules[procedure as usize];
    let cause = Cause::Rule { position: history.len() - 1, rule: procedure };
    let heap = &history.machine.heap;
    let is_ground = |term: Cell| form != Form::Open || heap.is_ground(term);
    let [single, has_ground_closure, has_ground_guards] = [effect, closure, yielded].map(is_ground);
    let has_stamp = single || heap.args(effect).last().is_some_and(|&stamp| heap.is_ground(stamp));
    let guards = Guards::of(rule, yielded, has_ground_guards, history);
    let priority = history.priority(priority)?;
    let timed = match has_stamp.then(|| history.evaluated(effect)) {
        Some(Ok(None)) => {
            history.warn_if_time_is_missing(model, procedure as usize, history.len() - 1);
            return Ok(());
        }
        Some(Ok(timed)) => timed,
        Some(Err(error)) if !error.is_catchable() => return Err(error),
        // The error counts only if the test succeeds, and then it is raised again.
        Some(Err(_)) | None => None,
    };
    let (kind, term, time) = match timed {
        Some((event, time)) if time < history.log.now => {
            history.warn_if_backward(model, event, &time, cause);
            return Ok(());
        }
        Some((event, time)) if single && rule.test_for(guards.are_all).is_empty => (Kind::Ready, event, time),
        Some((_, time)) => (Kind::Timed, closure, time),
        None => (Kind::Open, closure, history.log.now.clone()),
    };

    let mut item = Item { kind, guarded: guards.are_all, single, ..Item::ready(term, cause) };
    if kind != Kind::Ready && !has_ground_closure {
        item.open_closure = Some(Arc::new(history.machine.heap.record(closure)));
        item.term = Cell::NIL;
    }
    queue(item, [time, priority], (rule, &guards, yielded), items, shortcuts, history);
    Ok(())
}

/// Queues an item of a rule, and has its guards watched.
#[inline(always)]
pub(super) fn queue(
    item: Item,
    [time, priority]: [Quantity; 2],
    (rule, guards, yielded): (&CompiledRule, &Guards, Cell),
    items: &mut Items,
    shortcuts: &mut Shortcuts,
    history: &mut History,
) {
    let (is_imminent, term) = (item.kind == Kind::Ready && time == history.log.now, item.term);
    if items.guards.is_some() {
        items.has_rounded_time |= is_rounded(&time);
    }
    let ticket = items.add(item, time, priority);
    let heap = &mut history.machine.heap;
    if let Some(kept) = &mut items.guards {
        kept.resize(kept.len().max(ticket.slot as usize + 1), None);
        kept[ticket.slot as usize] = Some(heap.share(yielded));
    }
    if let Some(listener) = &mut history.listener {
        listener.predicted(ticket.number, &guards.reads(), is_imminent.then(|| identity(term, heap)));
    }
    shortcuts.watch_guards(rule, guards, ticket, items, heap);
}

#[inline(never)]
fn is_rounded(time: &Quantity) -> bool {
    time.rounded().is_finite() && !adds_exactly(time.rounded()) && time.to_number().is_float()
}

/// Queues one of the frame's outside events.
#[cold]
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
