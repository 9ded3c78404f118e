//! Packs the usual event or value quickly: one that is small and ground, with no slice or large number in it.

use super::record::{INLINE_CELLS, SHARED_INLINE_CELLS, Sharing, Storage};
use super::{Cell, Functor, Heap, Record, Shared, Tag};

/// Too few for a list that belongs in a vector.
const ROOM: usize = 64;

/// Such a term, laid out as any other packed term is.
pub struct Plain {
    cells: [Cell; ROOM],
    length: usize,
}

impl Default for Plain {
    fn default() -> Plain {
        Plain { cells: [Cell::NIL; ROOM], length: 0 }
    }
}

impl Plain {
    /// The first cells, of which any past the term's own mean nothing.
    #[inline(always)]
    fn first<const N: usize>(&self) -> [Cell; N] {
        std::array::from_fn(|at| self.cells[at])
    }

    #[inline(always)]
    pub fn record(&self) -> Record {
        Record(match self.length {
            length @ ..=INLINE_CELLS => Storage::Inline(length as u8, self.first()),
            length => Storage::Boxed(self.cells[..length].into(), Box::default()),
        })
    }

    /// Replaces a record in place, which spares building one and moving it.
    #[inline(always)]
    pub fn overwrite(&self, record: &mut Record) {
        match &mut record.0 {
            Storage::Inline(length, cells) if self.length <= INLINE_CELLS => {
                (*length, *cells) = (self.length as u8, self.first());
            }
            _ => *record = self.record(),
        }
    }

    /// Whether a record holds this term, laid out alike.
    #[inline(always)]
    pub fn is_in(&self, record: &Record) -> bool {
        let cells = record.packed().cells;
        cells.len() == self.length && cells.iter().zip(&self.cells).all(|(a, b)| a == b)
    }

    /// A word that equal terms share, and others with another functor or first argument seldom do.
    #[inline(always)]
    pub fn rough_hash(&self) -> u64 {
        super::node::mix(self.cells[1].bits(), self.cells[2].bits())
    }

    #[inline(always)]
    pub(super) fn share(&self) -> Shared {
        Shared(match self.length {
            SHARED_INLINE_CELLS => Sharing::Inline(self.first()),
            length => Sharing::Cells(self.cells[..length].into()),
        })
    }

    /// The last argument of the term, if it is a structure.
    #[inline(always)]
    pub fn last_argument(&self) -> Option<Cell> {
        self.cells[0]
            .is(Tag::Struct)
            .then(|| self.cells[(1 + Functor::from_cell(self.cells[1]).arity()) % ROOM])
    }

    /// Copies a structure whose arguments are all immediate.
    #[inline(always)]
    fn pack_flat(&mut self, heap: &[Cell], term: Cell) -> Option<()> {
        let from = heap.get(term.index()..).filter(|_| term.is(Tag::Struct))?;
        self.length = 2 + Functor::from_cell(*from.first()?).arity();
        self.cells[0] = term.with_index(1);
        let mut pairs = self.cells.get_mut(1..self.length)?.iter_mut().zip(from);
        pairs.try_for_each(|(copy, &cell)| cell.is_immediate().then(|| *copy = cell))
    }

    /// Copies breadth first, with the output as the queue.
    #[inline(never)]
    fn pack_any(&mut self, heap: &[Cell], mut cell: Cell) -> Option<()> {
        let (out, mut next, mut length) = (&mut self.cells, 0, 1);
        loop {
            let at = cell.index();
            if cell.is(Tag::List) {
                out[next % ROOM] = cell.with_index(length);
                *out.get_mut(length..)?.first_chunk_mut::<2>()? = *heap.get(at..)?.first_chunk()?;
                length += 2;
            } else if cell.is(Tag::Struct) {
                let extent = 1 + Functor::from_cell(heap[at]).arity();
                out[next % ROOM] = cell.with_index(length);
                out.get_mut(length..length + extent)?.copy_from_slice(&heap[at..at + extent]);
                length += extent;
            } else if cell.is_var() && heap[at] != cell {
                cell = heap[at];
                continue;
            } else {
                out[next % ROOM] = Some(cell).filter(|cell| cell.is_immediate())?;
            }
            loop {
                next += 1;
                cell = out[next % ROOM];
                if next == length {
                    self.length = length;
                    return Some(());
                } else if !cell.is_immediate() {
                    break;
                }
            }
        }
    }
}

impl Heap {
    /// Packs a term if it is plain. The copy lasts until the next call.
    #[inline(always)]
    pub fn pack_plain(&mut self, term: Cell) -> Option<&Plain> {
        self.plain.pack_flat(&self.cells, term).or_else(|| self.plain.pack_any(&self.cells, term))?;
        Some(&self.plain)
    }
}
