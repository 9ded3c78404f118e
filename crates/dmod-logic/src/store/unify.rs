//! Unification.

use hashbrown::HashSet;

use super::sequence::Slice;
use super::{Cell, Heap, Tag};

impl Heap {
    /// Unifies without the occurs check. A failure may leave bindings for backtracking to undo.
    #[inline(always)]
    pub fn unify(&mut self, a: Cell, b: Cell) -> bool {
        let (a, b) = (self.deref(a), self.deref(b));
        self.unify_simple(a, b).unwrap_or_else(|| self.unify_compound(a, b))
    }

    /// Settles a pair in which one side is a variable or an immediate.
    #[inline(always)]
    fn unify_simple(&mut self, a: Cell, b: Cell) -> Option<bool> {
        if a == b {
            Some(true)
        } else if a.is_var() || b.is_var() {
            // A younger variable points to an older one, which often spares a trail entry.
            let bind_a = a.is_var() && (!b.is_var() || b.index() < a.index());
            let (var, value) = if bind_a { (a, b) } else { (b, a) };
            self.bind(var, value);
            Some(true)
        } else {
            (a.is_immediate() || b.is_immediate()).then_some(false)
        }
    }

    #[inline(always)]
    pub(crate) fn unify_immediate(&mut self, term: Cell, value: Cell) -> bool {
        let term = self.deref(term);
        if term.is_var() {
            self.bind(term, value);
        }
        term.is_var() || term == value
    }

    #[inline(never)]
    fn unify_compound(&mut self, mut a: Cell, mut b: Cell) -> bool {
        self.pairs.clear();
        let mut steps = 0;
        loop {
            if !self.unify_roots(a, b) {
                return false;
            }
            let Some(pair) = self.pairs.pop() else { return true };
            (a, b) = pair;
            steps += 1;
            if steps > self.cells.len() {
                self.pairs.push(pair);
                return self.unify_tangled();
            }
        }
    }

    /// More steps than cells means shared or cyclic subterms, so each pair is now taken only once.
    #[cold]
    fn unify_tangled(&mut self) -> bool {
        let mut seen = HashSet::new();
        while let Some((a, b)) = self.pairs.pop() {
            if seen.insert((a, b)) && !self.unify_roots(a, b) {
                return false;
            }
        }
        true
    }

    /// Matches two functors, settles their simple arguments, and leaves the others in `pairs`.
    #[inline(always)]
    fn unify_roots(&mut self, a: Cell, b: Cell) -> bool {
        let (left, right, count) = if a.is(Tag::Struct) && b.is(Tag::Struct) {
            if self.cells[a.index()] != self.cells[b.index()] {
                return false;
            }
            (a.index() + 1, b.index() + 1, self.extent(a) - 1)
        } else if a.is(Tag::List) && b.is(Tag::List) {
            (a.index(), b.index(), 2)
        } else {
            return self.unify_rare(a, b);
        };
        for offset in 0..count {
            let (a, b) = (self.deref(self.cells[left + offset]), self.deref(self.cells[right + offset]));
            match self.unify_simple(a, b) {
                Some(true) => {}
                Some(false) => return false,
                None => self.pairs.push((a, b)),
            }
        }
        true
    }

    #[inline(never)]
    fn unify_rare(&mut self, a: Cell, b: Cell) -> bool {
        match (a.tag(), b.tag()) {
            (Tag::Object, Tag::Object) => self.as_number(a) == self.as_number(b),
            (Tag::Slice, Tag::Slice) => {
                let (left, right) = (Slice::at(self.space(), a), Slice::at(self.space(), b));
                left.note_read(&self.tape);
                right.note_read(&self.tape);
                left.len() == right.len() && self.node(a).equals(self.node(b))
            }
            (Tag::Slice, Tag::List) | (Tag::List, Tag::Slice) => {
                let exposed = (self.expose(a), self.expose(b));
                self.pairs.push(exposed);
                true
            }
            _ => false,
        }
    }

    pub(crate) fn unifiable(&mut self, a: Cell, b: Cell) -> bool {
        self.tentatively(|heap| heap.unify(a, b))
    }

    /// Whether `specific` is an instance of `general`.
    pub(crate) fn subsumes(&mut self, general: Cell, specific: Cell) -> bool {
        let variables = self.variables(specific);
        self.tentatively(|heap| {
            let mut distinct = HashSet::new();
            heap.unify(general, specific)
                && variables.iter().all(|&var| heap.deref(var).is_var() && distinct.insert(heap.deref(var)))
        })
    }
}
