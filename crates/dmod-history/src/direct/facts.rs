//! A large table of ground facts, looked up by first argument.

use dmod_logic::{Atoms, Cell, Clause, Heap, Record, Variables};
use hashbrown::HashMap;

pub(super) struct Facts {
    /// Grouped by first argument, and in their own order within each group.
    rows: Vec<Record>,
    groups: HashMap<Cell, (u32, u32)>,
}

/// A group with more rows than this is left to the engine, which indexes other arguments too.
const MAX_GROUP: u32 = 16;

impl Facts {
    /// Nothing unless every clause is a ground fact that starts with an atom or a small number.
    pub fn new(clauses: &[&Clause], atoms: &mut Atoms) -> Option<Facts> {
        let (mut heap, mut keyed) = (Heap::default(), Vec::new());
        let mut places = HashMap::new();
        for clause in clauses {
            let is_plain = clause.body.as_atom() == Some("true")
                && clause.head.subterms().all(|term| !term.is_var() && term.indicator() != Some(("*", 2)));
            let mark = heap.mark();
            let row = heap.build(&clause.head, atoms, &mut Variables::new()).ok().filter(|_| is_plain)?;
            let (key, count) = (*heap.args(row).first().filter(|key| key.is_immediate())?, places.len());
            keyed.push((*places.entry(key).or_insert(count), key, heap.record(row)));
            heap.release(mark);
        }
        keyed.sort_by_key(|row| row.0);
        let mut groups = HashMap::new();
        for (index, row) in (0..).zip(&keyed) {
            groups.entry(row.1).or_insert((index, index)).1 += 1;
        }
        Some(Facts { rows: keyed.into_iter().map(|row| row.2).collect(), groups })
    }

    /// The rows with this first argument, unless there are many.
    #[inline]
    pub fn with_key(&self, key: Cell) -> Option<&[Record]> {
        let &(start, end) = self.groups.get(&key).unwrap_or(&(0, 0));
        (end - start <= MAX_GROUP).then(|| &self.rows[start as usize..end as usize])
    }
}
