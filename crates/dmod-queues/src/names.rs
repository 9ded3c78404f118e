//! Numbers for ground terms.

use dmod_logic::{Cell, Heap, Node, Shared, Tape};
use hashbrown::HashTable;

/// Gives each term a small number. That of a term that is removed is used again.
#[derive(Clone, Default)]
pub struct Names {
    terms: Vec<(u64, Shared)>,
    table: HashTable<usize>,
    free: Vec<usize>,
}

impl std::ops::Index<usize> for Names {
    type Output = Shared;

    fn index(&self, number: usize) -> &Shared {
        &self.terms[number].1
    }
}

impl Names {
    pub fn find(&self, term: Node<'_>, tape: &Tape) -> Option<usize> {
        let hash = term.hash();
        let is_it =
            |&number: &usize| self.terms[number].0 == hash && term.equals(self[number].packed().node(tape));
        self.table.find(hash, is_it).copied()
    }

    /// Adds a term that is not there yet.
    pub fn add(&mut self, term: Cell, heap: &mut Heap) -> usize {
        let hash = heap.node(term).hash();
        let number = self.free.pop().unwrap_or(self.terms.len());
        put(&mut self.terms, number, (hash, heap.share(term)));
        self.table.insert_unique(hash, number, |&number| self.terms[number].0);
        number
    }

    /// The term can still be read until another is added.
    pub fn remove(&mut self, number: usize) {
        if let Ok(entry) = self.table.find_entry(self.terms[number].0, |&own| own == number) {
            entry.remove();
            self.free.push(number);
        }
    }
}

/// Overwrites an element, or adds one at the end.
pub(crate) fn put<T>(all: &mut Vec<T>, index: usize, element: T) {
    match all.get_mut(index) {
        Some(place) => *place = element,
        None => all.push(element),
    }
}
