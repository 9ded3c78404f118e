//! What the routines of one program share while they are compiled: its predicates, its facts and its constants.

use dmod_logic::{Atoms, Cell, Clause, Dialect, Heap, Variables};
use dmod_model::Core;
use dmod_syntax::Name;
use hashbrown::{HashMap, HashSet};

use crate::instruction::{Constants, SLOTS};

/// A first argument with more rows than this is left to the engine, which indexes other arguments too.
const MAX_GROUP: usize = 16;

#[derive(Clone, Copy)]
pub(crate) enum Facts {
    /// Each first argument has one row. From this index on, there is a table for each other argument.
    Columns(usize),
    /// The table at this index gives lists of rows.
    Rows(usize),
}

pub(crate) struct Library<'a> {
    pub predicates: HashMap<(&'a str, usize), Vec<&'a Clause>>,
    /// Those whose clauses do not tell what they do: dynamic, cached, or written in Rust.
    pub opaque: HashSet<(Name, usize)>,
    /// How terms that are evaluated at run time are read.
    pub dialect: Dialect,
    pub facts: HashMap<(Name, usize), Option<Facts>>,
    pub heap: Heap,
    pub constants: Constants,
}

impl<'a> Library<'a> {
    pub fn new(core: &'a Core, foreign: impl Iterator<Item = (Name, usize)>) -> Library<'a> {
        let declared = core.dynamic.iter().chain(&core.cached).map(|(name, arity, _)| (name.clone(), *arity));
        Library {
            predicates: core.predicates(),
            opaque: declared.chain(foreign).collect(),
            dialect: core.dialect,
            facts: HashMap::new(),
            heap: Heap::default(),
            constants: Constants::default(),
        }
    }

    /// Nothing unless every clause is a ground fact that starts with an atom or a small number.
    pub fn tabulate(&mut self, name: &str, arity: usize, atoms: &mut Atoms) -> Option<Facts> {
        let clauses = self.predicates.get(&(name, arity))?;
        if !clauses.iter().all(|clause| clause.is_constant_fact()) {
            return None;
        }
        let mut rows = Vec::new();
        for clause in clauses {
            let row = self.heap.build(&clause.head, atoms, &mut Variables::new()).ok()?;
            rows.push((*self.heap.args(row).first().filter(|key| key.is_immediate())?, row));
        }
        rows.sort_by_key(|row| row.0.bits());
        let tables = &mut self.constants.tables;
        let heap = &mut self.heap;
        let first = tables.len();
        if arity > 1 && rows.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            tables.extend(
                (1..arity)
                    .map(|column| rows.iter().map(|&(key, row)| (key, heap.args(row)[column])).collect()),
            );
            return Some(Facts::Columns(first));
        }
        // Going through what is no list gives up.
        let mut listed = |group: &[(Cell, Cell)]| match group.len() {
            ..=MAX_GROUP => heap.list(&group.iter().map(|row| row.1).collect::<Vec<_>>()),
            length => Cell::count(length),
        };
        tables.push(rows.chunk_by(|a, b| a.0 == b.0).map(|group| (group[0].0, listed(group))).collect());
        Some(Facts::Rows(first))
    }

    pub fn finish(self) -> Constants {
        let mut constants = Constants { terms: self.heap.into_image(), ..self.constants };
        constants.slots.extend([Cell::NIL; SLOTS]);
        constants
    }
}
