//! The answers that `:- cache` remembers.

use hashbrown::HashTable;

use crate::{Heap, Packed, Record};

struct Remembered {
    hash: u64,
    goal: Record,
    answers: Record,
    tape_length: usize,
}

#[derive(Default)]
pub(crate) struct Cache {
    /// Oldest first, and so in order of tape length.
    entries: Vec<Remembered>,
    places: HashTable<usize>,
}

impl Cache {
    pub fn find(&self, goal: Packed<'_>, heap: &Heap) -> Option<&Record> {
        let matches = |&place: &usize| self.entries[place].goal.packed().same_layout(goal);
        self.places.find(goal.layout_hash(heap), matches).map(|&place| &self.entries[place].answers)
    }

    pub fn add(&mut self, goal: Record, answers: Record, heap: &Heap) {
        let hash = goal.packed().layout_hash(heap);
        self.entries.push(Remembered { hash, goal, answers, tape_length: heap.tape.len() });
        self.places.insert_unique(hash, self.entries.len() - 1, |&place| self.entries[place].hash);
    }

    /// Forgets what was found while the tape was longer than `length`.
    pub fn forget_since(&mut self, length: usize) {
        while let Some(last) = self.entries.pop_if(|entry| entry.tape_length > length) {
            if let Ok(found) = self.places.find_entry(last.hash, |&place| place == self.entries.len()) {
                found.remove();
            }
        }
    }
}
