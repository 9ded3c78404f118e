//! A map whose keys are immediate cells. Atoms and small natural numbers index arrays, and need no hashing.

use hashbrown::HashMap;

use super::{Cell, Tag};

/// Integers from here on are hashed, so that a map of serial numbers can shrink again.
const DENSE_INTEGERS: usize = 1 << 16;

/// A key that was never given a value may have none, or the default one.
#[derive(Clone)]
pub struct CellMap<T> {
    atoms: Vec<T>,
    integers: Vec<T>,
    others: HashMap<Cell, T>,
}

impl Cell {
    /// Whether a [`CellMap`] finds this key by index.
    #[inline(always)]
    pub fn is_dense_key(self) -> bool {
        self.is(Tag::Atom) || self.bits().wrapping_sub(Cell::count(0).bits()) < DENSE_INTEGERS as u64
    }
}

impl<T> Default for CellMap<T> {
    fn default() -> CellMap<T> {
        CellMap { atoms: Vec::new(), integers: Vec::new(), others: HashMap::new() }
    }
}

impl<T: Default> CellMap<T> {
    /// Where machine code finds the `Vec<T>` that the payload of a key with each tag indexes.
    pub const ARRAY_OFFSETS: [(Tag, usize); 2] =
        [(Tag::Atom, std::mem::offset_of!(Self, atoms)), (Tag::Int, std::mem::offset_of!(Self, integers))];

    /// The longer of those arrays, with its tag.
    pub fn main_array(&self) -> (Tag, &[T]) {
        if self.atoms.len() >= self.integers.len() {
            (Tag::Atom, &self.atoms)
        } else {
            (Tag::Int, &self.integers)
        }
    }

    #[inline(always)]
    pub fn get(&self, key: Cell) -> Option<&T> {
        if key.is(Tag::Atom) {
            self.atoms.get(key.index())
        } else if key.is_dense_key() {
            self.integers.get(key.index())
        } else {
            self.get_hashed(key)
        }
    }

    #[inline(never)]
    fn get_hashed(&self, key: Cell) -> Option<&T> {
        self.others.get(&key)
    }

    #[inline(always)]
    fn array(&mut self, key: Cell) -> &mut Vec<T> {
        if key.is(Tag::Atom) { &mut self.atoms } else { &mut self.integers }
    }

    #[inline(always)]
    pub fn entry(&mut self, key: Cell) -> &mut T {
        if key.is_dense_key() && key.index() < self.array(key).len() {
            return &mut self.array(key)[key.index()];
        }
        self.make_entry(key)
    }

    #[inline(never)]
    fn make_entry(&mut self, key: Cell) -> &mut T {
        if !key.is_dense_key() {
            return self.others.entry(key).or_default();
        }
        let array = self.array(key);
        array.resize_with(key.index() + 1, T::default);
        &mut array[key.index()]
    }

    #[inline(always)]
    pub fn take(&mut self, key: Cell) -> Option<T> {
        if key.is_dense_key() {
            self.array(key).get_mut(key.index()).map(std::mem::take)
        } else {
            self.others.remove(&key)
        }
    }

    /// Each key that may have another value than the default.
    pub fn iter(&self) -> impl Iterator<Item = (Cell, &T)> {
        let atoms = self.atoms.iter().enumerate().map(|(index, value)| (Cell::new(Tag::Atom, index), value));
        let integers = self.integers.iter().enumerate().map(|(index, value)| (Cell::count(index), value));
        atoms.chain(integers).chain(self.others.iter().map(|(&key, value)| (key, value)))
    }

    /// Visits every value. Those that are not wanted must be left as the default.
    pub fn retain(&mut self, mut is_wanted: impl FnMut(&mut T) -> bool) {
        self.others.retain(|_, value| is_wanted(value));
        for value in self.atoms.iter_mut().chain(&mut self.integers) {
            is_wanted(value);
        }
    }

    /// About how many steps [`CellMap::retain`] takes.
    pub fn capacity(&self) -> usize {
        self.atoms.len() + self.integers.len() + self.others.capacity()
    }
}

impl<T: Default> FromIterator<(Cell, T)> for CellMap<T> {
    fn from_iter<I: IntoIterator<Item = (Cell, T)>>(pairs: I) -> CellMap<T> {
        let mut map = CellMap::default();
        for (key, value) in pairs {
            *map.entry(key) = value;
        }
        map
    }
}
