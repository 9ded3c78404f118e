//! Terms kept outside the heap, where backtracking and garbage collection do not reach them.

use std::sync::Arc;

use dmod_syntax::Number;
use hashbrown::HashMap;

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

    /// Whether a ground term matches this pattern, if the pattern is a structure of immediates and distinct
    /// variables.
    #[inline]
    pub fn matches_simply(self, term: Packed<'_>) -> Option<bool> {
        let (wanted, found) =
            (self.cells.get(1..).filter(|_| self.root().is(Tag::Struct))?, &term.cells[1..]);
        let mut cells = (1..).zip(wanted).filter(|&(at, &cell)| cell != Cell::new(Tag::Var, at));
        cells.try_fold(true, |same, (at, cell)| {
            cell.is_immediate().then(|| same && found.get(at - 1) == Some(cell))
        })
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

const INLINE_CELLS: usize = 7;
/// Bounds the walk along a list that may be cyclic.
const SIMPLE_LIST_CELLS: usize = 256;

/// An owned copy of a term. A structure of up to five simple arguments needs no allocation.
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
    Cells(Arc<[Cell]>),
    WithObjects(Arc<Record>),
}

impl Shared {
    #[inline]
    pub(crate) fn new(term: Packed<'_>) -> Shared {
        Shared(match *term.cells {
            [cell] if cell.is_immediate() => Sharing::Immediate(cell),
            _ if term.objects.is_empty() => Sharing::Cells(term.cells.into()),
            _ => Sharing::WithObjects(Arc::new(Record::new(term))),
        })
    }

    #[inline]
    pub fn as_immediate(&self) -> Option<Cell> {
        if let Sharing::Immediate(cell) = self.0 { Some(cell) } else { None }
    }

    #[inline]
    pub fn packed(&self) -> Packed<'_> {
        match &self.0 {
            Sharing::Immediate(cell) => Packed { cells: std::slice::from_ref(cell), objects: &[] },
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

    pub fn record(&mut self, term: Cell) -> Record {
        self.record_flat(term).map_or_else(|| self.with_packed(term, Record::new), |flat| flat.0)
    }

    /// A copy of a small structure whose arguments are all immediate, and the last of those.
    #[inline(always)]
    pub fn record_flat(&self, term: Cell) -> Option<(Record, Cell)> {
        let functor = *self.cells.get(term.index()).filter(|_| term.is(Tag::Struct))?;
        let arity = Some(Functor::from_cell(functor).arity()).filter(|arity| arity + 2 <= INLINE_CELLS)?;
        let (mut cells, mut last) = ([Cell::new(Tag::Struct, 1); INLINE_CELLS], functor);
        cells[1] = functor;
        for (copy, &argument) in cells[2..].iter_mut().zip(&self.cells[term.index() + 1..][..arity]) {
            last = Some(self.deref(argument)).filter(|cell| cell.is_immediate())?;
            *copy = last;
        }
        Some((Record(Storage::Inline(arity as u8 + 2, cells)), last))
    }

    /// Packs a term for as long as `keep` needs it.
    #[inline]
    pub(super) fn with_packed<R>(&mut self, term: Cell, keep: impl FnOnce(Packed<'_>) -> R) -> R {
        let mut buffer = std::mem::take(&mut self.scratch);
        buffer.cells.clear();
        if !self.pack_simple_list(term, &mut buffer.cells) {
            self.pack(term, &mut buffer);
        }
        let kept = keep(buffer.packed());
        if !buffer.objects.is_empty() {
            buffer.objects.clear();
        }
        self.scratch = buffer;
        kept
    }

    /// Packs a short list of immediates, such as a queue, without the bookkeeping that other terms need.
    #[inline]
    fn pack_simple_list(&self, mut list: Cell, out: &mut Vec<Cell>) -> bool {
        out.push(Cell::new(Tag::List, 1));
        while list.is(Tag::List) && out.len() < SIMPLE_LIST_CELLS && self.cells[list.index()].is_immediate() {
            let head = self.cells[list.index()];
            list = self.cells[list.index() + 1];
            out.extend_from_slice(&[
                head,
                if list == Cell::NIL { list } else { Cell::new(Tag::List, out.len() + 2) },
            ]);
        }
        let is_packed = list == Cell::NIL && out.len() > 1;
        if !is_packed {
            out.clear();
        }
        is_packed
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
            let cell = out.cells[next];
            if cell.is_immediate() && !cell.is(Tag::Mark) {
                next += 1;
                continue;
            }
            let cell = self.deref(cell);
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
                    if placed == copy && cell.is(Tag::List) {
                        out.cells.extend_from_slice(&[self.cells[at], self.cells[at + 1]]);
                    } else if placed == copy {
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
