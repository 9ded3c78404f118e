//! Spots a prediction that repeats one just made for this instant, as when several senders reach one receiver.
//!
//! An event occurs once, through the first of its causes, so the second prediction need not be queued. One that is
//! missed here is dropped when it comes up.

use dmod_logic::Plain;

use crate::queued::items::Items;
use crate::queued::rank::Ticket;

const PLACES: usize = 64;

/// Recent items that nothing can falsify, each with its priority.
#[derive(Clone, Default)]
pub(super) struct Duplicates(Vec<Option<(Ticket, i64)>>);

impl Duplicates {
    /// Whether a pending item makes this prediction needless. If not, it is noted as the next item.
    #[inline(always)]
    pub fn is_queued(&mut self, event: &Plain, priority: i64, items: &Items) -> bool {
        if self.0.is_empty() {
            self.0.resize(PLACES, None);
        }
        let place = &mut self.0[event.rough_hash() as usize % PLACES];
        let repeats = place.is_some_and(|(item, own)| {
            own == priority && items.is_pending(item) && event.is_in(&items[item.slot].term)
        });
        if !repeats {
            *place = Some((items.next_ticket(), priority));
        }
        repeats
    }
}
