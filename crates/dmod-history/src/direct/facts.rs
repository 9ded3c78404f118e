//! Large tables of ground facts, looked up by first argument.

use dmod_logic::{Atoms, Cell, CellMap, Variables};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, Scope};
use super::terms::is_constant;
use super::{Library, Operation};

/// A first argument with more rows than this is left to the engine, which indexes other arguments too.
const MAX_GROUP: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Facts {
    table: usize,
    /// Whether each first argument has one row, which the table then gives in place of a list.
    is_function: bool,
}

impl Library<'_> {
    /// Nothing unless every clause is a ground fact that starts with an atom or a small number.
    fn tabulate(&mut self, name: &str, arity: usize, atoms: &mut Atoms) -> Option<Facts> {
        let clauses = self.predicates.get(&(name, arity))?;
        clauses
            .iter()
            .all(|clause| clause.body.as_atom() == Some("true") && is_constant(&clause.head))
            .then_some(())?;
        let mut rows = Vec::new();
        for clause in clauses {
            let row = self.heap.build(&clause.head, atoms, &mut Variables::new()).ok()?;
            rows.push((*self.heap.args(row).first().filter(|key| key.is_immediate())?, row));
        }
        rows.sort_by_key(|row| row.0.bits());
        let (mut table, is_function) =
            (CellMap::default(), rows.windows(2).all(|pair| pair[0].0 != pair[1].0));
        for group in rows.chunk_by(|a, b| a.0 == b.0) {
            *table.entry(group[0].0) = Some(match group.len() {
                _ if is_function => group[0].1,
                ..=MAX_GROUP => self.heap.list(&group.iter().map(|row| row.1).collect::<Vec<_>>()),
                // Going through what is no list gives up.
                length => Cell::count(length),
            });
        }
        self.constants.tables.push(table);
        Some(Facts { table: self.constants.tables.len() - 1, is_function })
    }
}

impl Compiler<'_, '_> {
    pub fn look_up(&mut self, name: &str, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let Some(first) = goal.args().first() else { return self.give_up() };
        let key = self.build(first, scope).and_then(|key| self.slot(key))?;
        let indicator = (name.into(), goal.args().len());
        let facts = match self.library.facts.get(&indicator) {
            Some(&known) => known,
            None => self.library.tabulate(name, indicator.1, self.atoms),
        };
        self.library.facts.insert(indicator, facts);
        let Some(Facts { table, is_function }) = facts else { return self.give_up() };
        let found = self.compute(Operation::LookUp(table, key))?;
        let row = if is_function { found } else { self.repeat(found, Operation::NextElement)? };
        let others = std::iter::once(self.variable()).chain(goal.args()[1..].iter().cloned());
        self.matches(&goal.with_args(others), row, scope)
    }
}
