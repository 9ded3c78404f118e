//! An append-only sequence of ground terms, whose ranges unify like lists.

use std::ops::Range;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::node::mix;
use super::{Cell, Functor, Node, Object, Packed};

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
    pub probes: Vec<Probe>,
}

/// The positions of one functor's entries, by the hash of some arguments.
#[derive(Default)]
struct Index {
    positions: HashMap<u64, SmallVec<[usize; 2]>>,
    covered: usize,
}

#[derive(Default)]
pub struct Tape {
    cells: Vec<Cell>,
    objects: Vec<Object>,
    /// Where each kept entry starts in `cells`.
    starts: Vec<usize>,
    /// The position of the entry that each object belongs to. Few entries have any.
    owners: Vec<usize>,
    forgotten: usize,
    indexes: HashMap<(Functor, u32), Index>,
    /// Whether old entries may be forgotten, so that no view may be made that its owner did not hand out.
    pub forgetful: bool,
    tracking: bool,
    /// Whether ranges that stop short of the end are tracked too.
    tracking_past: bool,
    read_everything: std::cell::Cell<bool>,
    probes: Vec<Probe>,
}

/// A range this short is searched without an index.
const SHORT_RANGE: usize = 8;

impl Tape {
    /// How many entries have been appended, forgotten ones included.
    #[inline]
    pub fn len(&self) -> usize {
        self.forgotten + self.starts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The position of the oldest entry that is still kept.
    #[inline]
    pub fn first(&self) -> usize {
        self.forgotten
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Packed<'_>) {
        if !entry.objects.is_empty() {
            self.push_objects(entry.objects);
        }
        self.starts.push(self.cells.len());
        self.cells.extend_from_slice(entry.cells);
    }

    #[inline(never)]
    fn push_objects(&mut self, objects: &[Object]) {
        self.objects.extend_from_slice(objects);
        self.owners.resize(self.objects.len(), self.len());
    }

    #[inline]
    fn start(&self, position: usize) -> usize {
        self.starts.get(position - self.forgotten).copied().unwrap_or(self.cells.len())
    }

    fn objects_before(&self, position: usize) -> usize {
        self.owners.partition_point(|&owner| owner < position)
    }

    #[inline(never)]
    fn objects_of(&self, position: usize) -> &[Object] {
        let start = self.objects_before(position);
        &self.objects[start..][..self.owners[start..].iter().take_while(|&&owner| owner == position).count()]
    }

    #[inline(always)]
    fn entry<'a>(&'a self, position: usize, cells: &'a [Cell]) -> Packed<'a> {
        Packed { cells, objects: if self.objects.is_empty() { &[] } else { self.objects_of(position) } }
    }

    /// The entry at a position from [`Tape::first`] up to the length.
    #[inline]
    pub fn get(&self, position: usize) -> Packed<'_> {
        self.entry(position, &self.cells[self.starts[position - self.forgotten]..self.start(position + 1)])
    }

    /// The last entry, which there must be.
    #[inline(always)]
    pub fn latest(&self) -> Packed<'_> {
        self.entry(self.len() - 1, &self.cells[self.starts[self.starts.len() - 1]..])
    }

    #[inline]
    pub fn node(&self, position: usize) -> Node<'_> {
        self.get(position).node(self)
    }

    /// Takes back the entries from `length` on.
    pub fn truncate(&mut self, length: usize) {
        let mut indexes = std::mem::take(&mut self.indexes);
        for (&(functor, mask), index) in &mut indexes {
            for (_, hash) in self.hashes(functor, mask, length..index.covered) {
                index.positions.get_mut(&hash).and_then(SmallVec::pop);
            }
            index.covered = index.covered.min(length);
        }
        self.indexes = indexes;
        self.cells.truncate(self.start(length));
        self.objects.truncate(self.objects_before(length));
        self.owners.truncate(self.objects.len());
        self.starts.truncate(length - self.forgotten);
    }

    /// Frees the entries before `position`. The caller must know that nothing can read them.
    pub fn forget(&mut self, position: usize) {
        let (cells, objects) = (self.start(position), self.objects_before(position));
        self.cells.drain(..cells);
        self.objects.drain(..objects);
        self.owners.drain(..objects);
        self.starts.drain(..position - self.forgotten);
        for start in &mut self.starts {
            *start -= cells;
        }
        self.forgotten = position;
        self.indexes.clear();
    }

    fn hashes(&self, functor: Functor, mask: u32, range: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
        range
            .filter(move |&position| self.node(position).functor() == Some(functor))
            .filter_map(move |position| Some((position, Probe::with_mask(self.node(position), mask)?.hash)))
    }

    /// The first position in `range` whose entry may match the probe's pattern.
    pub fn find(&mut self, probe: Probe, range: Range<usize>) -> Option<usize> {
        if self.tracking
            && (self.tracking_past || range.end == self.len())
            && self.probes.last() != Some(&probe)
        {
            self.probes.push(probe);
        }
        let Probe { functor, mask, hash } = probe;
        if range.len() <= SHORT_RANGE {
            return self.hashes(functor, mask, range).find(|entry| entry.1 == hash).map(|entry| entry.0);
        }
        if self.indexes.get(&(functor, mask)).is_none_or(|index| index.covered < range.end) {
            let mut index = self.indexes.remove(&(functor, mask)).unwrap_or_default();
            for (position, hash) in self.hashes(functor, mask, index.covered.max(self.forgotten)..self.len())
            {
                index.positions.entry(hash).or_default().push(position);
            }
            self.indexes.insert((functor, mask), Index { covered: self.len(), ..index });
        }
        let positions = self.indexes.get(&(functor, mask))?.positions.get(&hash)?;
        let next = positions.partition_point(|&position| position < range.start);
        positions.get(next).copied().filter(|&position| position < range.end)
    }

    /// Starts to note what is read.
    pub fn track_reads(&mut self, past_too: bool) {
        (self.tracking, self.tracking_past) = (true, past_too);
        self.read_everything.set(false);
        self.probes.clear();
    }

    /// What has been read since [`Tape::track_reads`].
    pub fn take_reads(&mut self) -> Reads {
        (self.tracking, self.tracking_past) = (false, false);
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
