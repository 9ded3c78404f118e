//! Tells whether an event has occurred. Duplicates share a time stamp, so only the present instant is searched.

use dmod_logic::{Cell, CellMap, Heap};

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
pub struct Instant {
    /// The position of its first event.
    pub start: usize,
    /// No prediction can repeat an event before this position.
    window: usize,

    /// The position from which `highest` and `table` take in the events.
    indexed: usize,
    pub has_entities: bool,
    highest: CellMap<Option<Box<CellMap<Highest>>>>,
    /// The position up to which `highest` has taken in the events.
    noted: usize,
    /// The hashes of its first events, and their offsets from `indexed`.
    table: HashTable<(u32, u32)>,
}

fn hash_but_for_time(event: Cell, heap: &Heap) -> u32 {
    let mut hash = heap.functor(event).map_or(0, |functor| functor.name().index() as u64);
    for &argument in own_arguments(event, heap) {
        hash = (hash.wrapping_mul(SPREAD) ^ heap.node(argument).hash()).rotate_left(29);
    }
    (hash.wrapping_mul(SPREAD) >> 32) as u32
}

/// An entity's events carry all its attributes, but differ in the entity or in the count that heads their mark.
fn hash_of_step(event: Cell, heap: &Heap) -> u32 {
    let mut arguments = heap.node(event).args();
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

    /// The position of the first event that a prediction could repeat.
    #[inline(always)]
    pub fn first_repeatable(&self) -> usize {
        self.start.max(self.window)
    }

    /// Call this when the model's rules are known to repeat none of the first `length` events.
    #[inline(always)]
    pub fn rule_out_repeats(&mut self, length: usize) {
        self.window = length;
    }

    /// Follows a tape that has been cut back to within this instant.
    pub fn truncate(&mut self, length: usize) {
        self.noted = self.noted.min(length);
        self.table.retain(|entry| self.indexed + (entry.1 as usize) < length);
    }

    /// With `is_next`, the event must then be appended unless it has occurred, or else [`Instant::truncate`] called.
    #[inline(always)]
    pub fn holds(&mut self, heap: &Heap, event: Cell, is_next: bool) -> bool {
        let repeatable = heap.tape.since(self.first_repeatable());
        if repeatable.len() > SHORT_INSTANT {
            return self.holds_among_many(heap, event, is_next);
        }
        let Some(functor) = heap.functor_of_structure(event) else { return false };
        for &earlier in repeatable {
            if heap.has_functor(earlier, functor) && same_but_for_time(event, earlier, heap) {
                return true;
            }
        }
        false
    }

    #[inline(never)]
    fn holds_among_many(&mut self, heap: &Heap, event: Cell, is_next: bool) -> bool {
        let start = self.first_repeatable();
        if std::mem::replace(&mut self.indexed, start) != start {
            self.table = HashTable::new();
            self.noted = start;
        }
        self.noted = self.noted.max(start);
        let length = heap.tape.len();
        if self.noted < length {
            self.catch_up(heap);
        }
        let (highest, count) = self.highest_like(event, heap);
        let end = highest.end;
        if end > start && count <= highest.count {
            return (end <= length && same_but_for_time(event, heap.tape.get(end - 1), heap))
                || self.search(heap, event);
        } else if is_next {
            *highest = Highest { count, end: length + 1 };
            self.noted = length + 1;
        }
        false
    }

    #[inline(never)]
    fn catch_up(&mut self, heap: &Heap) {
        let start = self.indexed;
        let tape = &heap.tape;
        for position in std::mem::replace(&mut self.noted, tape.len())..tape.len() {
            let (highest, count) = self.highest_like(tape.get(position), heap);
            if highest.end <= start || count >= highest.count {
                *highest = Highest { count, end: position + 1 };
            }
        }
    }

    #[inline(always)]
    fn highest_like(&mut self, event: Cell, heap: &Heap) -> (&mut Highest, i64) {
        let (subject, count) = match *heap.args(event) {
            [first, .., last, _] => (heap.deref(first), heap.deref(last).as_small_int()),
            [only, _] => (Cell::NIL, heap.deref(only).as_small_int()),
            _ => (Cell::NIL, None),
        };
        let name = heap.functor(event).map_or(Cell::NIL, |functor| Cell::atom(functor.name()));
        let subjects = self.highest.entry(name).get_or_insert_default();
        (subjects.entry(if subject.is_dense_key() { subject } else { Cell::NIL }), count.unwrap_or(0))
    }

    #[inline(never)]
    fn search(&mut self, heap: &Heap, event: Cell) -> bool {
        let repeatable = heap.tape.since(self.indexed);
        let hash_of = if self.has_entities { hash_of_step } else { hash_but_for_time };
        for (offset, &earlier) in repeatable.iter().enumerate().skip(self.table.len()) {
            let hash = hash_of(earlier, heap);
            self.table.insert_unique(widened(hash), (hash, offset as u32), |entry| widened(entry.0));
        }
        let hash = hash_of(event, heap);
        let is_same = |entry: &(u32, u32)| {
            entry.0 == hash && same_but_for_time(event, repeatable[entry.1 as usize], heap)
        };
        self.table.find(widened(hash), is_same).is_some()
    }
}
