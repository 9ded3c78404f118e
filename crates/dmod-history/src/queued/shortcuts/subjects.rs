//! Watches the usual guard, which the rule shows but for its subject: the `Who` of `unless gets(Who, line, _, _)`.
//!
//! A hash table leads from a group of guards and a subject to the items that wait with them.

use dmod_logic::{Cell, Collector, Heap};

use crate::queued::items::Items;
use crate::queued::rank::Ticket;

const MIN_BUCKETS: usize = 16;
const SPREAD: u32 = 0x9e37_79b9;

#[derive(Clone, Copy)]
struct Entry {
    subject: Cell,
    item: Ticket,
    group: u32,
    hash: u32,
    /// One more than the place of the next entry in its bucket, or 0.
    next: u32,
}

/// Entries are not removed when their item occurs, but swept out once the table is full.
#[derive(Clone, Default)]
pub(super) struct Subjects {
    /// Oldest first.
    entries: Vec<Entry>,
    /// Each starts a chain through `entries`, newest first. Their number is a power of two.
    buckets: Vec<u32>,
}

#[inline(always)]
fn hash_of(group: u32, subject: Cell, heap: &Heap) -> u32 {
    (heap.hash(subject) as u32).wrapping_add(group.wrapping_mul(SPREAD))
}

impl Subjects {
    /// The subject must be a lasting term.
    #[inline(always)]
    pub fn add(&mut self, group: u32, subject: Cell, item: Ticket, items: &Items, heap: &Heap) {
        if self.entries.len() >= self.buckets.len() / 2 {
            self.sweep(items);
        }
        self.link(Entry { subject, item, group, hash: hash_of(group, subject, heap), next: 0 });
    }

    #[inline(always)]
    fn link(&mut self, entry: Entry) {
        let bucket = entry.hash as usize & (self.buckets.len() - 1);
        let next = std::mem::replace(&mut self.buckets[bucket], self.entries.len() as u32 + 1);
        self.entries.push(Entry { next, ..entry });
    }

    #[inline(never)]
    fn sweep(&mut self, items: &Items) {
        self.entries.retain(|entry| items.is_pending(entry.item));
        let room = (4 * self.entries.len()).next_power_of_two().max(MIN_BUCKETS);
        // A table that is swept often may grow a little, so that a sweep frees more.
        let room = room.max((2 * self.buckets.len()).min(1024));
        self.buckets.clear();
        self.buckets.resize(room, 0);
        for place in 0..self.entries.len() {
            let bucket = self.entries[place].hash as usize & (room - 1);
            self.entries[place].next = std::mem::replace(&mut self.buckets[bucket], place as u32 + 1);
        }
    }

    /// Takes out the newest entry with this group and subject, and each after it, and hands over their items.
    #[inline(always)]
    pub fn take(&mut self, group: u32, subject: Cell, heap: &Heap, taken: &mut Vec<Ticket>) {
        let hash = hash_of(group, subject, heap);
        let bucket = hash as usize & self.buckets.len().wrapping_sub(1);
        let mut next = self.buckets.get(bucket).copied().unwrap_or(0);
        let mut previous: Option<usize> = None;
        while let Some(place) = (next as usize).checked_sub(1) {
            let entry = self.entries[place];
            next = entry.next;
            if entry.hash != hash || entry.group != group || !heap.same(entry.subject, subject) {
                previous = Some(place);
                continue;
            }
            taken.push(entry.item);
            match previous {
                Some(previous) => self.entries[previous].next = next,
                None => self.buckets[bucket] = next,
            }
        }
    }

    /// Drops the entries whose items are gone, and hands over the subjects of the rest.
    pub fn keep(&mut self, items: &Items, collector: &mut Collector<'_>) {
        if !self.entries.is_empty() {
            self.sweep(items);
        }
        for entry in &mut self.entries {
            collector.keep(&mut entry.subject);
        }
    }

    pub fn go_back_to(&mut self, Subjects { entries, buckets }: &Subjects) {
        self.entries.clone_from(entries);
        self.buckets.clone_from(buckets);
    }

    /// A copy that takes no more room than its items need.
    pub fn compacted(&self, items: &Items) -> Subjects {
        let mut copy = Subjects { entries: self.entries.clone(), buckets: Vec::new() };
        if !copy.entries.is_empty() {
            copy.sweep(items);
        }
        copy
    }
}
