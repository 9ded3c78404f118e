//! Things in order of rank. Each operation takes O(log n), and those at either end take O(1).

use std::collections::{BTreeMap, VecDeque};

use dmod_model::Quantity;

/// A ring is turned into a tree rather than have more entries than this moved.
const MAX_SHIFT: usize = 32;

/// The lowest is served first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub priority: Quantity,
    pub arrival: u64,
}

/// The entries lie in one of the two, and the other is empty.
#[derive(Clone)]
pub(crate) struct Ranked<T> {
    ring: VecDeque<(Rank, T)>,
    tree: BTreeMap<Rank, T>,
}

impl<T> Default for Ranked<T> {
    fn default() -> Ranked<T> {
        Ranked { ring: VecDeque::new(), tree: BTreeMap::new() }
    }
}

impl<T> Ranked<T> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ring.is_empty() && self.tree.is_empty()
    }

    #[inline]
    pub fn first(&self) -> Option<(&Rank, &T)> {
        self.ring.front().map(|(rank, entry)| (rank, entry)).or_else(|| self.tree.first_key_value())
    }

    #[inline]
    pub fn last(&self) -> Option<&Rank> {
        self.ring.back().map(|(rank, _)| rank).or_else(|| self.tree.last_key_value().map(|(rank, _)| rank))
    }

    #[inline]
    pub fn pop_first(&mut self) -> Option<(Rank, T)> {
        self.ring.pop_front().or_else(|| self.tree.pop_first())
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&Rank, &T)> {
        self.ring.iter().map(|(rank, entry)| (rank, entry)).chain(&self.tree)
    }

    pub fn get(&self, rank: &Rank) -> Option<&T> {
        let place = self.ring.binary_search_by(|entry| entry.0.cmp(rank));
        place.ok().map(|place| &self.ring[place].1).or_else(|| self.tree.get(rank))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.ring.iter_mut().map(|(_, entry)| entry).chain(self.tree.values_mut())
    }

    /// Where a rank is in the ring, or would be. Nothing if it belongs in the tree.
    #[inline]
    fn place(&mut self, rank: &Rank) -> Option<Result<usize, usize>> {
        if !self.tree.is_empty() {
            return None;
        } else if self.ring.front().is_some_and(|first| first.0 == *rank) {
            return Some(Ok(0));
        }
        let found = self.ring.binary_search_by(|entry| entry.0.cmp(rank));
        let (Ok(place) | Err(place)) = found;
        if place.min(self.ring.len() - place) <= MAX_SHIFT {
            return Some(found);
        }
        self.tree = self.ring.drain(..).collect();
        None
    }

    /// Replaces any entry of the same rank.
    #[inline(always)]
    pub fn insert(&mut self, rank: Rank, entry: T) {
        if self.tree.is_empty() && self.ring.back().is_none_or(|last| last.0 < rank) {
            self.ring.push_back((rank, entry));
        } else {
            self.insert_anywhere(rank, entry);
        }
    }

    #[inline(never)]
    fn insert_anywhere(&mut self, rank: Rank, entry: T) {
        match self.place(&rank) {
            Some(Ok(place)) => self.ring[place].1 = entry,

            Some(Err(place)) => self.ring.insert(place, (rank, entry)),
            None => drop(self.tree.insert(rank, entry)),
        }
    }

    #[inline]
    pub fn remove(&mut self, rank: &Rank) -> Option<T> {
        match self.place(rank) {
            Some(Ok(0)) => self.ring.pop_front().map(|(_, entry)| entry),
            Some(place) => self.ring.remove(place.ok()?).map(|(_, entry)| entry),
            None => self.tree.remove(rank),
        }
    }
}
