//! Reading terms wherever they are kept: order, equality and hashing.

use std::cmp::Ordering;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use dmod_syntax::Number;
use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::sequence::{Slice, Source};
use super::walk::QUICK_STEPS;
use super::{Atom, Atoms, Cell, Functor, Heap, Packed, Tag};

/// A cursor on a term, which shows a slice as the list that it stands for.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(super) space: Packed<'a>,
    /// Where the entries of its views lie.
    heap: &'a Heap,
    pub(super) cell: Cell,
    /// How many elements of a slice lie behind the cursor.
    skip: usize,
}

pub enum Shape {
    Var(usize),
    Number(Number),
    Atom(Atom),
    Compound(Functor),
}

/// A hash looks at no more subterms than this, so it ends even on a cyclic term.
const HASHED_SUBTERMS: usize = 4096;

#[inline]
pub(super) fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn new(space: Packed<'a>, heap: &'a Heap, mut cell: Cell) -> Node<'a> {
        while cell.is_var() && space.cells[cell.index()] != cell {
            cell = space.cells[cell.index()];
        }
        Node { space, heap, cell, skip: 0 }
    }

    #[inline]
    pub fn shape(self) -> Shape {
        match (self.cell.tag(), self.functor()) {
            (Tag::Var, _) => Shape::Var(self.cell.index()),
            (Tag::Atom, Some(functor)) => Shape::Atom(functor.name()),
            (_, Some(functor)) => Shape::Compound(functor),
            (_, None) => self.number().map_or(Shape::Atom(Atom::NIL), Shape::Number),
        }
    }

    /// The cell of an atom, a float or a small integer.
    #[inline]
    pub fn immediate(self) -> Option<Cell> {
        self.cell.is_immediate().then_some(self.cell)
    }

    #[inline]
    pub fn number(self) -> Option<Number> {
        self.space.number(self.cell)
    }

    #[inline]
    pub fn functor(self) -> Option<Functor> {
        self.space.functor(self.cell)
    }

    #[inline]
    pub fn arity(self) -> usize {
        self.functor().map_or(0, Functor::arity)
    }

    /// The argument at `index`, counted from 0, which must exist.
    #[inline]
    pub fn arg(self, index: usize) -> Node<'a> {
        if self.cell.is(Tag::Slice) {
            return self.slice_arg(index);
        }
        let first = self.cell.index() + usize::from(self.cell.is(Tag::Struct));
        Node::new(self.space, self.heap, self.space.cells[first + index])
    }

    fn slice_arg(self, index: usize) -> Node<'a> {
        let slice = Slice::at(self.space, self.cell);
        slice.note_read(&self.heap.tape);
        match (index, slice.source(self.space)) {
            (0, Source::Tape) => self.heap.entry(slice.start + self.skip),
            (0, Source::Vector(vector)) => vector[slice.start + self.skip].packed().node(self.heap),
            _ if self.skip + 1 == slice.len() => Node { cell: Cell::NIL, skip: 0, ..self },
            _ => Node { skip: self.skip + 1, ..self },
        }
    }

    #[inline]
    pub fn args(self) -> impl DoubleEndedIterator<Item = Node<'a>> {
        (0..self.arity()).map(move |index| self.arg(index))
    }

    /// This term and all that it holds, parents first. Endless on a cyclic term.
    #[inline]
    pub fn subterms(self) -> impl Iterator<Item = Node<'a>> {
        let mut pending: SmallVec<[Node<'a>; 6]> = smallvec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.args().rev());
            Some(node)
        })
    }

    /// Tells apart places in memory.
    pub(super) fn identity(self) -> (usize, Cell, usize) {
        (self.space.cells.as_ptr() as usize, self.cell, self.skip)
    }

    /// A hash that equal terms share, within one machine.
    #[inline]
    pub fn hash(self) -> u64 {
        if self.cell.is_immediate() { mix(0, self.cell.bits()) } else { self.hash_compound() }
    }

    fn hash_compound(self) -> u64 {
        let slowly =
            || self.subterms().take(HASHED_SUBTERMS).fold(0, |hash, node| mix(hash, node.root_word()));
        self.hash_quickly(0, &mut { QUICK_STEPS }).unwrap_or_else(slowly)
    }

    fn hash_quickly(self, hash: u64, budget: &mut usize) -> Option<u64> {
        let arguments = self.space.args(self.cell);
        *budget = budget.checked_sub(1 + arguments.len()).filter(|_| !self.cell.is(Tag::Slice))?;
        arguments.iter().try_fold(mix(hash, self.root_word()), |hash, &argument| {
            match argument.is_immediate() {
                true => Some(mix(hash, argument.bits())),
                false => Node::new(self.space, self.heap, argument).hash_quickly(hash, budget),
            }
        })
    }

    #[inline]
    pub(super) fn root_word(self) -> u64 {
        match self.cell.tag() {
            Tag::Var => 0,
            Tag::Object => BuildHasherDefault::<DefaultHasher>::default().hash_one(self.number()),
            Tag::Struct => self.space.cells[self.cell.index()].bits(),
            Tag::List | Tag::Slice => Functor::LIST.cell().bits(),
            _ => self.cell.bits(),
        }
    }

    /// Whether the terms are identical. Variables are the same if they have the same address.
    #[inline]
    pub fn equals(self, other: Node<'_>) -> bool {
        if self.cell.is_immediate() || other.cell.is_immediate() {
            return self.cell == other.cell;
        }
        self.equals_quickly(other, &mut { QUICK_STEPS })
            .unwrap_or_else(|| self.compare_by(other, |a, b| a.index().cmp(&b.index())).is_eq())
    }

    /// Nothing unless both are small, and made of structures and immediate terms alone.
    fn equals_quickly(self, other: Node<'_>, budget: &mut usize) -> Option<bool> {
        if self.cell.is_immediate() || other.cell.is_immediate() {
            return Some(self.cell == other.cell);
        } else if !self.cell.is(Tag::Struct) || !other.cell.is(Tag::Struct) {
            return None;
        } else if self.functor() != other.functor() {
            return Some(false);
        }
        *budget = budget.checked_sub(self.arity())?;
        for place in 0..self.arity() {
            if !self.arg(place).equals_quickly(other.arg(place), budget)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// The standard order: variables, numbers by value, atoms, then compound terms.
    #[inline]
    pub fn compare(self, other: Node<'_>, atoms: &Atoms) -> Ordering {
        if let (Some(a), Some(b)) = (self.cell.as_small_int(), other.cell.as_small_int()) {
            return a.cmp(&b);
        }
        self.compare_by(other, |a, b| if a == b { Ordering::Equal } else { atoms.name(a).cmp(atoms.name(b)) })
    }

    fn compare_by(self, other: Node<'_>, names: impl Fn(Atom, Atom) -> Ordering) -> Ordering {
        let mut pending: SmallVec<[(Node<'_>, Node<'_>); 4]> = smallvec![(self, other)];
        // More steps than cells means shared or cyclic subterms, and from then on no pair is compared twice.
        let mut budget = self.space.cells.len() + other.space.cells.len() + 64;
        let mut seen = HashSet::new();
        while let Some((a, b)) = pending.pop() {
            if a.identity() == b.identity() || a.is_same_view(b) {
                continue;
            }
            let order = compare_roots(a.shape(), b.shape(), &names);
            if order.is_ne() {
                return order;
            }
            let in_slice = a.cell.is(Tag::Slice) || b.cell.is(Tag::Slice);
            if a.cell.is_compound() && (budget > 0 || in_slice || seen.insert((a.identity(), b.identity()))) {
                budget = budget.saturating_sub(1);
                pending.extend(a.args().rev().zip(b.args().rev()));
            }
        }
        Ordering::Equal
    }

    fn is_same_view(self, other: Node<'_>) -> bool {
        self.cell.is(Tag::Slice) && other.cell.is(Tag::Slice) && self.skip == other.skip && {
            let (a, b) = (Slice::at(self.space, self.cell), Slice::at(other.space, other.cell));
            a.note_read(&self.heap.tape);
            a.is_same(self.space, b, other.space)
        }
    }
}

fn compare_roots(a: Shape, b: Shape, names: impl Fn(Atom, Atom) -> Ordering) -> Ordering {
    let rank = |shape: &Shape| match shape {
        Shape::Var(_) => 0,
        Shape::Number(_) => 1,
        Shape::Atom(_) => 2,
        Shape::Compound(_) => 3,
    };
    match (&a, &b) {
        (Shape::Var(a), Shape::Var(b)) => a.cmp(b),
        (Shape::Number(Number::Float(a)), Shape::Number(Number::Float(b))) if !a.is_nan() && !b.is_nan() => {
            a.total_cmp(b)
        }
        (Shape::Number(a), Shape::Number(b)) => {
            let by_value = a.compare(b).unwrap_or_else(|| b.is_nan().cmp(&a.is_nan()));
            by_value.then(b.is_float().cmp(&a.is_float()))
        }
        (Shape::Atom(a), Shape::Atom(b)) => names(*a, *b),
        (Shape::Compound(a), Shape::Compound(b)) => a.arity().cmp(&b.arity()).then(names(a.name(), b.name())),
        _ => rank(&a).cmp(&rank(&b)),
    }
}
