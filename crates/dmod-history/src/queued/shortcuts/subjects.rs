//! Watches the commonest guard, which names just one argument of the event that it forbids: `unless beats(I, _, _)`.
//!
//! The rule shows the rest of the pattern, so that argument alone finds the items that an event ends.

use std::sync::Arc;

use dmod_logic::{Cell, CellMap, Packed};
use dmod_model::SubjectGuard;
use smallvec::SmallVec;

use crate::queued::items::Items;
use crate::queued::rank::Ticket;

/// For each form of guard, the items by subject.
type Tables = Vec<CellMap<SmallVec<[Ticket; 1]>>>;

/// Entries are not removed when their item occurs, but swept out once there are many.
#[derive(Clone, Default)]
pub(super) struct Subjects {
    guarded: Tables,
    /// The tables are dear to copy. So once the queue is copied, they are shared as they stand and take no more.
    frozen: Option<Arc<Tables>>,
    entries: usize,
    sweep_at: usize,
}

impl Subjects {
    #[inline(always)]
    pub fn add(&mut self, guard: SubjectGuard, subject: Cell, item: Ticket, items: &Items) {
        if self.guarded.len() <= guard.number {
            self.guarded.resize_with(guard.number + 1, CellMap::default);
        }
        self.guarded[guard.number].entry(subject).push(item);
        self.entries += 1;
        if self.entries >= self.sweep_at {
            self.sweep(items);
        }
    }

    #[inline(always)]
    pub fn is_frozen(&self) -> bool {
        self.frozen.is_some()
    }

    pub fn freeze(&mut self) {
        self.frozen.get_or_insert_with(|| Arc::new(std::mem::take(&mut self.guarded)));
    }

    #[cold]
    fn sweep(&mut self, items: &Items) {
        self.entries = 0;
        for guarded in &mut self.guarded {
            guarded.retain(|own| {
                own.retain(|item| items.is_pending(*item));
                self.entries += own.len();
                !own.is_empty()
            });
        }
        self.sweep_at = 2 * self.entries + self.guarded.iter().map(CellMap::capacity).sum::<usize>() / 4 + 64;
    }

    /// Removes the items that an event at this position ends through one form of guard.
    #[inline(always)]
    pub fn falsify(&mut self, guard: SubjectGuard, event: Packed<'_>, position: usize, items: &mut Items) {
        let subject = event.structure().1[guard.argument];
        if let Some(ended) = self.guarded.get_mut(guard.number).and_then(|table| table.take(subject)) {
            self.entries -= ended.len();
            lapse_all(&ended, position, items);
        } else if let Some(ended) =
            self.frozen.as_ref().and_then(|tables| tables.get(guard.number)?.get(subject))
        {
            lapse_all(ended, position, items);
        }
    }
}

#[inline(always)]
fn lapse_all(ended: &[Ticket], falsifier: usize, items: &mut Items) {
    for &item in ended.iter().rev() {
        if items.is_pending(item) {
            items.lapse(item.slot, Some(falsifier));
        }
    }
}
