//! The order in which queue items are looked at.

use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, VecDeque};

use super::rank::{Rank, Ticket};
use dmod_model::Quantity;

/// Nearly every rank fits two words that compare as one integer, without a branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    time: u64,
    priority_and_serial: u64,
    slot: u32,
}

const SIGN: u64 = 1 << 63;

impl Key {
    fn of(rank: &Rank) -> Option<Key> {
        let priority = rank.priority.as_plain().filter(|&priority| f64::from(priority as i32) == priority)?;
        Key::plain(rank.time.as_plain()?, priority as i64, rank.item)
    }

    #[inline(always)]
    pub fn plain(time: f64, priority: i64, item: Ticket) -> Option<Key> {
        let time = (time + 0.0).to_bits();
        let priority = i64::from(i32::try_from(priority).ok()?);
        Some(Key {
            time: if time & SIGN == 0 { time | SIGN } else { !time },
            priority_and_serial: ((priority << 32) as u64 ^ SIGN)
                | u64::from(u32::try_from(item.number).ok()?),
            slot: item.slot,
        })
    }

    #[inline]
    fn time(self) -> f64 {
        f64::from_bits(if self.time & SIGN == 0 { !self.time } else { self.time ^ SIGN })
    }

    #[inline]
    fn item(self) -> Ticket {
        Ticket { number: self.priority_and_serial & u64::from(u32::MAX), slot: self.slot }
    }

    fn rank(self) -> Rank {
        let priority = ((self.priority_and_serial ^ SIGN) as i64 >> 32) as f64;
        Rank { time: Quantity::plain(self.time()), priority: Quantity::plain(priority), item: self.item() }
    }

    #[inline]
    fn wide(self) -> u128 {
        u128::from(self.time) << 64 | u128::from(self.priority_and_serial)
    }
}

/// Reversed, so that a `BinaryHeap` gives the least first.
impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Key) -> Ordering {
        other.wide().cmp(&self.wide())
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Key) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline]
    fn le(&self, other: &Key) -> bool {
        other.wide() <= self.wide()
    }
}

#[derive(Clone, Default)]
pub(super) struct Agenda {
    /// Keys that came in order, as those of one round or with one delay do. They need no sorting.
    in_order: VecDeque<Key>,
    keys: BinaryHeap<Key>,
    others: BinaryHeap<Reverse<Rank>>,
}

impl Agenda {
    #[inline]
    pub fn len(&self) -> usize {
        self.in_order.len() + self.keys.len() + self.others.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn push(&mut self, rank: Rank) {
        match Key::of(&rank) {
            Some(key) => self.push_key(key),
            None => self.others.push(Reverse(rank)),
        }
    }

    #[inline(always)]
    pub fn push_key(&mut self, key: Key) {
        if self.in_order.back().is_none_or(|last| last.wide() < key.wide()) {
            self.in_order.push_back(key);
        } else {
            self.keys.push(key);
        }
    }

    /// The least key, and whether it is among those that came in order.
    #[inline(always)]
    fn first_key(&self) -> Option<(Key, bool)> {
        match (self.in_order.front(), self.keys.peek()) {
            (Some(&first), other) if other.is_none_or(|other| first.wide() < other.wide()) => {
                Some((first, true))
            }
            (_, other) => other.map(|&other| (other, false)),
        }
    }

    #[inline(always)]
    fn pop_key(&mut self, is_in_order: bool) {
        if is_in_order {
            self.in_order.pop_front();
        } else {
            self.keys.pop();
        }
    }

    /// Takes off the first rank, if every rank is a plain one and this one's time and item are wanted.
    #[inline(always)]
    pub fn pop_plain_if(&mut self, wanted: impl FnOnce(f64, Ticket) -> bool) -> Option<(f64, Ticket)> {
        let (key, is_in_order) =
            self.first_key().filter(|(key, _)| self.others.is_empty() && wanted(key.time(), key.item()))?;
        self.pop_key(is_in_order);
        Some((key.time(), key.item()))
    }

    /// Takes off the first rank, if it is wanted.
    pub fn pop_if(&mut self, wanted: impl FnOnce(&Rank) -> bool) -> Option<Rank> {
        let plain = self.first_key().map(|(key, is_in_order)| (key.rank(), is_in_order));
        if let Some(other) =
            self.others.peek().filter(|other| plain.as_ref().is_none_or(|plain| other.0 < plain.0))
        {
            return if wanted(&other.0) { self.others.pop().map(|rank| rank.0) } else { None };
        }
        let (rank, is_in_order) = plain.filter(|plain| wanted(&plain.0))?;
        self.pop_key(is_in_order);
        Some(rank)
    }

    pub fn retain(&mut self, keep: impl Fn(Ticket) -> bool) {
        self.in_order.retain(|key| keep(key.item()));
        self.keys.retain(|key| keep(key.item()));
        self.others.retain(|rank| keep(rank.0.item));
    }

    /// Every rank, in no order.
    pub fn ranks(&self) -> impl Iterator<Item = Rank> {
        let keys = self.in_order.iter().chain(&self.keys);
        keys.map(|key| key.rank()).chain(self.others.iter().map(|rank| rank.0.clone()))
    }
}
