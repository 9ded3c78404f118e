//! Slices: lists whose elements are kept in the tape or in a persistent vector.
//!
//! A slice unifies like the list of its elements. Its length, its parts and its joins take O(1) on the tape
//! and O(log n) on a vector.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::record::append;
use super::{Cell, Heap, Object, Packed, Probe, Shared, Tag, Tape};

type Vector = im::Vector<Shared>;

/// A kept list of this many elements or more goes into a vector. Shorter ones are cheaper to copy.
const LONG_LIST: usize = 32;
/// How deep [`Heap::share`] looks for long lists.
const NESTING: usize = 4;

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

    fn is_view(self) -> bool {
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
    fn make_slice(&mut self, origin: Cell, range: Range<usize>) -> Cell {
        if range.is_empty() {
            return Cell::NIL;
        }
        let slice = Cell::new(Tag::Slice, self.cells.len());
        self.cells.extend_from_slice(&[origin, Cell::count(range.start), Cell::count(range.end)]);
        slice
    }

    #[inline]
    fn slice(&self, cell: Cell) -> Option<Slice> {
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

    /// Copies an entry of the tape onto the heap.
    #[inline]
    pub fn load_entry(&mut self, position: usize) -> Cell {
        append(&mut self.cells, &mut self.objects, self.tape.get(position))
    }

    fn slice_element(&mut self, slice: Slice, offset: usize) -> Cell {
        match slice.source(self.space()) {
            Source::Tape => self.load_entry(slice.start + offset),
            Source::Vector(vector) => {
                let element = vector[slice.start + offset].clone();
                self.load(element.packed())
            }
        }
    }

    /// Dereferences a term, and turns a slice into a list cell whose tail is the rest of the slice.
    #[inline]
    pub fn expose(&mut self, cell: Cell) -> Cell {
        self.slice(cell).map_or(self.deref(cell), |slice| self.expose_slice(slice))
    }

    #[inline(never)]
    fn expose_slice(&mut self, slice: Slice) -> Cell {
        slice.note_read(&self.tape);
        let head = self.slice_element(slice, 0);
        let tail = self.make_slice(slice.origin, slice.start + 1..slice.end);
        self.cons(head, tail)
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

    fn push_elements(&mut self, list: Cell, out: &mut impl Extend<Cell>) -> bool {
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
            (Source::Tape, Some(probe)) => self.tape.find(probe, range),
            (Source::Vector(vector), _) if !pattern.cell.is_var() && !range.is_empty() => {
                let mut focus = vector.focus();
                let wanted = pattern.root_word();
                range.into_iter().find(|&at| focus.index(at).packed().node(&self.tape).root_word() == wanted)
            }
            _ => {
                slice.note_read(&self.tape);
                range.into_iter().next()
            }
        };
        position.map(|position| position - slice.start)
    }

    /// Concatenates lists, or gives the first part that is no proper list. The last part may be anything.
    pub fn concatenate(&mut self, parts: &[Cell]) -> Result<Cell, Cell> {
        if let &[front, back] = parts
            && let Some(joined) = self.join_short(self.deref(front), self.deref(back))
        {
            return Ok(joined);
        }
        let parts: SmallVec<[Cell; 4]> =
            parts.iter().map(|&part| self.deref(part)).filter(|&part| part != Cell::NIL).collect();
        let Some((&last, front)) = parts.split_last() else { return Ok(Cell::NIL) };
        if front.is_empty() {
            return Ok(last);
        }
        if let Some(joined) = self.join_views(&parts).or_else(|| self.join_vectors(&parts)) {
            return Ok(joined);
        }
        let mut elements = SmallVec::<[Cell; LONG_LIST]>::new();
        match front.iter().find(|&&part| !self.push_elements(part, &mut elements)) {
            Some(&improper) => Err(improper),
            None => Ok(self.list_with_tail(&elements, last)),
        }
    }

    /// Concatenates two terms that are no variables, if both are proper lists.
    #[inline]
    pub fn join_lists(&mut self, front: Cell, back: Cell) -> Option<Cell> {
        self.is_list(back)
            .then(|| if front == Cell::NIL { Some(back) } else { self.concatenate(&[front, back]).ok() })?
    }

    /// Joins a short plain list to another plain one, unless together they may be the start of the tape.
    #[inline]
    fn join_short(&mut self, front: Cell, back: Cell) -> Option<Cell> {
        let ((count, end), back_end) = (self.skip_cells(front), self.skip_cells(back).1);
        if end != Cell::NIL || back_end.is(Tag::Slice) || count > 2 * LONG_LIST {
            return None;
        } else if count == 0 {
            return Some(back);
        } else if !self.tape.forgetful && self.deref(self.cells[front.index()]).is(Tag::Struct) {
            return None;
        }
        let (start, mut rest) = (self.cells.len(), front);
        for next in 1..=count {
            let (head, tail) = (self.cells[rest.index()], self.cells[rest.index() + 1]);
            self.cells.extend_from_slice(&[
                head,
                if next == count { back } else { Cell::new(Tag::List, start + 2 * next) },
            ]);
            rest = self.deref(tail);
        }
        Some(Cell::new(Tag::List, start))
    }

    /// The parts as one view, if they lie end to end on the tape.
    fn join_views(&mut self, parts: &[Cell]) -> Option<Cell> {
        let start = match parts.iter().position(|&part| self.view_range(part).is_some()) {
            Some(first) => {
                let before: usize = parts[..first].iter().map(|&part| self.skip_cells(part).0).sum();
                self.view_range(parts[first])?.start.checked_sub(before)?
            }
            None if self.tape.forgetful || self.tape.is_empty() => return None,
            None => 0,
        };
        let end = parts.iter().try_fold(start, |position, &part| self.end_on_tape(part, position))?;
        Some(self.view(start..end))
    }

    /// Where a list ends if it is what the tape holds from `position` on.
    pub fn end_on_tape(&self, list: Cell, mut position: usize) -> Option<usize> {
        for head in self.heads(list) {
            let kept = (self.tape.first()..self.tape.len()).contains(&position);
            if !kept || !self.node(head).equals(self.tape.node(position)) {
                return None;
            }
            position += 1;
        }
        match self.skip_cells(list).1 {
            Cell::NIL => Some(position),
            rest => self.view_range(rest).filter(|range| range.start == position).map(|range| range.end),
        }
    }

    /// The parts as one vector, if one of them is a vector already and all are ground.
    fn join_vectors(&mut self, parts: &[Cell]) -> Option<Cell> {
        parts
            .iter()
            .find(|&&part| self.slice(self.skip_cells(part).1).is_some_and(|slice| !slice.is_view()))?;
        parts
            .iter()
            .all(|&part| self.is_list(part) && self.is_ground(part))
            .then(|| self.vector(parts, NESTING))
    }

    /// A slice with the elements of some ground, proper lists.
    fn vector(&mut self, parts: &[Cell], nesting: usize) -> Cell {
        let joined = self.joined_within(parts, nesting);
        self.vector_slice(joined)
    }

    pub(super) fn joined_vector(&mut self, parts: &[Cell]) -> Vector {
        self.joined_within(parts, NESTING)
    }

    /// The vector that a slice is part of, and which part.
    pub(super) fn vector_of(&self, slice: Cell) -> Option<(&Vector, Range<usize>)> {
        let slice = self.slice(slice)?;
        if let Source::Vector(vector) = slice.source(self.space()) {
            Some((vector, slice.start..slice.end))
        } else {
            None
        }
    }

    fn joined_within(&mut self, parts: &[Cell], nesting: usize) -> Vector {
        let mut joined = Vector::new();
        for &part in parts {
            let (rest, mut elements) = (self.skip_cells(part).1, SmallVec::<[Cell; 4]>::new());
            let shared = self.slice(rest).and_then(|slice| self.trimmed_vector(slice));
            if shared.is_some() {
                elements.extend(self.heads(part));
            } else {
                self.push_elements(part, &mut elements);
            }
            joined.extend(elements.into_iter().map(|element| self.share_within(element, nesting)));
            joined = match shared {
                Some(shared) => join(joined, shared),
                None => joined,
            };
        }
        joined
    }

    pub(super) fn vector_slice(&mut self, joined: Vector) -> Cell {
        let length = joined.len();
        let origin = self.object(Object::Vector(Arc::new(joined)));
        self.make_slice(origin, 0..length)
    }

    fn trimmed_vector(&self, slice: Slice) -> Option<Vector> {
        let Source::Vector(vector) = slice.source(self.space()) else { return None };
        let mut vector = Vector::clone(vector);
        // Splitting leaves a vector less compact, so a few elements are popped instead.
        if vector.len() - slice.len() > LONG_LIST {
            return Some(vector.slice(slice.start..slice.end));
        }
        (slice.end..vector.len()).for_each(|_| drop(vector.pop_back()));
        (0..slice.start).for_each(|_| drop(vector.pop_front()));
        Some(vector)
    }

    /// Copies a term for keeping. If it is ground, its long lists go into vectors, which later versions share.
    #[inline(always)]
    pub fn share(&mut self, term: Cell) -> Shared {
        self.share_within(term, NESTING)
    }

    #[inline(always)]
    fn share_within(&mut self, term: Cell, nesting: usize) -> Shared {
        let term = self.deref(term);
        if let Some(immediate) = Shared::immediate(term) {
            return immediate;
        }
        match self.pack_plain(term) {
            Some(plain) => plain.share(),
            None => self.share_any(term, nesting),
        }
    }

    #[inline(never)]
    fn share_any(&mut self, term: Cell, nesting: usize) -> Shared {
        let has_no_long_list = |cells: &[Cell]| {
            let links = || cells.iter().filter(|cell| cell.is(Tag::List)).count();
            cells.len() < 2 * LONG_LIST
                || (links() < LONG_LIST && !cells.iter().any(|cell| cell.is(Tag::Slice)))
        };
        let small =
            self.with_packed(term, |packed| has_no_long_list(packed.cells).then(|| Shared::new(packed)));
        small.unwrap_or_else(|| self.share_large(term, nesting))
    }

    fn share_large(&mut self, term: Cell, nesting: usize) -> Shared {
        let condensed = if self.is_ground(term) { self.condense(term, nesting) } else { term };
        self.record(condensed).into()
    }

    fn condense(&mut self, term: Cell, nesting: usize) -> Cell {
        let (count, rest) = self.skip_cells(term);
        let ends_in_vector = self.slice(rest).is_some_and(|slice| !slice.is_view());
        match self.functor(term) {
            _ if nesting == 0 || self.args(term).is_empty() => term,
            _ if ends_in_vector || (rest == Cell::NIL && count >= LONG_LIST) => {
                self.vector(&[term], nesting - 1)
            }
            Some(functor) => {
                let arguments = self.args(term).to_vec();
                let arguments: Vec<Cell> =
                    arguments.iter().map(|&arg| self.condense(arg, nesting - 1)).collect();
                self.compound(functor, &arguments)
            }
            None => term,
        }
    }
}

fn join(mut front: Vector, mut back: Vector) -> Vector {
    if front.len() <= LONG_LIST {
        front.into_iter().rev().for_each(|element| back.push_front(element));
        return back;
    }
    if back.len() <= LONG_LIST {
        front.extend(back);
    } else {
        front.append(back);
    }
    front
}

impl Packed<'_> {
    /// Hashes the cells as they lie, so a slice takes constant time. This counts as reading its views.
    pub(crate) fn layout_hash(self, tape: &Tape) -> u64 {
        self.cells.iter().fold(0, |hash, &cell| {
            if cell.is(Tag::Slice) {
                Slice::at(self, cell).note_read(tape);
            }
            let object = cell.is(Tag::Object).then(|| match &self.objects[cell.index()] {
                Object::Vector(vector) => Arc::as_ptr(vector) as u64,
                _ => super::Node::new(self, tape, cell).root_word(),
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
