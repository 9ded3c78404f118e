//! The terms of a running query, and the trail that undoes their bindings.

use std::sync::Arc;

use dashu_base::BitTest;
use dmod_syntax::Number;

use super::{Buffer, Cell, Functor, Node, Packed, Shared, Tag, Tape};
use crate::machine::Clauses;

/// About as many cells as the nodes that a new vector may not share.
const VECTOR_WEIGHT: usize = 512;

/// A value that does not fit a cell.
#[derive(Clone)]
pub(crate) enum Object {
    Number(Number),
    /// The elements behind a slice.
    Vector(Arc<im::Vector<Shared>>),
    /// The clauses of a dynamic predicate as they stood when a call began.
    Clauses(Arc<Clauses>),
}

impl Object {
    /// Roughly the memory that only this object holds.
    pub fn bytes(&self) -> usize {
        size_of::<Object>()
            + match self {
                Object::Number(Number::Big(n)) => 48 + n.bit_len() / 8,
                Object::Number(Number::Ratio(r)) => {
                    64 + (r.numerator().bit_len() + r.denominator().bit_len()) / 8
                }
                Object::Number(_) => 0,
                Object::Vector(_) | Object::Clauses(_) => 256,
            }
    }
}

#[derive(Default)]
pub struct Heap {
    pub(crate) cells: Vec<Cell>,
    pub(crate) objects: Vec<Object>,
    pub(crate) trail: Vec<u32>,
    /// Cells below this are older than the latest choice point, so binding them is trailed.
    pub(crate) boundary: usize,
    /// The size at which garbage is next collected.
    pub(crate) collect_at: usize,
    object_weight: usize,
    pub tape: Tape,
    pub(super) pairs: Vec<(Cell, Cell)>,
    pub(super) marked: Vec<usize>,
    pub(super) scratch: Buffer,
    /// Room for the terms that a rescue or a collection saves.
    pub(super) spare: Buffer,
}

/// How full the heap was at some point.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub(super) cells: usize,
    pub(super) objects: usize,
    trail: usize,
}

/// The terms of one heap, for others to start with at the same addresses.
#[derive(Default)]
pub struct Image(Buffer);

impl Heap {
    /// Where machine code finds the `Vec<Cell>` that pointers index. It may add lasting terms at the end.
    pub const CELLS_OFFSET: usize = std::mem::offset_of!(Heap, cells);

    pub fn into_image(self) -> Image {
        Image(Buffer { cells: self.cells, objects: self.objects })
    }

    /// Replaces every term.
    pub fn start_with(&mut self, image: &Image) {
        self.cells.clone_from(&image.0.cells);
        self.objects.clone_from(&image.0.objects);
    }

    /// Follows bindings to a value or an unbound variable.
    #[inline(always)]
    pub fn deref(&self, mut cell: Cell) -> Cell {
        while cell.is_var() {
            let next = self.cells[cell.index()];
            if next == cell {
                break;
            }
            cell = next;
        }
        cell
    }

    #[inline(always)]
    pub fn new_var(&mut self) -> Cell {
        let var = Cell::new(Tag::Var, self.cells.len());
        self.cells.push(var);
        var
    }

    #[inline(always)]
    pub(crate) fn bind(&mut self, var: Cell, value: Cell) {
        self.cells[var.index()] = value;
        if var.index() < self.boundary {
            self.trail.push(var.index() as u32);
        }
    }

    #[inline(always)]
    pub(crate) fn undo(&mut self, trail_length: usize) {
        if self.trail.len() > trail_length {
            for &address in &self.trail[trail_length..] {
                self.cells[address as usize] = Cell::new(Tag::Var, address as usize);
            }
            self.trail.truncate(trail_length);
        }
    }

    /// Runs `attempt` and takes back the bindings that it made.
    pub(crate) fn tentatively<R>(&mut self, attempt: impl FnOnce(&mut Heap) -> R) -> R {
        let (boundary, trail_length) = (self.boundary, self.trail.len());
        self.boundary = usize::MAX;
        let result = attempt(self);
        self.undo(trail_length);
        self.boundary = boundary;
        result
    }

    /// Runs `attempt`, and takes back both its bindings and the terms that it built.
    pub fn temporarily<R>(&mut self, attempt: impl FnOnce(&mut Heap) -> R) -> R {
        let mark = self.mark();
        let result = self.tentatively(attempt);
        self.release(mark);
        result
    }

    /// The cells in use, plus the weight of every object ever made. Its growth tells how much was built.
    #[inline]
    pub fn weight(&self) -> usize {
        self.cells.len() + self.object_weight
    }

