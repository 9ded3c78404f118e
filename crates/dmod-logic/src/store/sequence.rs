//! Slices: lists whose elements are kept in the tape or in a persistent vector.
//!
//! A slice unifies like the list of its elements. Its length, its parts and its joins take O(1) on the tape
//! and O(log n) on a vector.

use std::ops::Range;
use std::sync::Arc;

use super::vector::Vector;
use super::{Cell, Heap, Object, Packed, Probe, Tag, Tape};

#[derive(Clone, Copy)]
pub(super) struct Slice {
    /// `[]` for the tape, else a vector object.
    origin: Cell,
    pub start: usize,
    pub end: usize,
}

pub(super) enum Source<'a> {
    Tape,
    Vector(&'a Arc<Vector>),
}

impl Slice {
    #[inline]
    pub fn at(space: Packed<'_>, cell: Cell) -> Slice {
        let fields = &space.cells[cell.index()..cell.index() + 3];
        Slice { origin: fields[0], start: fields[1].index(), end: fields[2].index() }
    }

    pub fn len(self) -> usize {
        self.end - self.start
    }

    #[inline]
    pub fn source(self, space: Packed<'_>) -> Source<'_> {
        match self.origin.is(Tag::Object).then(|| &space.objects[self.origin.index()]) {
            Some(Object::Vector(vector)) => Source::Vector(vector),
            _ => Source::Tape,
        }
    }

    pub(super) fn is_view(self) -> bool {
        self.origin == Cell::NIL
    }

    #[inline]
    pub fn note_read(self, tape: &Tape) {
        if self.is_view() {
            tape.note_read(self.end);
        }
    }

    pub fn is_same(self, space: Packed<'_>, other: Slice, other_space: Packed<'_>) -> bool {
        (self.start, self.end) == (other.start, other.end)
            && match (self.source(space), other.source(other_space)) {
                (Source::Tape, Source::Tape) => true,
                (Source::Vector(a), Source::Vector(b)) => Arc::ptr_eq(a, b),
                _ => false,
            }
    }
}

impl Heap {
    #[inline]
    pub(super) fn make_slice(&mut self, origin: Cell, range: Range<usize>) -> Cell {
        if range.is_empty() {
            return Cell::NIL;
        }
        let slice = Cell::new(Tag::Slice, self.cells.len());
        self.cells.extend_from_slice(&[origin, Cell::count(range.start), Cell::count(range.end)]);
        slice
    }

    #[inline]
    pub(super) fn slice(&self, cell: Cell) -> Option<Slice> {
        let cell = self.deref(cell);
        cell.is(Tag::Slice).then(|| Slice::at(self.space(), cell))
    }

    /// The list of the tape's entries in a range.
    #[inline]
    pub fn view(&mut self, range: Range<usize>) -> Cell {
        self.make_slice(Cell::NIL, range)
    }

    /// The range of the tape that a term is a view of. This does not count as reading it.
    #[inline]
    pub fn view_range(&self, cell: Cell) -> Option<Range<usize>> {
        self.slice(cell).filter(|slice| slice.is_view()).map(|slice| slice.start..slice.end)
    }

    fn slice_element(&mut self, slice: Slice, offset: usize) -> Cell {
        match slice.source(self.space()) {
            Source::Tape => self.tape.get(slice.start + offset),
            Source::Vector(vector) => {
                let element = vector[slice.start + offset].clone();
                self.load_shared(&element)
            }
        }
    }

    /// Dereferences a term, and turns a slice into a list cell whose tail is the rest of the slice.
    #[inline]
    pub(crate) fn expose(&mut self, cell: Cell) -> Cell {
        self.slice(cell).map_or(self.deref(cell), |slice| self.expose_slice(slice))
    }

    #[inline(never)]
    fn expose_slice(&mut self, slice: Slice) -> Cell {
        let [head, tail] = self.head_and_tail(slice);
        self.cons(head, tail)
    }

    #[inline(never)]
    pub(super) fn open_slice(&mut self, slice: Cell) -> Option<[Cell; 2]> {
        self.slice(slice).map(|slice| self.head_and_tail(slice))
    }

    fn head_and_tail(&mut self, slice: Slice) -> [Cell; 2] {
        slice.note_read(&self.tape);
        [self.slice_element(slice, 0), self.make_slice(slice.origin, slice.start + 1..slice.end)]
    }

    /// Follows list cells, and returns how many there were and what came after them.
    #[inline]
    pub(super) fn skip_cells(&self, list: Cell) -> (usize, Cell) {
        let (mut count, mut rest) = (0, self.deref(list));
        while rest.is(Tag::List) && count <= self.cells.len() {
            rest = self.deref(self.cells[rest.index() + 1]);
            count += 1;
        }
        (count, rest)
    }

