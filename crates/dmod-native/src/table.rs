//! Ground facts, indexed by the arguments that a call gives.

use dmod_logic::{Cell, CellMap, Heap};
use hashbrown::HashMap;

/// For each key its only row or, unless every key has just one, a list of its rows. Keys that are compound share the
/// rows of any others with their hash, so a row must still be matched.
#[derive(Default)]
pub(crate) struct Table {
    pub by_cell: CellMap<Cell>,
    by_hash: HashMap<u64, Cell>,
    pub is_unique: bool,
    pub has_compound_keys: bool,
    /// The most rows that one key has.
    pub widest: usize,
}

impl Table {
    /// Takes each row with its key, in order.
    pub fn new(keyed: impl Iterator<Item = (Cell, Cell)>, heap: &mut Heap) -> Table {
        let place = |key: Cell| if key.is_immediate() { (false, key.bits()) } else { (true, heap.hash(key)) };
        let mut rows: Vec<_> = keyed.map(|(key, row)| (place(key), key, row)).collect();
        rows.sort_by_key(|row| row.0);
        let groups = || rows.chunk_by(|a, b| a.0 == b.0);
        let widest = groups().map(<[_]>::len).max().unwrap_or(0);
        let mut table = Table { is_unique: widest <= 1, widest, ..Table::default() };
        for group in groups() {
            let ((is_hashed, hash), key, first) = group[0];
            let found = match table.is_unique {
                true => first,
                false => group.iter().rev().fold(Cell::NIL, |rest, row| heap.cons(row.2, rest)),
            };
            if is_hashed {
                table.by_hash.insert(hash, found);
            } else {
                *table.by_cell.entry(key) = found;
            }
        }
        table.has_compound_keys = !table.by_hash.is_empty();
        table
    }

    #[inline(always)]
    pub fn get(&self, key: Cell, heap: &Heap) -> Option<Cell> {
        if key.is_immediate() {
            return self.by_cell.get(key).copied().filter(|found| !found.is_var());
        }
        self.get_hashed(key, heap)
    }

    #[inline(never)]
    fn get_hashed(&self, key: Cell, heap: &Heap) -> Option<Cell> {
        self.by_hash.get(&heap.hash(key)).copied()
    }
}
