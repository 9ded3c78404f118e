//! Most predictions are a ground event with nothing to test. Such an item is put straight on the agenda, and is next
//! just by being first there.

use dmod_model::{Model, Quantity, Repeats};

use crate::diagnostic::Failure;
use crate::fast_path::Solution;
use crate::history::History;
use crate::log::Cause;
use crate::queued::agenda::Key;
use crate::queued::items::{Items, Kind};
use crate::queued::rank::Ticket;

/// Queues a ready solution, if its time and its priority are plain numbers and it is not past.
#[inline(always)]
pub(super) fn add(items: &mut Items, history: &History, cause: Cause, solution: &Solution) -> Option<Ticket> {
    let [event, priority, stamp, _] = solution.results;
    let time =
        stamp.as_exact_f64().filter(|&time| history.log.now.as_plain().is_some_and(|now| time >= now))?;
    let key = Key::plain(time, priority.as_small_int()?, items.next_ticket())?;
    let item = items.insert_ready(event, cause);
    items.agenda.push_key(key);
    Some(item)
}

/// If the first item on the agenda is ready and no later than `horizon`, makes its event occur.
#[inline(always)]
pub(super) fn append_first(
    items: &mut Items,
    history: &mut History,
    model: &Model,
    horizon: f64,
) -> Result<bool, Failure> {
    while let Some(key) = items.agenda.pop_plain() {
        let Some(item) = items.pending(key.item()) else { continue };
        if item.kind != Kind::Ready || key.time() > horizon {
            items.agenda.put_back_first(key);
            break;
        }
        let (event, cause) = (item.term, item.cause);
        items.remove(key.item().slot);
        let time = Quantity::plain(key.time());
        if model.repeats != Repeats::AtAnyTime && history.tape().forgetful && cause.rule().is_some() {
            history.log.instant.rule_out_repeats(
                model.repeats,
                key.priority(),
                history.machine.heap.tape.len(),
            );
        }
        if history.log.admits_next(&history.machine.heap, event, &time) {
            history.append(model, event, time, cause)?;
            return Ok(true);
        }
        history.pass_over(model, event, &time, cause);
    }
    Ok(false)
}