    /// The elements in the list cells at the front of a list that is not cyclic.
    pub(super) fn heads(&self, list: Cell) -> impl Iterator<Item = Cell> {
        let cells =
            std::iter::successors(Some(self.deref(list)), |&cell| Some(self.deref(*self.args(cell).get(1)?)));
        cells.take_while(|cell| cell.is(Tag::List)).map(|cell| self.cells[cell.index()])
    }

    /// How many elements a list has, and its end: `[]`, a variable, or something else if it is no list.
    #[inline]
    pub fn skip_list(&self, list: Cell) -> (usize, Cell) {
        let (count, rest) = self.skip_cells(list);
        self.slice(rest).map_or((count, rest), |slice| {
            slice.note_read(&self.tape);
            (count + slice.len(), Cell::NIL)
        })
    }

    pub fn is_list(&self, list: Cell) -> bool {
        let (_, rest) = self.skip_cells(list);
        rest == Cell::NIL || rest.is(Tag::Slice)
    }

    /// The elements of a proper list.
    pub fn elements(&mut self, list: Cell) -> Option<Vec<Cell>> {
        let mut elements = Vec::new();
        self.push_elements(list, &mut elements).then_some(elements)
    }

    pub(super) fn push_elements(&mut self, list: Cell, out: &mut impl Extend<Cell>) -> bool {
        let (_, rest) = self.skip_cells(list);
        let proper = rest == Cell::NIL || rest.is(Tag::Slice);
        if proper {
            out.extend(self.heads(list));
        }
        if let Some(slice) = self.slice(rest) {
            slice.note_read(&self.tape);
            out.extend((0..slice.len()).map(|offset| self.slice_element(slice, offset)));
        }
        proper
    }

    /// The element at an offset of a list.
    pub fn element(&mut self, list: Cell, mut offset: usize) -> Option<Cell> {
        let mut rest = self.deref(list);
        while rest.is(Tag::List) {
            if offset == 0 {
                return Some(self.cells[rest.index()]);
            }
            (rest, offset) = (self.deref(self.cells[rest.index() + 1]), offset - 1);
        }
        let slice = self.slice(rest)?;
        if offset >= slice.len() {
            slice.note_read(&self.tape);
            return None;
        }
        Some(self.slice_element(slice, offset))
    }

    /// The first `count` elements of a slice, and the rest.
    pub(crate) fn cut_slice(&mut self, list: Cell, count: usize) -> Option<(Cell, Cell)> {
        let slice = self.slice(list)?;
        if count >= slice.len() {
            slice.note_read(&self.tape);
        }
        let middle = Some(slice.start + count).filter(|&middle| middle <= slice.end)?;
        Some((
            self.make_slice(slice.origin, slice.start..middle),
            self.make_slice(slice.origin, middle..slice.end),
        ))
    }

    /// The first offset of a slice, from `from` on, whose element may match `pattern`.
    pub(crate) fn find_in_slice(&mut self, list: Cell, pattern: Cell, from: usize) -> Option<usize> {
        let slice = self.slice(list)?;
        let range = (slice.start + from).min(slice.end)..slice.end;
        let pattern = self.node(pattern);
        let position = match (slice.source(self.space()), Probe::of_pattern(pattern)) {
            (Source::Tape, Some(probe)) => self.find_entry(probe, range),
            (Source::Vector(vector), _) if !pattern.cell.is_var() && !range.is_empty() => {
                let mut focus = vector.focus();
                let wanted = pattern.root_word();
                range.into_iter().find(|&at| focus.index(at).packed().node(self).root_word() == wanted)
            }
            _ => {
                slice.note_read(&self.tape);
                range.into_iter().next()
            }
        };
        position.map(|position| position - slice.start)
    }
}

impl Packed<'_> {
    /// Hashes the cells as they lie, so a slice takes constant time. This counts as reading its views.
    pub(crate) fn layout_hash(self, heap: &Heap) -> u64 {
        self.cells.iter().fold(0, |hash, &cell| {
            if cell.is(Tag::Slice) {
                Slice::at(self, cell).note_read(&heap.tape);
            }
            let object = cell.is(Tag::Object).then(|| match &self.objects[cell.index()] {
                Object::Vector(vector) => Arc::as_ptr(vector) as u64,
                _ => super::Node::new(self, heap, cell).root_word(),
            });
            super::node::mix(hash, object.unwrap_or(cell.bits()))
        })
    }

    /// Whether two packed terms lie alike, which makes them variants of each other.
    pub(crate) fn same_layout(self, other: Packed<'_>) -> bool {
        self.cells == other.cells
            && self.objects.iter().zip(other.objects).all(|pair| match pair {
                (Object::Number(a), Object::Number(b)) => a == b,
                (Object::Vector(a), Object::Vector(b)) => Arc::ptr_eq(a, b),
                _ => false,
            })
    }
}
