//! Numbers for lasting terms.

use dmod_logic::{Cell, Collector, Heap};
use hashbrown::HashTable;

/// Gives each term a small number. That of a term that is removed is used again.
#[derive(Clone, Default)]
pub(crate) struct Names {
    terms: Vec<(u64, Cell)>,
    table: HashTable<usize>,
    free: Vec<usize>,
    /// A guess at the number for a cell. One party's events mostly have the very same cell for its name.
    recent: [std::cell::Cell<u32>; RECENT],
}

const RECENT: usize = 32;

#[inline(always)]
fn recent_place(term: Cell) -> usize {
    (term.bits() as u32).wrapping_mul(0x9e37_79b9) as usize >> (u32::BITS - RECENT.ilog2())
}

impl std::ops::Index<usize> for Names {
    type Output = Cell;

    #[inline]
    fn index(&self, number: usize) -> &Cell {
        &self.terms[number].1
    }
}

impl Names {
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The numbers that are in use.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        (0..self.terms.len()).filter(|&number| !self[number].is_var())
    }

    #[inline(always)]
    pub fn find(&self, term: Cell, heap: &Heap) -> Option<usize> {
        let guess = self.recent[recent_place(term)].get() as usize;
        if self.terms.get(guess).is_some_and(|own| own.1 == term) {
            Some(guess)
        } else {
            self.search(term, heap)
        }
    }

    #[inline(never)]
    fn search(&self, term: Cell, heap: &Heap) -> Option<usize> {
        let hash = heap.hash(term);
        let is_it = |&number: &usize| self.terms[number].0 == hash && heap.same(term, self[number]);
        self.table
            .find(hash, is_it)
            .copied()
            .inspect(|&number| self.recent[recent_place(term)].set(number as u32))
    }

    /// Adds a term that is not there yet.
    pub fn add(&mut self, term: Cell, heap: &Heap) -> usize {
        let hash = heap.hash(term);
        let number = self.free.pop().unwrap_or(self.terms.len());
        put(&mut self.terms, number, (hash, term));
        self.table.insert_unique(hash, number, |&number| self.terms[number].0);
        self.recent[recent_place(term)].set(number as u32);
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
