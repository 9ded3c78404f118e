//! What is known of each event besides the event itself, which lies on the machine's tape.

use std::cmp::Ordering;
use std::ops::Range;

use dmod_logic::{Cell, Packed, Tape};
use dmod_syntax::Number;
use hashbrown::HashTable;

use crate::quantity::Quantity;

/// What made an event occur. Of several causes, this is the one that a run takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Initial,
    /// The event at this position, through this rule.
    Rule {
        position: usize,
        rule: u32,
    },
    /// The event was given from outside, and is at this index among those that were.
    Outside(usize),
}

impl Cause {
    pub fn rule(self) -> Option<usize> {
        if let Cause::Rule { rule, .. } = self { Some(rule as usize) } else { None }
    }

    pub fn position(self) -> Option<usize> {
        if let Cause::Rule { position, .. } = self { Some(position) } else { None }
    }
}

/// How an event's time stamp differs from the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Movement {
    None,
    /// It may be the same time as another type of number.
    Restated,
    Later,
}

/// An instant with no more events than this is searched without a table.
const SHORT_INSTANT: usize = 4;

pub(crate) struct Log {
    /// One for each event that the tape still holds.
    causes: Vec<Cause>,
    pub now: Quantity,
    stamp: Cell,
    /// The position of the first event of the present instant. Only from there on can an event recur.
    pub instant: usize,
    /// For each event of the instant, how many causes in a row led to it with no time passing.
    depths: Vec<usize>,
    /// The hashes of the instant's first events, and their offsets within it.
    table: HashTable<(u32, u32)>,
}

#[inline]
fn stamp_of(event: Packed<'_>) -> Cell {
    event.args(event.root()).last().copied().unwrap_or(Cell::NIL)
}

/// The time stamp of an event that has occurred or is a candidate.
#[inline]
pub(crate) fn time_of(event: Packed<'_>) -> Number {
    event.number(stamp_of(event)).unwrap_or(Number::Int(0))
}

/// Where the events of a range that are no later than `time` end.
pub(crate) fn end_of_time(tape: &Tape, mut range: Range<usize>, time: &Number) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        let is_within = time_of(tape.get(middle)).compare(time).is_some_and(Ordering::is_le);
        range = if is_within { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// The arguments of an event before its time stamp.
#[inline]
fn own_arguments(event: Packed<'_>) -> &[Cell] {
    event.args(event.root()).split_last().map_or(&[], |split| split.1)
}

/// Whether two events are the same, given that their time stamps have the same value.
#[inline]
pub(crate) fn same_but_for_time(a: Packed<'_>, b: Packed<'_>, tape: &Tape) -> bool {
    let same = |(index, (x, y)): (usize, (&Cell, &Cell))| {
        if x.is_immediate() { x == y } else { a.node(tape).arg(index).equals(b.node(tape).arg(index)) }
    };
    a.functor(a.root()) == b.functor(b.root())
        && own_arguments(a).iter().zip(own_arguments(b)).enumerate().all(same)
}

#[inline]
pub(crate) fn hash_but_for_time(event: Packed<'_>, tape: &Tape) -> u32 {
    let mut hash = event.functor(event.root()).map_or(0, |functor| functor.name().index() as u64);
    for (index, cell) in own_arguments(event).iter().enumerate() {
        let word = if cell.is_immediate() { cell.bits() } else { event.node(tape).arg(index).hash() };
        hash = (hash.wrapping_mul(SPREAD) ^ word).rotate_left(29);
    }
    (hash.wrapping_mul(SPREAD) >> 32) as u32
}

const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline]
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Default for Log {
    fn default() -> Log {
        Log {
            causes: Vec::new(),
            now: Quantity::plain(f64::NEG_INFINITY),
            stamp: Cell::NIL,
            instant: 0,
            depths: Vec::new(),
            table: HashTable::new(),
        }
    }
}

impl Log {
    pub fn cause(&self, tape: &Tape, position: usize) -> Cause {
        self.causes[position - tape.first()]
    }

    /// The latest time stamp, if it is a float or a small integer.
    #[inline]
    pub fn plain_stamp(&self) -> Option<Number> {
        self.stamp.as_float().map(Number::Float).or_else(|| self.stamp.as_small_int().map(Number::Int))
    }

    /// Whether an event with this time stamp could still occur: it is not past, and has not occurred.
    #[inline]
    pub fn admits(&mut self, tape: &Tape, event: Packed<'_>, time: &Quantity) -> bool {
        match time.cmp(&self.now) {
            Ordering::Greater => true,
            Ordering::Equal => !self.holds(tape, event),
            Ordering::Less => false,
        }
    }

    fn holds(&mut self, tape: &Tape, event: Packed<'_>) -> bool {
        let count = tape.len() - self.instant;
        if count <= SHORT_INSTANT {
            return (self.instant..tape.len())
                .any(|position| same_but_for_time(event, tape.get(position), tape));
        }
        for offset in self.table.len()..count {
            let hash = hash_but_for_time(tape.get(self.instant + offset), tape);
            self.table.insert_unique(widened(hash), (hash, offset as u32), |entry| widened(entry.0));
        }
        let hash = hash_but_for_time(event, tape);
        let is_same = |entry: &(u32, u32)| {
            entry.0 == hash && same_but_for_time(event, tape.get(self.instant + entry.1 as usize), tape)
        };
        self.table.find(widened(hash), is_same).is_some()
    }

    /// How many causes in a row would lead to an event with this cause, if it occurs in the present instant.
    #[inline]
    pub fn depth_after(&self, cause: Cause) -> usize {
        cause
            .position()
            .and_then(|position| position.checked_sub(self.instant))
            .map_or(0, |at| self.depths[at] + 1)
    }

    #[inline(always)]
    pub fn append(&mut self, tape: &mut Tape, event: Packed<'_>, time: Quantity, cause: Cause) -> Movement {
        let (is_later, stamp) = (time != self.now, stamp_of(event));
        let is_same = std::mem::replace(&mut self.stamp, stamp) == stamp && stamp.is_immediate();
        if is_later {
            self.start_instant(tape.len());
            self.now = time;
        }
        self.depths.push(self.depth_after(cause));
        self.causes.push(cause);
        tape.push(event);
        match (is_later, is_same) {
            (true, _) => Movement::Later,
            (_, true) => Movement::None,
            _ => Movement::Restated,
        }
    }

    #[inline]
    fn start_instant(&mut self, position: usize) {
        self.instant = position;
        self.depths.clear();
        if !self.table.is_empty() {
            self.table = HashTable::new();
        }
    }

    /// Follows a tape that has been cut back.
    pub fn follow_truncation(&mut self, tape: &Tape) {
        if tape.is_empty() {
            *self = Log::default();
            return;
        }
        let latest = tape.get(tape.len() - 1);
        self.causes.truncate(tape.len());
        (self.now, self.stamp) = (Quantity::of_event(latest), stamp_of(latest));
        if self.instant < tape.len() {
            let count = tape.len() - self.instant;
            self.depths.truncate(count);
            self.table.retain(|entry| (entry.1 as usize) < count);
            return;
        }
        let instant =
            (0..tape.len()).rev().take_while(|&position| Quantity::of_event(tape.get(position)) == self.now);
        self.start_instant(instant.last().unwrap_or(0));
        for position in self.instant..tape.len() {
            self.depths.push(self.depth_after(self.causes[position]));
        }
    }

    pub fn forget(&mut self, tape: &mut Tape, position: usize) {
        self.causes.drain(..position - tape.first());
        tape.forget(position);
    }
}
