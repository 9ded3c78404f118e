//! Most predictions are a small ground event with nothing to test. Such an item is written straight into the queue,
//! and is next just by being first on the agenda.

use dmod_model::{CompiledRule, Model};

use super::duplicates::Duplicates;
use super::subjects::Subjects;
use crate::diagnostic::Failure;
use crate::fast_path::Solution;
use crate::history::History;
use crate::log::Cause;
use crate::queued::agenda::Key;
use crate::queued::items::Items;
use dmod_model::Quantity;

/// Queues a prediction if it is such an event, is not past, and has at most a subject to watch.
#[inline(always)]
pub(super) fn add(
    items: &mut Items,
    subjects: &mut Subjects,
    duplicates: &mut Duplicates,
    history: &mut History,
    rule: &CompiledRule,
    cause: Cause,
    [effect, priority, _, subject]: Solution,
) -> Option<()> {
    let is_ready = match rule.subject_guard {
        Some(_) => subject.is_immediate() && !subjects.is_frozen(),
        None => rule.test.is_empty,
    };
    // A listener must hear of every item.
    if !is_ready || history.listener.is_some() {
        return None;
    }
    // Only a run that forgets is sure not to be asked for each of its predictions.
    let may_skip = history.tape().forgetful && rule.subject_guard.is_none() && !rule.minds_repeats;
    let event = history.machine.heap.pack_plain(effect)?;
    let time = event.last_argument()?.as_exact_f64()?;
    let priority = priority.as_small_int()?;
    let now = history.log.now.as_plain().filter(|&now| time >= now)?;
    let key = Key::plain(time, priority, items.next_ticket())?;
    if time == now && may_skip && duplicates.is_queued(event, priority, items) {
        return Some(());
    }
    let item = items.insert_ready(event, cause);
    items.agenda.push_key(key);
    if let Some(guard) = rule.subject_guard {
        subjects.add(guard, subject, item, items);
    }
    Some(())
}

/// If the first item on the agenda is ready and within the horizon, makes its event occur.
#[inline(always)]
pub(super) fn append_first(
    items: &mut Items,
    history: &mut History,
    model: &Model,
    horizon: Option<&Quantity>,
) -> Result<bool, Failure> {
    let is_within = |time| horizon.is_none_or(|horizon| Quantity::plain(time) <= *horizon);
    while let Some((time, ticket)) = items.pop_ready_if(is_within) {
        items.remove(ticket.slot);
        let item = &items[ticket.slot];
        let time = Quantity::plain(time);
        if history.log.admits_next(&history.machine.heap.tape, item.term.packed(), &time) {
            history.append(model, item.term.packed(), time, item.cause)?;
            return Ok(true);
        }
        history.pass_over(model, item.term.packed(), &time, item.cause);
    }
    Ok(false)
}
