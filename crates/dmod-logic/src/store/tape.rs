//! An append-only sequence of ground terms on the heap, whose ranges unify like lists.

use std::ops::Range;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::node::mix;
use super::{Cell, Functor, Heap, Node};

/// What a pattern says about the terms that match it: their functor, and a hash of its ground arguments.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Probe {
    pub functor: Functor,
    /// Bit `i` is set if argument `i` is part of the hash.
    pub mask: u32,
    pub hash: u64,
}

impl Probe {
    /// The probe for a pattern, unless it is a variable or a number.
    #[inline]
    pub fn of_pattern(pattern: Node<'_>) -> Option<Probe> {
        let ground = pattern.args().take(32).enumerate().filter(|(_, arg)| arg.is_ground());
        Probe::with_mask(pattern, ground.fold(0, |mask, (index, _)| mask | 1 << index))
    }

    /// The probe, over these arguments, that every pattern matching `term` has.
    #[inline]
    pub fn with_mask(term: Node<'_>, mask: u32) -> Option<Probe> {
        let functor = term.functor()?;
        let chosen = (0..functor.arity().min(32)).filter(|index| mask >> index & 1 == 1);
        let hash = chosen.fold(functor.cell().bits(), |hash, index| mix(hash, term.arg(index).hash()));
        Some(Probe { functor, mask, hash })
    }
}

/// What a query has read of the ranges that reach the end of the tape. Its answers can change with a new
/// entry only if `everything` is set or the entry matches a probe.
#[derive(Default)]
pub struct Reads {
    pub everything: bool,
    pub probes: SmallVec<[Probe; 1]>,
}

/// The positions of one functor's entries, by the hash of some arguments.
#[derive(Default)]
struct Index {
    positions: HashMap<u64, SmallVec<[usize; 2]>>,
    covered: usize,
}

#[derive(Default)]
pub struct Tape {
    pub(super) entries: Vec<Cell>,
    forgotten: usize,
    indexes: HashMap<(Functor, u32), Index>,
    /// Whether old entries may be forgotten, so that no view may be made that its owner did not hand out.
    pub forgetful: bool,
    tracking: bool,
    /// Whether ranges that stop short of the end are tracked too.
    tracking_past: bool,
    read_everything: std::cell::Cell<bool>,
    probes: SmallVec<[Probe; 1]>,
}

/// A range this short is searched without an index.
const SHORT_RANGE: usize = 16;

impl Tape {
    /// How many entries have been appended, forgotten ones included.
    #[inline]
    pub fn len(&self) -> usize {
        self.forgotten + self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The position of the oldest entry that is still kept.
    #[inline]
    pub fn first(&self) -> usize {
        self.forgotten
    }

    /// Appends a lasting term.
    #[inline]
    pub fn push(&mut self, entry: Cell) {
        self.entries.push(entry);
    }

    /// The entry at a position from [`Tape::first`] up to the length.
    #[inline]
    pub fn get(&self, position: usize) -> Cell {
        self.entries[position - self.forgotten]
    }

    /// The entries from such a position on.
    #[inline]
    pub fn since(&self, position: usize) -> &[Cell] {
        &self.entries[position - self.forgotten..]
    }

    /// The last entry, or `[]` if there is none.
    #[inline]
    pub fn latest(&self) -> Cell {
        self.entries.last().copied().unwrap_or(Cell::NIL)
    }

    /// Drops the entries before `position`. The caller must know that nothing can read them.
    pub fn forget(&mut self, position: usize) {
        self.entries.drain(..position - self.forgotten);
        self.forgotten = position;
        self.indexes.clear();
    }

    /// Drops every entry. The next gets this position, as though those before it had been forgotten.
    pub(crate) fn restart(&mut self, position: usize) {
        self.entries.clear();
        self.forgotten = position;
        self.indexes.clear();
    }

    /// Starts to note what is read.
    #[inline]
    pub fn track_reads(&mut self, past_too: bool) {
        self.tracking = true;
        self.tracking_past = past_too;
        self.read_everything.set(false);
        self.probes.clear();
    }

    /// What has been read since [`Tape::track_reads`].
    #[inline]
    pub fn take_reads(&mut self) -> Reads {
        self.tracking = false;
        self.tracking_past = false;
        Reads { everything: self.read_everything.get(), probes: std::mem::take(&mut self.probes) }
    }

    /// Notes a look at a range that ends at `end`, of a kind that any further entry could change.
    #[inline]
    pub fn note_read(&self, end: usize) {
        if end == self.len() || self.tracking_past {
            self.read_everything.set(true);
        }
    }
}

impl Heap {
    /// A cursor on an entry of the tape.
    #[inline]
    pub fn entry(&self, position: usize) -> Node<'_> {
        self.node(self.tape.get(position))
    }

    fn hashes(&self, functor: Functor, mask: u32, range: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
        range
            .filter(move |&position| self.has_functor(self.tape.get(position), functor))
            .filter_map(move |position| Some((position, Probe::with_mask(self.entry(position), mask)?.hash)))
    }

    /// The first position in `range` whose entry is kept, and may match the probe's pattern.
    pub fn find_entry(&mut self, probe: Probe, range: Range<usize>) -> Option<usize> {
        let tape = &mut self.tape;
        if tape.tracking
            && (tape.tracking_past || range.end == tape.len())
            && tape.probes.last() != Some(&probe)
        {
            tape.probes.push(probe);
        }
        let Probe { functor, mask, hash } = probe;
        let range = range.start.max(tape.forgotten)..range.end;
        if range.len() <= SHORT_RANGE {
            return self.hashes(functor, mask, range).find(|entry| entry.1 == hash).map(|entry| entry.0);
        }
        if tape.indexes.get(&(functor, mask)).is_none_or(|index| index.covered < range.end) {
            let mut index = tape.indexes.remove(&(functor, mask)).unwrap_or_default();
            let uncovered = index.covered.max(tape.forgotten)..tape.len();
            for (position, hash) in self.hashes(functor, mask, uncovered) {
                index.positions.entry(hash).or_default().push(position);
            }
            self.tape.indexes.insert((functor, mask), Index { covered: self.tape.len(), ..index });
        }
        let positions = self.tape.indexes.get(&(functor, mask))?.positions.get(&hash)?;
        let next = positions.partition_point(|&position| position < range.start);
        positions.get(next).copied().filter(|&position| position < range.end)
    }

    /// Takes back the tape's entries from `length` on.
    pub(crate) fn truncate_tape(&mut self, length: usize) {
        let mut indexes = std::mem::take(&mut self.tape.indexes);
        for (&(functor, mask), index) in &mut indexes {
            for (_, hash) in self.hashes(functor, mask, length..index.covered) {
                index.positions.get_mut(&hash).and_then(SmallVec::pop);
            }
            index.covered = index.covered.min(length);
        }
        self.tape.indexes = indexes;
        self.tape.entries.truncate(length - self.tape.forgotten);
    }
}
