//! Lasting terms: ground ones at the bottom of the heap, below every query.
//!
//! They hold no variable, bound or not, and never change. So one word can refer to such a term from anywhere, and a
//! query can use it without a copy. A query's results join them through a [`Rescue`], and their owner reclaims those
//! that it no longer needs with [`Heap::collect`].

use super::heap::Mark;
use super::{Buffer, Cell, Functor, Heap, Tag};

/// Terms that a query has built, on their way down to where the heap ended before it.
pub struct Rescue {
    floor: Mark,
    saved: Buffer,
}

/// Copies the lasting terms that are still needed, by Cheney's algorithm.
pub struct Collector<'a> {
    heap: &'a mut Heap,
    floor: Mark,
    survivors: Buffer,
    /// For each object above the floor, one more than its new index.
    moved_objects: Vec<usize>,
}

impl Rescue {
    /// Grows with each term that is saved.
    pub fn size(&self) -> usize {
        self.saved.cells.len()
    }

    /// Whether a variable is among what has been saved since the rescue had this size. Such a term must not last.
    pub fn has_variables_since(&self, size: usize) -> bool {
        self.saved.cells[size..].iter().any(|cell| cell.is_var())
    }
}

impl Heap {
    /// Every term on the heap must be lasting, or no longer in use.
    pub fn begin_rescue(&mut self) -> Rescue {
        Rescue { floor: self.mark(), saved: std::mem::take(&mut self.spare) }
    }

    /// Copies what is new of a term. The result is valid once the rescue has been finished.
    pub fn rescue(&mut self, term: Cell, rescue: &mut Rescue) -> Cell {
        let term = self.deref(term);
        if term.is_immediate() {
            return term;
        }
        let root = rescue.size();
        self.pack_above(rescue.floor, term, &mut rescue.saved);
        rescue.saved.cells[root]
    }

    /// Replaces all that has been built since the rescue began by what it has saved.
    pub fn finish_rescue(&mut self, Rescue { floor, saved }: Rescue) {
        self.replace_above(floor, saved);
    }

    fn replace_above(&mut self, floor: Mark, mut terms: Buffer) {
        self.release(floor);
        self.cells.append(&mut terms.cells);
        self.objects.append(&mut terms.objects);
        self.spare = terms;
    }

    /// Drops the terms above `floor`, but for the tape's entries from position `first` on and those that `roots`
    /// keeps. No query may be open.
    pub fn collect(&mut self, floor: Mark, first: usize, roots: impl FnOnce(&mut Collector<'_>)) {
        let mut entries = std::mem::take(&mut self.tape.entries);
        let skipped = first.saturating_sub(self.tape.first());
        let mut collector = Collector {
            survivors: std::mem::take(&mut self.spare),
            moved_objects: vec![0; self.objects.len() - floor.objects],
            heap: self,
            floor,
        };
        for entry in &mut entries[skipped..] {
            collector.keep(entry);
        }
        roots(&mut collector);
        let survivors = collector.survivors;
        self.tape.entries = entries;
        self.replace_above(floor, survivors);
    }
}

impl Collector<'_> {
    /// Keeps a term, and gives the cell its new address. Each cell may be handed over only once.
    #[inline]
    pub fn keep(&mut self, root: &mut Cell) {
        if !root.is_immediate() && !root.is_var() {
            *root = self.copy_all(*root);
        }
    }

    fn copy_all(&mut self, root: Cell) -> Cell {
        let mut next = self.survivors.cells.len();
        let moved = self.forward(root);
        while let Some(&cell) = self.survivors.cells.get(next) {
            if !cell.is_immediate() {
                self.survivors.cells[next] = self.forward(cell);
            }
            next += 1;
        }
        moved
    }

    /// Copies the cells that a pointer leads to, and leaves their new address in the first of them.
    #[inline(always)]
    fn forward(&mut self, pointer: Cell) -> Cell {
        let at = pointer.index();
        if pointer.is(Tag::Object) {
            return self.forward_object(pointer);
        } else if at < self.floor.cells {
            return pointer;
        }
        let cells = &mut self.heap.cells;
        let first = cells[at];
        if first.is(Tag::Mark) {
            return pointer.with_index(first.index());
        }
        let address = self.floor.cells + self.survivors.cells.len();
        if pointer.is(Tag::List) {
            self.survivors.cells.extend([first, cells[at + 1]]);
        } else {
            let extent = if pointer.is(Tag::Struct) { 1 + Functor::from_cell(first).arity() } else { 3 };
            self.survivors.cells.extend(cells[at..at + extent].iter().copied());
        }
        cells[at] = Cell::new(Tag::Mark, address);
        pointer.with_index(address)
    }

    fn forward_object(&mut self, object: Cell) -> Cell {
        let Some(offset) = object.index().checked_sub(self.floor.objects) else { return object };
        if self.moved_objects[offset] == 0 {
            self.survivors.objects.push(self.heap.objects[object.index()].clone());
            self.moved_objects[offset] = self.floor.objects + self.survivors.objects.len();
        }
        object.with_index(self.moved_objects[offset] - 1)
    }
}
