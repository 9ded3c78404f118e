//! A queue that usually has one element at most, and then needs no memory of its own.

use std::collections::VecDeque;

#[derive(Clone)]
pub(crate) struct Few<T> {
    /// Nothing only if there are no others.
    first: Option<T>,
    #[expect(
        clippy::box_collection,
        reason = "it is seldom there, and takes a quarter of the room this way"
    )]
    others: Option<Box<VecDeque<T>>>,
}

impl<T> Default for Few<T> {
    fn default() -> Few<T> {
        Few { first: None, others: None }
    }
}

impl<T> Few<T> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        usize::from(self.first.is_some()) + self.others.as_ref().map_or(0, |others| others.len())
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(always)]
    pub fn front(&self) -> Option<&T> {
        self.first.as_ref()
    }

    pub fn back_mut(&mut self) -> Option<&mut T> {
        self.others.as_mut().and_then(|others| others.back_mut()).or(self.first.as_mut())
    }

    #[inline(always)]
    pub fn push_back(&mut self, element: T) {
        match &mut self.first {
            vacant @ None => *vacant = Some(element),
            Some(_) => self.others.get_or_insert_default().push_back(element),
        }
    }

    #[inline(always)]
    pub fn pop_front(&mut self) -> Option<T> {
        std::mem::replace(&mut self.first, self.others.as_mut().and_then(|others| others.pop_front()))
    }

    #[inline(always)]
    pub fn remove(&mut self, index: usize) -> Option<T> {
        if index == 0 { self.pop_front() } else { self.others.as_mut()?.remove(index - 1) }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.first.iter().chain(self.others.iter().flat_map(|others| others.iter()))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.first.iter_mut().chain(self.others.iter_mut().flat_map(|others| others.iter_mut()))
    }
}

impl<T> std::ops::Index<usize> for Few<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: usize) -> &T {
        let found =
            if index == 0 { self.front() } else { self.others.as_ref().map(|others| &others[index - 1]) };
        found.expect(IN_RANGE)
    }
}

impl<T> std::ops::IndexMut<usize> for Few<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut T {
        let found = if index == 0 {
            self.first.as_mut()
        } else {
            self.others.as_mut().map(|others| &mut others[index - 1])
        };
        found.expect(IN_RANGE)
    }
}

const IN_RANGE: &str = "an index is below the length";
