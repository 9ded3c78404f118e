//! Long lists that are kept go into persistent vectors, so that each version shares most of the one before.

use super::sequence::{Slice, Source};
use super::{Cell, Heap, Object, Shared, Tag};
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

pub(super) type Vector = im::Vector<Shared>;

/// A kept list of this many elements or more goes into a vector. Shorter ones are cheaper to copy.
pub(super) const LONG_LIST: usize = 64;
/// How deep [`Heap::share`] looks for long lists.
const NESTING: usize = 4;

impl Heap {
    /// The parts as one vector, if one of them is a vector already and all are ground.
    pub(super) fn join_vectors(&mut self, parts: &[Cell]) -> Option<Cell> {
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
        for _ in slice.end..vector.len() {
            vector.pop_back();
        }
        for _ in 0..slice.start {
            vector.pop_front();
        }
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
        self.share_any(term, nesting)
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

    /// A ground term in which the long lists near the top lie in vectors.
    pub fn condensed(&mut self, term: Cell) -> Cell {
        let is_large = term.is_compound() && self.node(term).subterms().nth(2 * LONG_LIST).is_some();
        if is_large { self.condense(term, NESTING) } else { term }
    }

    /// The same for the term itself only.
    pub fn condensed_list(&mut self, term: Cell) -> Cell {
        if self.skip_cells(term).0 >= LONG_LIST { self.condense(term, NESTING) } else { term }
    }

    fn condense(&mut self, term: Cell, nesting: usize) -> Cell {
        let (count, rest) = self.skip_cells(term);
        let ends_in_vector = self.slice(rest).is_some_and(|slice| !slice.is_view());
        match self.functor(term) {
            _ if nesting == 0 || self.args(term).is_empty() => term,
            _ if count >= LONG_LIST && (ends_in_vector || rest == Cell::NIL) => {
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
        for element in front.into_iter().rev() {
            back.push_front(element);
        }
        return back;
    }
    if back.len() <= LONG_LIST {
        front.extend(back);
    } else {
        front.append(back);
    }
    front
}
