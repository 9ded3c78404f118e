//! Numbers for lasting terms.

use dmod_logic::{Cell, Collector, Heap};
use hashbrown::HashTable;

/// Gives each term a small number. That of a term that is removed is used again.
#[derive(Clone, Default)]
pub(crate) struct Names {
    terms: Vec<(u64, Cell)>,
    table: HashTable<usize>,
    free: Vec<usize>,
    /// The number that was found or added last. One party often makes several operations in a row.
    latest: std::cell::Cell<usize>,
}

impl std::ops::Index<usize> for Names {
    type Output = Cell;

    #[inline]
    fn index(&self, number: usize) -> &Cell {
        &self.terms[number].1
    }
}

impl Names {
    #[inline]
    pub fn find(&self, term: Cell, heap: &Heap) -> Option<usize> {
        let latest = self.latest.get();
        if self.terms.get(latest).is_some_and(|own| own.1 == term) {
            return Some(latest);
        }
        let hash = heap.hash(term);
        let is_it = |&number: &usize| self.terms[number].0 == hash && heap.same(term, self[number]);
        self.table.find(hash, is_it).copied().inspect(|&number| self.latest.set(number))
    }

    /// Adds a term that is not there yet.
    pub fn add(&mut self, term: Cell, heap: &Heap) -> usize {
        let hash = heap.hash(term);
        let number = self.free.pop().unwrap_or(self.terms.len());
        put(&mut self.terms, number, (hash, term));
        self.table.insert_unique(hash, number, |&number| self.terms[number].0);
        self.latest.set(number);
        number
    }

    pub fn remove(&mut self, number: usize) {
        if let Ok(entry) = self.table.find_entry(self.terms[number].0, |&own| own == number) {
            entry.remove();
            self.terms[number].1 = Cell::default();
            self.free.push(number);
        }
    }

    pub fn keep(&mut self, collector: &mut Collector<'_>) {
        for (_, term) in &mut self.terms {
            collector.keep(term);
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
