//! The order in which queue items are looked at.

use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, VecDeque};

use dmod_model::Quantity;
use dmod_state::Solution;

use super::ladder::Ladder;
use super::rank::{Rank, Ticket};

/// The most keys that are kept sorted.
const NEAR: usize = 32;
/// So many keys that came in order are brought near at once.
const STRIDE: usize = 16;
const SIGN: u64 = 1 << 63;

/// Nearly every rank fits two words that compare as one integer, without a branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    time: u64,
    priority_and_number: u64,
    /// The item's slot, and above it the kind of a ready item's event, as a [`Solution`] has it.
    slot_and_kind: u64,
}

impl Key {
    pub const MAX_NUMBER: u64 = u32::MAX as u64;

    fn of(rank: &Rank) -> Option<Key> {
        let priority = rank.priority.as_plain().filter(|&priority| f64::from(priority as i32) == priority)?;
        let number = u32::try_from(rank.item.number).ok()?;
        Some(
            Key::plain(rank.time.as_plain()?, priority as i32, number)
                .placed(rank.item.slot, Solution::UNKNOWN_KIND),
        )
    }

    #[inline(always)]
    pub fn plain(time: f64, priority: i32, number: u32) -> Key {
        let time = (time + 0.0).to_bits();
        Key {
            time: time ^ ((time as i64 >> 63) as u64 | SIGN),
            priority_and_number: ((i64::from(priority) << 32) as u64 ^ SIGN) | u64::from(number),
            slot_and_kind: 0,
        }
    }

    /// The key that comes after all others with this time and priority.
    #[inline(always)]
    pub fn last_of(time: f64, priority: i32) -> Key {
        Key::plain(time, priority, u32::MAX)
    }

    #[inline(always)]
    pub fn placed(self, slot: u32, kind: u16) -> Key {
        Key { slot_and_kind: u64::from(kind) << 32 | u64::from(slot), ..self }
    }

    #[inline(always)]
    pub fn kind(self) -> u16 {
        (self.slot_and_kind >> 32) as u16
    }

    #[inline(always)]
    pub fn precedes(self, other: Key) -> bool {
        self.wide() < other.wide()
    }

    #[inline(always)]
    pub fn time(self) -> f64 {
        f64::from_bits(self.time ^ ((!self.time as i64 >> 63) as u64 | SIGN))
    }

    #[inline(always)]
    fn priority(self) -> i32 {
        ((self.priority_and_number ^ SIGN) >> 32) as i32
    }

    #[inline(always)]
    pub fn item(self) -> Ticket {
        Ticket { number: self.priority_and_number & u64::from(u32::MAX), slot: self.slot_and_kind as u32 }
    }

    fn rank(self) -> Rank {
        Rank {
            time: Quantity::plain(self.time()),
            priority: Quantity::plain(self.priority().into()),
            item: self.item(),
        }
    }

    #[inline(always)]
    fn wide(self) -> u128 {
        u128::from(self.time) << 64 | u128::from(self.priority_and_number)
    }
}

/// Reversed, so that a [`Ladder`] gives the least first.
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

#[derive(Clone)]
pub(super) struct Agenda {
    /// The first few keys, last first. An effect that is next, or one of a small model, goes no further.
    near: Vec<Key>,
    /// No key in `near` comes after this, and none of the rest before it.
    border: u128,
    /// Keys that came in order, as those of one round or with one delay do. They need no sorting.
    in_order: VecDeque<Key>,
    far: Ladder<Key>,
    others: BinaryHeap<Reverse<Rank>>,
}

impl Default for Agenda {
    fn default() -> Agenda {
        Agenda {
            near: Vec::new(),
            border: u128::MAX,
            in_order: VecDeque::new(),
            far: Ladder::default(),
            others: BinaryHeap::new(),
        }
    }
}

impl Agenda {
    #[inline]
    pub fn len(&self) -> usize {
        self.near.len() + self.in_order.len() + self.far.len() + self.others.len()
    }