    /// How many cells lie above a mark.
    pub fn size_above(&self, mark: Mark) -> usize {
        self.cells.len() - mark.cells
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { cells: self.cells.len(), objects: self.objects.len(), trail: self.trail.len() }
    }

    /// Drops the terms built since the mark, to which no older term may have been bound.
    #[inline]
    pub fn release(&mut self, mark: Mark) {
        self.cells.truncate(mark.cells);
        self.trail.truncate(mark.trail);
        if self.objects.len() > mark.objects {
            self.objects.truncate(mark.objects);
        }
    }

    #[inline(always)]
    pub fn cons(&mut self, head: Cell, tail: Cell) -> Cell {
        let list = Cell::new(Tag::List, self.cells.len());
        self.cells.extend([head, tail]);
        list
    }

    pub fn list(&mut self, items: &[Cell]) -> Cell {
        self.list_with_tail(items, Cell::NIL)
    }

    pub fn list_with_tail(&mut self, items: &[Cell], tail: Cell) -> Cell {
        self.cells.reserve(2 * items.len());
        items.iter().rev().fold(tail, |rest, &item| self.cons(item, rest))
    }

    /// A compound term, or an atom if the functor takes no arguments.
    pub fn compound(&mut self, functor: Functor, arguments: &[Cell]) -> Cell {
        if arguments.is_empty() {
            Cell::atom(functor.name())
        } else {
            self.compound_of(functor, arguments.iter().copied())
        }
    }

    /// A compound term, with at least one argument.
    #[inline(always)]
    pub(crate) fn compound_of(&mut self, functor: Functor, arguments: impl Iterator<Item = Cell>) -> Cell {
        let start = self.cells.len();
        if functor != Functor::LIST {
            self.cells.push(functor.cell());
        }
        self.cells.extend(arguments);
        Cell::new(if functor == Functor::LIST { Tag::List } else { Tag::Struct }, start)
    }

    pub(crate) fn object(&mut self, object: Object) -> Cell {
        self.collect_at = self.collect_at.saturating_sub(object.bytes() / size_of::<Cell>());
        self.object_weight +=
            if let Object::Vector(_) = object { VECTOR_WEIGHT } else { object.bytes() / size_of::<Cell>() };
        self.objects.push(object);
        Cell::new(Tag::Object, self.objects.len() - 1)
    }

    #[inline]
    pub fn int(&mut self, n: i64) -> Cell {
        Cell::small_int(n).unwrap_or_else(|| self.object(Object::Number(Number::Int(n))))
    }

    #[inline]
    pub fn number(&mut self, number: Number) -> Cell {
        match number {
            Number::Int(n) => self.int(n),
            Number::Float(x) => Cell::float(x),
            _ => self.object(Object::Number(number)),
        }
    }

    #[inline]
    pub fn as_number(&self, cell: Cell) -> Option<Number> {
        self.space().number(self.deref(cell))
    }

    #[inline(never)]
    pub fn is_integer(&self, cell: Cell) -> bool {
        self.as_number(cell).is_some_and(|number| number.is_integer())
    }

    #[inline(never)]
    pub(crate) fn identical(&self, a: Cell, b: Cell) -> bool {
        self.node(a).equals(self.node(b))
    }

    /// The functor of an atom or a compound term.
    #[inline]
    pub fn functor(&self, cell: Cell) -> Option<Functor> {
        self.space().functor(self.deref(cell))
    }

    /// The arguments of a term, as they stand: not dereferenced. A slice shows none; see [`Heap::expose`].
    #[inline]
    pub fn args(&self, cell: Cell) -> &[Cell] {
        self.space().args(self.deref(cell))
    }

    /// Overwrites an argument of a structure with a count. Backtracking does not undo this.
    #[inline]
    pub fn set_count(&mut self, structure: Cell, index: usize, count: usize) {
        let structure = self.deref(structure);
        if self.functor_of_structure(structure).is_some_and(|functor| index < functor.arity()) {
            self.cells[structure.index() + 1 + index] = Cell::count(count);
        }
    }

    /// The arguments of a term, if it has this functor.
    pub fn args_of<const N: usize>(&self, cell: Cell, name: super::Atom) -> Option<[Cell; N]> {
        let matches = self.functor(cell)? == Functor::new(name, N);
        self.args(cell).try_into().ok().filter(|_| matches)
    }

    #[inline(always)]
    pub(crate) fn space(&self) -> Packed<'_> {
        Packed { cells: &self.cells, objects: &self.objects }
    }

    /// A cursor for reading a term.
    #[inline]
    pub fn node(&self, cell: Cell) -> Node<'_> {
        Node::new(self.space(), self, cell)
    }
}
