//! Tells whether an event has occurred. Duplicates share a time stamp, so only the present instant is searched.

use dmod_logic::{Cell, CellMap, Packed, Tape};
use hashbrown::HashTable;

use crate::event::{own_arguments, same_but_for_time};

/// An instant with no more events than this is searched one by one.
const SHORT_INSTANT: usize = 4;
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

/// Of the events with one name and first argument, the one whose argument before the time stamp is highest.
///
/// That argument tends to count up, as serial numbers do. An event in which it is higher still must be new, so even
/// a very long instant seldom needs its table.
#[derive(Clone, Copy, Default)]
struct Highest {
    count: i64,
    /// One more than its position, so that 0 is none.
    end: usize,
}

#[derive(Default)]
pub(crate) struct Instant {
    /// The position of its first event.
    pub start: usize,
    pub has_entities: bool,
    highest: CellMap<Option<Box<CellMap<Highest>>>>,
    /// The position up to which `highest` has taken in the events.
    noted: usize,
    /// The hashes of its first events, and their offsets within it.
    table: HashTable<(u32, u32)>,
}

fn hash_but_for_time(event: Packed<'_>, tape: &Tape) -> u32 {
    let mut hash = event.functor(event.root()).map_or(0, |functor| functor.name().index() as u64);
    for (index, cell) in own_arguments(event).iter().enumerate() {
        let word = if cell.is_immediate() { cell.bits() } else { event.node(tape).arg(index).hash() };
        hash = (hash.wrapping_mul(SPREAD) ^ word).rotate_left(29);
    }
    (hash.wrapping_mul(SPREAD) >> 32) as u32
}

/// An entity's events carry all its attributes, but differ in the entity or in the count that heads their mark.
fn hash_of_step(event: Packed<'_>, tape: &Tape) -> u32 {
    let mut arguments = event.node(tape).args();
    let mark = arguments.nth_back(1).map_or(0, |mark| mark.args().next().unwrap_or(mark).hash());
    let entity = arguments.next().map_or(0, |entity| entity.hash());
    ((entity ^ mark.rotate_left(29)).wrapping_mul(SPREAD) >> 32) as u32
}

fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Instant {
    pub fn new(has_entities: bool) -> Instant {
        Instant { has_entities, ..Instant::default() }
    }

    #[inline]
    pub fn begin(&mut self, position: usize) {
        self.start = position;
        self.noted = position;
        if !self.table.is_empty() {
            self.table = HashTable::new();
        }
    }

    /// Follows a tape that has been cut back to within this instant.
    pub fn truncate(&mut self, length: usize) {
        self.noted = self.noted.min(length);
        self.table.retain(|entry| self.start + (entry.1 as usize) < length);
    }

    /// With `is_next`, the event must then be appended unless it has occurred, or else [`Instant::truncate`] called.
    pub fn holds(&mut self, tape: &Tape, event: Packed<'_>, is_next: bool) -> bool {
        let start = self.start;
        let length = tape.len();
        if length - start <= SHORT_INSTANT {
            return (start..length).any(|position| same_but_for_time(event, tape.get(position), tape));
        } else if self.noted < length {
            self.catch_up(tape);
        }
        let (highest, count) = self.highest_like(event);
        let end = highest.end;
        if end > start && count <= highest.count {
            return (end <= length && same_but_for_time(event, tape.get(end - 1), tape))
                || self.search(tape, event);
        } else if is_next {
            *highest = Highest { count, end: length + 1 };
            self.noted = length + 1;
        }
        false
    }

    #[inline(never)]
    fn catch_up(&mut self, tape: &Tape) {
        let start = self.start;
        for position in std::mem::replace(&mut self.noted, tape.len())..tape.len() {
            let (highest, count) = self.highest_like(tape.get(position));
            if highest.end <= start || count >= highest.count {
                *highest = Highest { count, end: position + 1 };
            }
        }
    }

    #[inline(always)]
    fn highest_like(&mut self, event: Packed<'_>) -> (&mut Highest, i64) {
        let (functor, arguments) = event.structure();
        let (subject, count) = match *arguments {
            [first, .., last, _] => (first, last.as_small_int()),
            [only, _] => (Cell::NIL, only.as_small_int()),
            _ => (Cell::NIL, None),
        };
        let subjects = self.highest.entry(Cell::atom(functor.name())).get_or_insert_default();
        (subjects.entry(if subject.is_dense_key() { subject } else { Cell::NIL }), count.unwrap_or(0))
    }

    #[inline(never)]
    fn search(&mut self, tape: &Tape, event: Packed<'_>) -> bool {
        let hash_of = if self.has_entities { hash_of_step } else { hash_but_for_time };
        for offset in self.table.len()..tape.len() - self.start {
            let hash = hash_of(tape.get(self.start + offset), tape);
            self.table.insert_unique(widened(hash), (hash, offset as u32), |entry| widened(entry.0));
        }
        let hash = hash_of(event, tape);
        let is_same = |entry: &(u32, u32)| {
            entry.0 == hash && same_but_for_time(event, tape.get(self.start + entry.1 as usize), tape)
        };
        self.table.find(widened(hash), is_same).is_some()
    }
}
