//! Terms kept outside the heap, where backtracking and garbage collection do not reach them.

use std::sync::Arc;

use dmod_syntax::Number;
use hashbrown::HashMap;

use super::{Cell, Functor, Heap, Mark, Node, Object, Tag};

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
    pub fn node(self, heap: &'a Heap) -> Node<'a> {
        Node::new(self, heap, self.root())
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

const INLINE_CELLS: usize = 11;
const SHARED_INLINE_CELLS: usize = 3;

/// An owned copy of a term. One with a few simple arguments, or one short list among them, needs no allocation.
#[derive(Clone)]
pub struct Record(Storage);

#[derive(Clone)]
enum Storage {
    Inline(u8, [Cell; INLINE_CELLS]),
    Boxed(Box<[Cell]>, Box<[Object]>),
}

impl Record {
    #[inline]
    fn new(term: Packed<'_>) -> Record {
        if term.cells.len() > INLINE_CELLS || !term.objects.is_empty() {
            return Record(Storage::Boxed(term.cells.into(), term.objects.into()));
        }
        Record(Storage::Inline(
            term.cells.len() as u8,
            std::array::from_fn(|at| term.cells.get(at).copied().unwrap_or(Cell::NIL)),
        ))
    }

    #[inline]
    pub fn packed(&self) -> Packed<'_> {
        match &self.0 {
            Storage::Inline(length, cells) => Packed { cells: &cells[..usize::from(*length)], objects: &[] },
            Storage::Boxed(cells, objects) => Packed { cells, objects },
        }
    }
}

/// A copy of a term that is cheap to clone.
#[derive(Clone)]
pub struct Shared(Sharing);

#[derive(Clone)]
enum Sharing {
    Immediate(Cell),
    /// A structure of one simple argument, or a list of one.
    Inline([Cell; SHARED_INLINE_CELLS]),
    Cells(Arc<[Cell]>),
    WithObjects(Arc<Record>),
}

impl Shared {
    #[inline]
    pub(crate) fn new(term: Packed<'_>) -> Shared {
        Shared(match *term.cells {
            [cell] if cell.is_immediate() => Sharing::Immediate(cell),
            [a, b, c] if term.objects.is_empty() => Sharing::Inline([a, b, c]),
            _ if term.objects.is_empty() => Sharing::Cells(term.cells.into()),
            _ => Sharing::WithObjects(Arc::new(Record::new(term))),
        })
    }

    #[inline(always)]
    pub fn immediate(term: Cell) -> Option<Shared> {
        term.is_immediate().then(|| Shared(Sharing::Immediate(term)))
    }

    #[inline]
    pub fn as_immediate(&self) -> Option<Cell> {
        if let Sharing::Immediate(cell) = self.0 { Some(cell) } else { None }
    }

    /// Whether it is the same as a lasting term.
    #[inline]
    pub fn is(&self, term: Cell, heap: &Heap) -> bool {
        match self.0 {
            Sharing::Immediate(cell) => cell == term,
            Sharing::Inline([root, functor, argument]) if root.is(Tag::Struct) && argument.is_immediate() => {
                heap.open(term, Functor::from_cell(functor)) == Some([argument])
            }
            _ => self.packed().node(heap).equals(heap.node(term)),
        }
    }

    #[inline]
    pub fn packed(&self) -> Packed<'_> {
        match &self.0 {
            Sharing::Immediate(cell) => Packed { cells: std::slice::from_ref(cell), objects: &[] },
            Sharing::Inline(cells) => Packed { cells, objects: &[] },
            Sharing::Cells(cells) => Packed { cells, objects: &[] },
            Sharing::WithObjects(record) => record.packed(),
        }
    }
}

impl From<Record> for Shared {
    fn from(record: Record) -> Shared {
        Shared::new(record.packed())
    }
}

impl Heap {
    /// Copies a packed term onto the heap, with fresh variables.
    #[inline]
    pub fn load(&mut self, term: Packed<'_>) -> Cell {
        append(&mut self.cells, &mut self.objects, term)
    }

