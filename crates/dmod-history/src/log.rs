//! What is known of each event besides the event itself, which lies on the machine's tape.

use std::cmp::Ordering;
use std::ops::Range;

use dmod_logic::{Node, Packed, Tape};
use dmod_syntax::Number;
use hashbrown::HashTable;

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

/// An instant with no more events than this is searched without a table.
const SHORT_INSTANT: usize = 4;

pub(crate) struct Log {
    /// One for each event that the tape still holds.
    causes: Vec<Cause>,
    pub now: Number,
    /// The position of the first event of the present instant. Only from there on can an event recur.
    pub instant: usize,
    /// For each event of the instant, how many causes in a row led to it with no time passing.
    depths: Vec<usize>,
    /// The hashes and positions of the instant's first events.
    table: HashTable<(u64, usize)>,
}

/// The time stamp of an event that has occurred or is a candidate.
#[inline]
pub(crate) fn time_of(event: Node<'_>) -> Number {
    event.args().next_back().and_then(Node::number).unwrap_or(Number::Int(0))
}

/// Where the events of a range that are no later than `time` end.
pub(crate) fn end_of_time(tape: &Tape, mut range: Range<usize>, time: &Number) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        let is_within = time_of(tape.node(middle)).compare(time).is_some_and(Ordering::is_le);
        range = if is_within { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// Whether two events are the same, given that their time stamps have the same value.
#[inline]
pub(crate) fn same_but_for_time(a: Node<'_>, b: Node<'_>) -> bool {
    a.functor() == b.functor() && (1..a.arity()).all(|next| a.arg(next - 1).equals(b.arg(next - 1)))
}

pub(crate) fn hash_but_for_time(event: Node<'_>) -> u64 {
    let name = event.functor().map_or(0, |functor| functor.name().index() as u64);
    let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (1..event.arity()).fold(mix(0, name), |hash, next| mix(hash, event.arg(next - 1).hash()))
}

impl Default for Log {
    fn default() -> Log {
        Log {
            causes: Vec::new(),
            now: f64::NEG_INFINITY.into(),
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

    /// Whether an event with this time stamp could still occur: it is not past, and has not occurred.
    #[inline]
    pub fn admits(&mut self, tape: &Tape, event: Packed<'_>, time: &Number) -> bool {
        match time.compare(&self.now) {
            Some(Ordering::Greater) => true,
            Some(Ordering::Equal) => !self.holds(tape, event.node(tape)),
            _ => false,
        }
    }

    fn holds(&mut self, tape: &Tape, event: Node<'_>) -> bool {
        if tape.len() - self.instant <= SHORT_INSTANT {
            return (self.instant..tape.len()).any(|position| same_but_for_time(event, tape.node(position)));
        }
        for position in self.instant + self.table.len()..tape.len() {
            let hash = hash_but_for_time(tape.node(position));
            self.table.insert_unique(hash, (hash, position), |entry| entry.0);
        }
        let hash = hash_but_for_time(event);
        self.table
            .find(hash, |entry| entry.0 == hash && same_but_for_time(event, tape.node(entry.1)))
            .is_some()
    }

    /// How many causes in a row would lead to an event with this cause, if it occurs in the present instant.
    #[inline]
    pub fn depth_after(&self, cause: Cause) -> usize {
        cause
            .position()
            .and_then(|position| position.checked_sub(self.instant))
            .map_or(0, |at| self.depths[at] + 1)
    }

    /// Appends an event, and says whether time has moved on.
    #[inline]
    pub fn append(&mut self, tape: &mut Tape, event: Packed<'_>, time: Number, cause: Cause) -> bool {
        let is_later = time.compare(&self.now) != Some(Ordering::Equal);
        if is_later {
            self.start_instant(tape.len());
        }
        self.depths.push(self.depth_after(cause));
        self.now = time;
        self.causes.push(cause);
        tape.push(event);
        is_later
    }

    #[inline]
    fn start_instant(&mut self, position: usize) {
        self.instant = position;
        self.depths.clear();
        if !self.table.is_empty() {
            self.table = HashTable::new();
        }
    }

    pub fn forget(&mut self, tape: &mut Tape, position: usize) {
        self.causes.drain(..position - tape.first());
        tape.forget(position);
    }
}
