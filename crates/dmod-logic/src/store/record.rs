//! Terms kept outside the heap, where backtracking and garbage collection do not reach them.

use std::sync::Arc;

use dmod_syntax::Number;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Cell, Functor, Heap, Node, Object, Tag, Tape};

/// Cells laid out as on the heap, and the objects that they refer to. The first cell is the term.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    pub(crate) cells: &'a [Cell],
    pub(crate) objects: &'a [Object],
}

impl<'a> Packed<'a> {
    #[inline]
    pub fn root(self) -> Cell {
        self.cells[0]
    }

    #[inline]
    pub fn node(self, tape: &'a Tape) -> Node<'a> {
        Node::new(self, tape, self.root())
    }

    #[inline]
    pub fn is_ground(self) -> bool {
        !self.cells.iter().any(|cell| cell.is_var())
    }

    pub fn bytes(self) -> usize {
        size_of_val(self.cells) + self.objects.iter().map(Object::bytes).sum::<usize>()
    }

    #[inline]
    pub fn number(self, cell: Cell) -> Option<Number> {
        match cell.tag() {
            Tag::Int => cell.as_small_int().map(Number::Int),
            Tag::Float => cell.as_float().map(Number::Float),
            Tag::Object => match &self.objects[cell.index()] {
                Object::Number(number) => Some(number.clone()),
                _ => None,
            },
            _ => None,
        }
    }

    #[inline]
    pub fn functor(self, cell: Cell) -> Option<Functor> {
        match cell.tag() {
            Tag::Struct => Some(Functor::from_cell(self.cells[cell.index()])),
            Tag::List | Tag::Slice => Some(Functor::LIST),
            _ => cell.as_atom().map(|name| Functor::new(name, 0)),
        }
    }

    #[inline]
    pub fn args(self, cell: Cell) -> &'a [Cell] {
        let at = cell.index();
        match cell.tag() {
            Tag::Struct => &self.cells[at + 1..=at + Functor::from_cell(self.cells[at]).arity()],
            Tag::List => &self.cells[at..at + 2],
            _ => &[],
        }
    }
}

/// Room for packed terms, which can be cleared and used again.
#[derive(Default)]
pub(crate) struct Buffer {
    pub cells: Vec<Cell>,
    pub objects: Vec<Object>,
}

impl Buffer {
    pub fn packed(&self) -> Packed<'_> {
        Packed { cells: &self.cells, objects: &self.objects }
    }
}

/// An owned copy of a term. A structure of up to four simple arguments needs no allocation.
#[derive(Clone, Default)]
pub struct Record {
    cells: SmallVec<[Cell; 6]>,
    objects: Option<Arc<Vec<Object>>>,
}

impl Record {
    #[inline]
    pub fn packed(&self) -> Packed<'_> {
        Packed { cells: &self.cells, objects: self.objects.as_deref().map_or(&[], Vec::as_slice) }
    }
}

/// A copy of a term that is cheap to clone.
#[derive(Clone)]
pub struct Shared {
    immediate: Cell,
    record: Option<Arc<Record>>,
}

impl Shared {
    #[inline]
    pub fn packed(&self) -> Packed<'_> {
        match &self.record {
            Some(record) => record.packed(),
            None => Packed { cells: std::slice::from_ref(&self.immediate), objects: &[] },
        }
    }

    #[inline]
    pub(crate) fn immediate(cell: Cell) -> Shared {
        Shared { immediate: cell, record: None }
    }
}

impl From<Record> for Shared {
    fn from(record: Record) -> Shared {
        match record.cells[..] {
            [cell] if cell.is_immediate() => Shared::immediate(cell),
            _ => Shared { immediate: Cell::NIL, record: Some(Arc::new(record)) },
        }
    }
}

impl Heap {
    /// Copies a packed term onto the heap, with fresh variables.
    #[inline]
    pub fn load(&mut self, term: Packed<'_>) -> Cell {
        append(&mut self.cells, &mut self.objects, term)
    }

    #[inline]
    pub fn record(&mut self, term: Cell) -> Record {
        let mut buffer = std::mem::take(&mut self.scratch);
        buffer.cells.clear();
        self.pack(term, &mut buffer);
        let objects = (!buffer.objects.is_empty()).then(|| Arc::new(buffer.objects.drain(..).collect()));
        let record = Record { cells: SmallVec::from_slice(&buffer.cells), objects };
        self.scratch = buffer;
        record
    }

    pub fn copy(&mut self, term: Cell) -> Cell {
        let record = self.record(term);
        self.load(record.packed())
    }

    /// Appends a copy of `term` to `out`, root first.
    pub(crate) fn pack(&mut self, term: Cell, out: &mut Buffer) {
        let (cells, objects) = (out.cells.len(), out.objects.len());
        // A copy larger than the heap repeats subterms, perhaps for ever, so start again and share them.
        if !self.scan(term, out, cells + self.cells.len() + 16, |_, copy| copy) {
            out.cells.truncate(cells);
            out.objects.truncate(objects);
            let mut copies = HashMap::new();
            self.scan(term, out, usize::MAX, |original, copy| *copies.entry(original).or_insert(copy));
        }
    }

    /// Copies breadth first, with the output as the queue. `place` may redirect a copy to an earlier one.
    #[inline]
    fn scan(
        &mut self,
        term: Cell,
        out: &mut Buffer,
        limit: usize,
        mut place: impl FnMut(Cell, Cell) -> Cell,
    ) -> bool {
        let mut next = out.cells.len();
        out.cells.push(term);
        while next < out.cells.len() && next < limit {
            let cell = self.deref(out.cells[next]);
            let at = cell.index();
            out.cells[next] = match cell.tag() {
                Tag::Var => {
                    self.cells[at] = Cell::new(Tag::Mark, next);
                    self.marked.push(at);
                    Cell::new(Tag::Var, next)
                }
                Tag::Mark => Cell::new(Tag::Var, at),
                Tag::Struct | Tag::List | Tag::Slice => {
                    let copy = cell.with_index(out.cells.len());
                    let placed = place(cell, copy);
                    if placed == copy {
                        out.cells.extend_from_slice(&self.cells[at..at + self.extent(cell)]);
                    }
                    placed
                }
                Tag::Object => {
                    out.objects.push(self.objects[at].clone());
                    cell.with_index(out.objects.len() - 1)
                }
                _ => cell,
            };
            next += 1;
        }
        while let Some(at) = self.marked.pop() {
            self.cells[at] = Cell::new(Tag::Var, at);
        }
        next == out.cells.len()
    }

    /// How many cells a pointer leads to.
    #[inline]
    pub(crate) fn extent(&self, pointer: Cell) -> usize {
        match pointer.tag() {
            Tag::Struct => 1 + Functor::from_cell(self.cells[pointer.index()]).arity(),
            Tag::List => 2,
            Tag::Slice => 3,
            _ => 1,
        }
    }
}

/// Appends a packed term to another space, and returns its root there.
#[inline]
pub(super) fn append(cells: &mut Vec<Cell>, objects: &mut Vec<Object>, term: Packed<'_>) -> Cell {
    if let &[cell] = term.cells
        && cell.is_immediate()
    {
        return cell;
    }
    let base = cells.len();
    cells.extend(term.cells.iter().map(|&cell| cell.shifted(if cell.is_pointer() { base } else { 0 })));
    if !term.objects.is_empty() {
        for cell in cells[base..].iter_mut().filter(|cell| cell.is(Tag::Object)) {
            *cell = cell.shifted(objects.len());
        }
        objects.extend_from_slice(term.objects);
    }
    cells[base]
}