    #[inline(always)]
    pub fn load_shared(&mut self, term: &Shared) -> Cell {
        match term.0 {
            Sharing::Immediate(cell) => cell,
            Sharing::Inline(cells) => {
                let base = self.cells.len();
                self.cells.extend(cells.map(|cell| cell.relocated(base)));
                cells[0].relocated(base)
            }
            _ => self.load(term.packed()),
        }
    }

    pub fn record(&mut self, term: Cell) -> Record {
        self.with_packed(term, Record::new)
    }

    /// Packs a term for as long as `keep` needs it.
    #[inline]
    pub(super) fn with_packed<R>(&mut self, term: Cell, keep: impl FnOnce(Packed<'_>) -> R) -> R {
        let mut buffer = std::mem::take(&mut self.scratch);
        buffer.cells.clear();
        self.pack(term, &mut buffer);
        let kept = keep(buffer.packed());
        if !buffer.objects.is_empty() {
            buffer.objects.clear();
        }
        self.scratch = buffer;
        kept
    }

    pub fn copy(&mut self, term: Cell) -> Cell {
        let record = self.record(term);
        self.load(record.packed())
    }

    /// Appends a copy of `term` to `out`, root first.
    pub(crate) fn pack(&mut self, term: Cell, out: &mut Buffer) {
        self.pack_above(Mark::default(), term, out);
    }

    /// The same for the part of it that lies above a mark, with addresses as though `out` began there.
    pub(super) fn pack_above(&mut self, floor: Mark, term: Cell, out: &mut Buffer) {
        let (cells, objects) = (out.cells.len(), out.objects.len());
        // A copy larger than the heap repeats subterms, perhaps for ever, so start again and share them.
        let limit = cells + self.size_above(floor) + 16;
        if !self.scan(floor, term, out, limit, |_, copy| copy) {
            out.cells.truncate(cells);
            out.objects.truncate(objects);
            let mut copies = HashMap::new();
            self.scan(floor, term, out, usize::MAX, |original, copy| *copies.entry(original).or_insert(copy));
        }
    }

    /// Copies breadth first, with the output as the queue. `place` may redirect a copy to an earlier one.
    #[inline]
    fn scan(
        &mut self,
        floor: Mark,
        term: Cell,
        out: &mut Buffer,
        limit: usize,
        mut place: impl FnMut(Cell, Cell) -> Cell,
    ) -> bool {
        let mut next = out.cells.len();
        out.cells.push(term);
        while next < out.cells.len() && next < limit {
            let cell = out.cells[next];
            if cell.is_immediate() && !cell.is(Tag::Mark) {
                next += 1;
                continue;
            }
            let cell = self.deref(cell);
            let at = cell.index();
            out.cells[next] = match cell.tag() {
                Tag::Var => {
                    self.cells[at] = Cell::new(Tag::Mark, floor.cells + next);
                    self.marked.push(at);
                    Cell::new(Tag::Var, floor.cells + next)
                }
                Tag::Mark => Cell::new(Tag::Var, at),
                Tag::Struct | Tag::List | Tag::Slice if at >= floor.cells => {
                    let copy = cell.with_index(floor.cells + out.cells.len());
                    let placed = place(cell, copy);
                    if placed == copy && cell.is(Tag::List) {
                        out.cells.extend_from_slice(&[self.cells[at], self.cells[at + 1]]);
                    } else if placed == copy {
                        out.cells.extend_from_slice(&self.cells[at..at + self.extent(cell)]);
                    }
                    placed
                }
                Tag::Object if at >= floor.objects => {
                    out.objects.push(self.objects[at].clone());
                    cell.with_index(floor.objects + out.objects.len() - 1)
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
fn append(cells: &mut Vec<Cell>, objects: &mut Vec<Object>, term: Packed<'_>) -> Cell {
    if let &[cell] = term.cells
        && cell.is_immediate()
    {
        return cell;
    }
    let base = cells.len();
    cells.extend(term.cells.iter().map(|&cell| cell.relocated(base)));
    if !term.objects.is_empty() {
        for cell in cells[base..].iter_mut().filter(|cell| cell.is(Tag::Object)) {
            *cell = cell.shifted(objects.len());
        }
        objects.extend_from_slice(term.objects);
    }
    cells[base]
}
