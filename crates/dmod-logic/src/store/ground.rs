//! Quick ways with lasting terms, in which no binding has to be followed.

use super::node::mix;
use super::vector::LONG_LIST;
use super::{Cell, Functor, Heap, Tag};

/// Numbers in a row, as entities have, get hashes in a row, so that they share lines of the processor's cache. Their
/// highest bits differ too, since tables tell neighbours apart by those.
#[inline(always)]
fn mix_count(hash: u64, last: Cell) -> u64 {
    mix(hash, last.bits() & !7).wrapping_add((last.bits() & 7) * (1 << 57 | 1))
}

impl Heap {
    /// A structure from its functor, which is not that of a list, and a few arguments.
    #[inline(always)]
    pub fn structure<const N: usize>(&mut self, functor: Functor, arguments: [Cell; N]) -> Cell {
        let start = self.cells.len();
        self.cells.extend(std::iter::once(functor.cell()).chain(arguments));
        Cell::new(Tag::Struct, start)
    }

    /// Whether a term is a structure with this functor.
    #[inline(always)]
    pub fn has_functor(&self, term: Cell, functor: Functor) -> bool {
        self.cells.get(term.index_if(Tag::Struct)) == Some(&functor.cell())
    }

    #[inline(always)]
    pub fn functor_of_structure(&self, term: Cell) -> Option<Functor> {
        self.cells.get(term.index_if(Tag::Struct)).copied().map(Functor::from_cell)
    }

    /// The arguments of a term, if it is a structure with this functor, whose arity is `N`.
    #[inline(always)]
    pub fn open<const N: usize>(&self, term: Cell, functor: Functor) -> Option<[Cell; N]> {
        let (&own, arguments) = self.cells.get(term.index_if(Tag::Struct)..)?.split_first()?;
        if own == functor.cell() { arguments.first_chunk().copied() } else { None }
    }

    /// An argument that a structure is known to have.
    #[inline(always)]
    pub fn argument(&self, structure: Cell, index: usize) -> Cell {
        self.cells[structure.index() + 1 + index]
    }

    /// The functor and the arguments of a term, if it is a structure.
    #[inline(always)]
    pub fn parts(&self, term: Cell) -> Option<(Functor, &[Cell])> {
        let (&functor, rest) = self.cells.get(term.index_if(Tag::Struct)..)?.split_first()?;
        let functor = Functor::from_cell(functor);
        Some((functor, rest.get(..functor.arity())?))
    }

    /// The head and the tail of a term, if it is a list that is not empty.
    #[inline(always)]
    pub fn open_list(&mut self, term: Cell) -> Option<[Cell; 2]> {
        match self.list_cell(term) {
            None if term.is(Tag::Slice) => self.open_slice(term),
            parts => parts,
        }
    }

    /// The same, if it is a list cell and not a slice.
    #[inline(always)]
    pub fn list_cell(&self, term: Cell) -> Option<[Cell; 2]> {
        self.cells.get(term.index_if(Tag::List)..)?.first_chunk().copied()
    }

    /// Whether two terms are equal. This alone allows bindings below their roots.
    #[inline(always)]
    pub fn same(&self, a: Cell, b: Cell) -> bool {
        a == b || (!a.is_immediate() && !b.is_immediate() && self.same_compound(a, b))
    }

    #[inline(never)]
    fn same_compound(&self, a: Cell, b: Cell) -> bool {
        let (Some((functor, left)), Some((other, right))) = (self.parts(a), self.parts(b)) else {
            return self.identical(a, b);
        };
        let same = |(&a, &b): (&Cell, &Cell)| {
            a == b || (!(a.is_immediate() && b.is_immediate()) && self.identical(a, b))
        };
        functor == other && left.iter().zip(right).all(same)
    }

    /// A hash that equal terms share, within one program.
    #[inline(always)]
    pub fn hash(&self, term: Cell) -> u64 {
        if term.is_immediate() {
            return mix_count(0, term);
        }
        match self.parts(term) {
            Some((functor, &[a, b])) if a.is_immediate() && b.is_immediate() => {
                mix_count(functor.cell().bits() ^ a.bits().rotate_left(32), b)
            }
            _ => self.hash_structure(term, 3),
        }
    }

    #[inline(never)]
    fn hash_structure(&self, term: Cell, depth: u8) -> u64 {
        let Some((functor, arguments)) = self.parts(term).filter(|_| depth > 0) else {
            return self.node(term).hash();
        };
        let mut hash = mix(0, functor.cell().bits());
        for &argument in arguments {
            let word = if argument.is_immediate() {
                argument.bits()
            } else {
                self.hash_structure(argument, depth - 1)
            };
            hash = mix(hash, word);
        }
        hash
    }

    /// The length of a term, if it is a list.
    #[inline(always)]
    pub fn length(&self, list: Cell) -> Option<usize> {
        let tails = self.cells.get(1..).unwrap_or_default();
        let mut rest = list;
        let mut count = 0;
        while count < LONG_LIST
            && let Some(&tail) = tails.get(rest.index_if(Tag::List))
        {
            rest = tail;
            count += 1;
        }
        if rest == Cell::NIL { Some(count) } else { self.length_of_long_list(list) }
    }

    #[inline(never)]
    fn length_of_long_list(&self, list: Cell) -> Option<usize> {
        let (count, end) = self.skip_list(list);
        (end == Cell::NIL).then_some(count)
    }

    /// A proper list without the first element that is the same as a term, unless it has none.
    pub fn without_first(&mut self, term: Cell, list: Cell) -> Option<Cell> {
        let mut rest = list;
        let mut passed = 0;
        while let Some([head, tail]) = self.list_cell(rest) {
            if self.same(head, term) {
                return Some(if passed == 0 { tail } else { self.spliced(list, passed, 1, None) });
            }
            passed += 1;
            rest = tail;
        }
        let mut offset = self.find_in_slice(rest, term, 0)?;
        while !self.element(rest, offset).is_some_and(|element| self.same(element, term)) {
            offset = self.find_in_slice(rest, term, offset + 1)?;
        }
        Some(self.spliced(list, passed + offset, 1, None))
    }

    /// Concatenates two terms, if both are lists. A long result lies in a vector, and a short one does not.
    #[inline(never)]
    pub fn join_lists(&mut self, front: Cell, back: Cell) -> Option<Cell> {
        let behind = self.length(back)?;
        if front == Cell::NIL {
            return Some(back);
        }
        self.join_short_lists(front, back, LONG_LIST.saturating_sub(behind + 1))
            .or_else(|| self.join_long_lists(front, back, self.length(front)? + behind))
    }

    /// Copies the front, if it is a list of so many cells at most.
    #[inline(always)]
    fn join_short_lists(&mut self, front: Cell, back: Cell, most: usize) -> Option<Cell> {
        let start = self.cells.len();
        let first = Cell::new(Tag::List, start);
        let (mut rest, mut link) = (front, first);
        while link != first.shifted(2 * most)
            && let Some([head, tail]) = self.list_cell(rest)
        {
            (rest, link) = (tail, link.shifted(2));
            if rest == Cell::NIL {
                self.cells.extend([head, back]);
                return Some(first);
            }
            self.cells.extend([head, link]);
        }
        self.cells.truncate(start);
        None
    }

    #[inline(never)]
    fn join_long_lists(&mut self, front: Cell, back: Cell, length: usize) -> Option<Cell> {
        if length <= LONG_LIST / 2 {
            let elements = self.elements(front)?;
            return Some(self.list_with_tail(&elements, back));
        }
        let joined = self.concatenate(&[front, back]).ok()?;
        Some(self.condensed_list(joined))
    }
}
