//! Finds the items that an event or a change concerns, without looking at the others.

use dmod_logic::{Functor, Heap, Packed, Probe, Record};
use dmod_state::{Movement, ParameterId, bit_of};
use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::history::History;
use crate::queued::items::Items;
use crate::queued::rank::Ticket;

/// Something that a sleeping item has read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Trigger {
    Event(u64),
    AnyEvent,
    Parameter(ParameterId),
    AnyParameter,
    Clock,
}

impl Trigger {
    /// Which word of a [`Sieve`] has its bit, and that bit.
    #[inline(always)]
    fn bit(self) -> (usize, u64) {
        match self {
            Trigger::Event(_) => (0, 1),
            Trigger::AnyEvent => (0, 2),
            Trigger::AnyParameter => (0, 4),
            Trigger::Clock => (0, 8),
            Trigger::Parameter(id) => (1, bit_of(id)),
        }
    }
}

/// A set of triggers that may also hold others than were put in. It spares most events and changes any hashing.
#[derive(Clone, Copy, Default)]
struct Sieve([u64; 2]);

impl Sieve {
    fn insert(&mut self, trigger: Trigger) {
        let (word, bit) = trigger.bit();
        self.0[word] |= bit;
    }

    /// A trigger that shares its bit stays.
    fn remove(&mut self, trigger: Trigger) {
        if !matches!(trigger, Trigger::Event(_) | Trigger::Parameter(_)) {
            let (word, bit) = trigger.bit();
            self.0[word] &= !bit;
        }
    }

    #[inline(always)]
    fn may_hold(&self, trigger: Trigger) -> bool {
        let (word, bit) = trigger.bit();
        self.0[word] & bit != 0
    }
}

/// Entries are not removed when their item goes, but swept out once there are many.
#[derive(Clone, Default)]
pub(super) struct Triggers {
    /// For each kind of event, the sets of arguments that some probe looks at.
    masks: HashMap<Functor, SmallVec<[u32; 2]>>,
    /// By probe, the items that an event matching the pattern ends.
    guards: HashMap<u64, SmallVec<[(Ticket, Record); 1]>>,
    sleepers: HashMap<Trigger, SmallVec<[Ticket; 1]>>,
    /// The triggers that have sleepers.
    sieve: Sieve,
    /// Has the bit of the name of each kind of event in `masks`.
    names: u64,
    entries: usize,
    sweep_at: usize,
}

impl Triggers {
    /// False if the latest event surely concerns no item.
    #[inline(always)]
    pub fn may_concern_any(&self, history: &History) -> bool {
        if self.entries == 0 {
            return false;
        }
        let functor = history.machine.heap.functor_of_structure(history.latest.event);
        functor.is_none_or(|functor| self.names & bit_of(functor.name().index()) != 0)
            || self.may_have(Trigger::AnyEvent)
            || (self.may_have(Trigger::Clock) && history.latest.movement != Movement::None)
    }

    /// The hash under which events that fit this probe will be looked up.
    #[inline]
    pub fn watch(&mut self, probe: Probe) -> u64 {
        self.names |= bit_of(probe.functor.name().index());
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
        self.sieve.insert(trigger);
        self.sleepers.entry(trigger).or_default().push(sleep);
        self.count_entry(items);
    }

    #[inline]
    fn count_entry(&mut self, items: &Items) {
        self.entries += 1;
        if self.entries.max(self.guards.len()) >= self.sweep_at {
            self.sweep(items);
        }
    }

    fn sweep(&mut self, items: &Items) {
        self.guards.retain(|_, guards| {
            guards.retain(|(item, _)| items.is_pending(*item));
            !guards.is_empty()
        });
        self.sleepers.retain(|_, sleepers| {
            sleepers.retain(|sleep| items.sleep(*sleep).is_some());
            !sleepers.is_empty()
        });
        self.sieve = Sieve::default();
        for &trigger in self.sleepers.keys() {
            self.sieve.insert(trigger);
        }
        self.entries =
            self.guards.values().map(SmallVec::len).chain(self.sleepers.values().map(SmallVec::len)).sum();
        self.sweep_at = 2 * self.entries + (self.guards.capacity() + self.sleepers.capacity()) / 4 + 64;
    }

    #[inline]
    pub fn has_sleepers(&self) -> bool {
        !self.sleepers.is_empty()
    }

    #[inline(always)]
    pub fn may_have(&self, trigger: Trigger) -> bool {
        self.sieve.may_hold(trigger)
    }

    pub fn has(&self, trigger: Trigger) -> bool {
        self.sleepers.contains_key(&trigger)
    }

    pub fn take_sleepers(&mut self, trigger: Trigger) -> SmallVec<[Ticket; 1]> {
        let sleepers = self.sleepers.remove(&trigger).unwrap_or_default();
        self.entries -= sleepers.len();
        self.sieve.remove(trigger);
        sleepers
    }

    /// The hashes of the watched probes that the latest event fits.
    #[inline]
    pub fn probes_of_latest(&self, heap: &Heap) -> SmallVec<[u64; 2]> {
        let event = heap.node(heap.tape.latest());
        let mut hashes = SmallVec::new();
        for &mask in
            event.functor().and_then(|functor| self.masks.get(&functor)).map_or(&[][..], SmallVec::as_slice)
        {
            if let Some(probe) = Probe::with_mask(event, mask) {
                hashes.push(probe.hash);
            }
        }
        hashes
    }

    pub fn guarded(&self, hash: u64) -> impl Iterator<Item = Ticket> {
        self.guards.get(&hash).into_iter().flatten().map(|guard| guard.0)
    }

    /// Removes the items with a guard, under this hash, that the latest event matches.
    pub fn falsify(&mut self, hash: u64, heap: &mut Heap, items: &mut Items) {
        let Some(guards) = self.guards.get_mut(&hash) else { return };
        for place in (0..guards.len()).rev() {
            let item = guards[place].0;
            let pattern = guards[place].1.packed();
            if items.is_pending(item) && matches_latest(pattern, heap) {
                items.lapse(item.slot, Some(heap.tape.len() - 1));
            }
            if !items.is_pending(item) {
                guards.swap_remove(place);
                self.entries -= 1;
            }
        }
    }
}

#[inline]
fn matches_latest(pattern: Packed<'_>, heap: &mut Heap) -> bool {
    heap.temporarily(|heap| {
        let pattern = heap.load(pattern);
        heap.unify(pattern, heap.tape.latest())
    })
}
