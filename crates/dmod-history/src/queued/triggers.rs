//! Finds the items that an event or a change concerns, without looking at the others.

use dmod_logic::{Functor, Heap, Probe, Record};
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::items::{Items, Ticket};
use crate::parameters::ParameterId;

/// Something that a sleeping item has read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Trigger {
    Event(u64),
    AnyEvent,
    Parameter(ParameterId),
    AnyParameter,
    Clock,
}

/// Entries are not removed when their item goes, but swept out once there are many.
#[derive(Clone, Default)]
pub(super) struct Triggers {
    /// For each kind of event, the sets of arguments that some probe looks at.
    masks: HashMap<Functor, SmallVec<[u32; 2]>>,
    /// By probe, the items that an event matching the pattern ends.
    guards: HashMap<u64, SmallVec<[(Ticket, Record); 1]>>,
    sleepers: HashMap<Trigger, SmallVec<[Ticket; 1]>>,
    entries: usize,
    sweep_at: usize,
}

impl Triggers {
    /// The hash under which events that fit this probe will be looked up.
    #[inline]
    pub fn watch(&mut self, probe: Probe) -> u64 {
        let masks = self.masks.entry(probe.functor).or_default();
        if !masks.contains(&probe.mask) {
            masks.push(probe.mask);
        }
        probe.hash
    }

    pub fn add_guard(&mut self, probe: Probe, pattern: Record, item: Ticket, items: &Items) {
        let hash = self.watch(probe);
        self.guards.entry(hash).or_default().push((item, pattern));
        self.count_entry(items);
    }

    pub fn add_sleeper(&mut self, trigger: Trigger, sleep: Ticket, items: &Items) {
        self.sleepers.entry(trigger).or_default().push(sleep);
        self.count_entry(items);
    }

    fn count_entry(&mut self, items: &Items) {
        self.entries += 1;
        if self.entries < self.sweep_at {
            return;
        }
        self.guards.retain(|_, guards| {
            guards.retain(|(item, _)| items.is_pending(item.slot, item.number));
            !guards.is_empty()
        });
        self.sleepers.retain(|_, sleepers| {
            sleepers.retain(|sleep| items.is_asleep(*sleep));
            !sleepers.is_empty()
        });
        self.entries =
            self.guards.values().map(SmallVec::len).chain(self.sleepers.values().map(SmallVec::len)).sum();
        self.sweep_at = 2 * self.entries + (self.guards.capacity() + self.sleepers.capacity()) / 4 + 64;
    }

    #[inline]
    pub fn has_sleepers(&self) -> bool {
        !self.sleepers.is_empty()
    }

    pub fn take_sleepers(&mut self, trigger: Trigger) -> SmallVec<[Ticket; 1]> {
        let sleepers = self.sleepers.remove(&trigger).unwrap_or_default();
        self.entries -= sleepers.len();
        sleepers
    }

    /// The hashes of the watched probes that the latest event fits.
    #[inline]
    pub fn probes_of_latest(&self, heap: &Heap) -> SmallVec<[u64; 2]> {
        if self.masks.is_empty() {
            return SmallVec::new();
        }
        let event = heap.tape.node(heap.tape.len() - 1);
        let masks = event.functor().and_then(|functor| self.masks.get(&functor)).into_iter().flatten();
        masks.filter_map(|&mask| Some(Probe::with_mask(event, mask)?.hash)).collect()
    }

    /// Removes the items with a guard, under this hash, that the latest event matches.
    pub fn falsify(&mut self, hash: u64, heap: &mut Heap, items: &mut Items) {
        let hashbrown::hash_map::Entry::Occupied(mut guards) = self.guards.entry(hash) else { return };
        guards.get_mut().retain(|(item, pattern)| {
            let matches = |heap: &mut Heap| {
                let (pattern, event) = (heap.load(pattern.packed()), heap.load_entry(heap.tape.len() - 1));
                heap.unify(pattern, event)
            };
            if items.is_pending(item.slot, item.number) && heap.temporarily(matches) {
                items.remove(item.slot);
            }
            let stays = items.is_pending(item.slot, item.number);
            self.entries -= usize::from(!stays);
            stays
        });
        if guards.get().is_empty() {
            guards.remove();
        }
    }
}
