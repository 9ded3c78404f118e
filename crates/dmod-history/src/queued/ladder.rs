//! A priority queue that stays within the processor's cache. Only its greatest elements form a heap, and the rest lie
//! unsorted until their turn is near.

use std::collections::BinaryHeap;

/// A heap of so many elements is small.
const RUNG: usize = 1 << 12;
/// The heap takes at least this share of the rest at a time, so that each element is looked at only a few times.
const SHARE: usize = 16;

#[derive(Clone)]
pub(super) struct Ladder<T> {
    /// It is empty only if the rest is.
    heap: BinaryHeap<T>,
    rest: Vec<T>,
    /// None of the rest is greater than this, and nothing in the heap is less.
    border: Option<T>,
}

impl<T> Default for Ladder<T> {
    fn default() -> Ladder<T> {
        Ladder { heap: BinaryHeap::new(), rest: Vec::new(), border: None }
    }
}

impl<T: Copy + Ord> Ladder<T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.heap.len() + self.rest.len()
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&T> {
        self.heap.peek()
    }

    #[inline(always)]
    pub fn push(&mut self, element: T) {
        if self.border.is_some_and(|border| element < border) {
            return self.rest.push(element);
        }
        self.heap.push(element);
        if self.heap.len() > 4 * self.rung() {
            self.refill();
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        let greatest = self.heap.pop();
        if self.heap.is_empty() && self.border.is_some() {
            self.refill();
        }
        greatest
    }

    #[inline(always)]
    fn rung(&self) -> usize {
        RUNG.max(self.rest.len() / SHARE)
    }

    /// Shares all elements out afresh.
    #[cold]
    fn refill(&mut self) {
        self.rest.extend(self.heap.drain());
        let staying = self.rest.len().saturating_sub(self.rung());
        self.border = (staying > 0).then(|| *self.rest.select_nth_unstable(staying).1);
        self.heap.extend(self.rest.drain(staying..));
    }

    pub fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        self.heap.retain(&keep);
        self.rest.retain(&keep);
        if self.heap.is_empty() {
            self.refill();
        }
    }

    /// Every element, in no order.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.heap.iter().chain(&self.rest)
    }
}
