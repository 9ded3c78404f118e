//! Large tables of ground facts, looked up by first argument.

use dmod_logic::{Atoms, Cell, Variables};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, Scope};
use super::{Library, Operation, Slot};

/// A first argument with more rows than this is left to the engine, which indexes other arguments too.
const MAX_GROUP: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Facts {
    /// Each first argument has one row. From this index on, there is a table for each other argument.
    Columns(usize),
    /// The table at this index gives lists of rows.
    Rows(usize),
}

impl Library<'_> {
    /// Nothing unless every clause is a ground fact that starts with an atom or a small number.
    fn tabulate(&mut self, name: &str, arity: usize, atoms: &mut Atoms) -> Option<Facts> {
        let clauses = self.predicates.get(&(name, arity))?;
        clauses.iter().all(|clause| clause.is_constant_fact()).then_some(())?;
        let mut rows = Vec::new();
        for clause in clauses {
            let row = self.heap.build(&clause.head, atoms, &mut Variables::new()).ok()?;
            rows.push((*self.heap.args(row).first().filter(|key| key.is_immediate())?, row));
        }
        rows.sort_by_key(|row| row.0.bits());
        let (tables, heap) = (&mut self.constants.tables, &mut self.heap);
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
        match facts {
            Some(Facts::Columns(first)) => self.columns(first, key, &goal.args()[1..], scope),
            Some(Facts::Rows(table)) => {
                let rows = self.compute(Operation::LookUp(table, key))?;
                let row = self.repeat(rows, Operation::NextElement)?;
                self.matches(goal, row, scope)
            }
            None => self.give_up(),
        }
    }

    /// Looks up the arguments that are not left blank, or else any one to see that there is a row.
    fn columns(&mut self, first: usize, key: Slot, patterns: &[Term], scope: &mut Scope) -> Compiling<()> {
        let is_blank = |pattern: &Term| pattern.is_anonymous() && scope.is_unbound(pattern);
        let (blank, wanted): (Vec<_>, Vec<_>) =
            (first..).zip(patterns).partition(|column| is_blank(column.1));
        // A rewrite may have copied a blank. Any other use of it gives up.
        scope.variables.extend(blank.iter().filter_map(|column| Some((column.1.as_var()?.clone(), None))));
        if wanted.is_empty() {
            self.compute(Operation::LookUp(first, key))?;
        }
        wanted.into_iter().try_for_each(|(table, pattern)| {
            let found = self.compute(Operation::LookUp(table, key))?;
            self.matches(pattern, found, scope)
        })
    }
}
