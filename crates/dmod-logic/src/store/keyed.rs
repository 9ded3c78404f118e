//! Lists of `Key:Value` pairs that are sorted by key. On a vector, each operation takes O(log n).

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Atom, Atoms, Cell, Functor, Heap, Node, Tag};

fn key_of(pair: Node<'_>) -> Node<'_> {
    if pair.arity() == 2 { pair.arg(0) } else { pair }
}

impl Heap {
    /// How many pairs of a proper list come before `key`, or with `is_after` do not come after it.
    fn place_of_key(&self, list: Cell, key: Cell, is_after: bool, atoms: &Atoms) -> usize {
        let passes = |pair: Node<'_>| match key_of(pair).compare(self.node(key), atoms) {
            Ordering::Equal => is_after,
            order => order.is_lt(),
        };
        let heads: SmallVec<[Cell; 32]> = self.heads(list).collect();
        let passed = heads.partition_point(|&head| passes(self.node(head)));
        let Some((vector, mut range)) =
            self.vector_of(self.skip_cells(list).1).filter(|_| passed == heads.len())
        else {
            return passed;
        };
        let start = range.start;
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            range = if passes(vector[middle].packed().node(self)) {
                middle + 1..range.end
            } else {
                range.start..middle
            };
        }
        passed + range.start - start
    }

    /// A ground list with `removed` elements taken out at a place, and `added` put in there.
    pub fn spliced(&mut self, list: Cell, place: usize, removed: usize, added: Option<Cell>) -> Cell {
        if !self.skip_cells(list).1.is(Tag::Slice) {
            let front: SmallVec<[Cell; 32]> = self.heads(list).take(place).chain(added).collect();
            let back = (0..place + removed).fold(self.deref(list), |rest, _| self.deref(self.args(rest)[1]));
            let list = self.list_with_tail(&front, back);
            return if added.is_some() { self.condensed_list(list) } else { list };
        }
        let (added, mut vector) = (added.map(|pair| self.share(pair)), self.joined_vector(&[list]));
        for _ in 0..removed {
            vector.remove(place);
        }
        if let Some(pair) = added {
            vector.insert(place, pair);
        }
        self.vector_slice(vector)
    }

    /// Adds a ground pair after those with the same key. Nothing if it is no pair, or the list no list.
    pub fn keyed_insert(&mut self, list: Cell, pair: Cell, atoms: &Atoms) -> Option<Cell> {
        let [key, _] = self.args_of(pair, Atom::COLON).filter(|_| self.is_list(list))?;
        Some(self.spliced(list, self.place_of_key(list, key, true, atoms), 0, Some(pair)))
    }

    /// The first pair with a key and the list without it, as `[Pair|Rest]`.
    pub fn keyed_select(&mut self, list: Cell, key: Cell, atoms: &Atoms) -> Option<Cell> {
        let place = self.place_of_key(list, key, false, atoms);
        let pair =
            self.element(list, place).filter(|&pair| key_of(self.node(pair)).equals(self.node(key)))?;
        let rest = self.spliced(list, place, 1, None);
        Some(self.compound(Functor::LIST, &[pair, rest]))
    }
}