    pub fn go_back_to(&mut self, Agenda { near, border, in_order, far, others }: &Agenda) {
        self.near.clone_from(near);
        self.border = *border;
        self.in_order.clone_from(in_order);
        self.far.clone_from(far);
        self.others.clone_from(others);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn push(&mut self, rank: Rank) {
        match Key::of(&rank) {
            Some(key) => self.push_key(key),
            None => self.others.push(Reverse(rank)),
        }
    }

    #[inline(always)]
    pub fn push_key(&mut self, key: Key) {
        if key.wide() > self.border {
            return self.push_far(key);
        }
        self.near.push(key);
        let mut keys = self.near.iter_mut().rev();
        if let Some(mut gap) = keys.next() {
            for before in keys.take_while(|before| before.precedes(key)) {
                *gap = *before;
                gap = before;
            }
            *gap = key;
        }
        if self.near.len() > NEAR {
            self.spill();
        }
    }

    #[inline(never)]
    fn spill(&mut self) {
        let last = self.near.remove(0);
        self.border = last.wide();
        self.push_far(last);
    }

    #[inline(always)]
    fn push_far(&mut self, key: Key) {
        if self.in_order.back().is_none_or(|last| last.wide() < key.wide()) {
            self.in_order.push_back(key);
        } else {
            self.far.push(key);
        }
    }

    #[inline(always)]
    fn pop_key(&mut self) -> Option<Key> {
        if self.near.is_empty() {
            self.bring_near();
        }
        self.near.pop()
    }

    #[inline(never)]
    fn bring_near(&mut self) {
        let wide = |key: Option<&Key>| key.map_or(u128::MAX, |key| key.wide());
        let far = wide(self.far.peek());
        let count = self.in_order.iter().take(STRIDE).take_while(|key| key.wide() < far).count();
        match count {
            0 => self.near.extend(self.far.pop()),
            1 => self.near.extend(self.in_order.pop_front()),
            _ => self.near.extend(self.in_order.drain(..count).rev()),
        }
        self.border = wide(self.in_order.front()).min(wide(self.far.peek()));
    }

    /// Whether a key comes before every rank.
    #[inline(always)]
    pub fn would_be_first(&self, key: Key) -> bool {
        let is_before_keys = match &self.near[..] {
            [.., first] => key.precedes(*first),
            [] => key.wide() < self.border,
        };
        is_before_keys && self.others.is_empty()
    }

    /// Takes off the first rank, if every rank is a plain one.
    #[inline(always)]
    pub fn pop_plain(&mut self) -> Option<Key> {
        if self.others.is_empty() { self.pop_key() } else { None }
    }

    /// Undoes that.
    #[inline]
    pub fn put_back_first(&mut self, key: Key) {
        self.near.push(key);
    }

    /// Takes off the first rank, if it is wanted.
    pub fn pop_if(&mut self, is_wanted: impl FnOnce(&Rank) -> bool) -> Option<Rank> {
        let key = self.pop_key();
        let plain = key.map(Key::rank);
        if let Some(other) =
            self.others.peek().filter(|other| plain.as_ref().is_none_or(|plain| other.0 < *plain))
        {
            self.near.extend(key);
            return if is_wanted(&other.0) { self.others.pop().map(|rank| rank.0) } else { None };
        }
        let wanted = plain.filter(is_wanted);
        if wanted.is_none() {
            self.near.extend(key);
        }
        wanted
    }

    pub fn retain(&mut self, keep: impl Fn(Ticket) -> bool) {
        self.near.retain(|key| keep(key.item()));
        self.in_order.retain(|key| keep(key.item()));
        self.far.retain(|key| keep(key.item()));
        self.others.retain(|rank| keep(rank.0.item));
    }

    /// Every rank, in no order.
    pub fn ranks(&self) -> impl Iterator<Item = Rank> {
        let keys = self.near.iter().chain(&self.in_order).chain(self.far.iter());
        keys.map(|key| key.rank()).chain(self.others.iter().map(|rank| rank.0.clone()))
    }
}
