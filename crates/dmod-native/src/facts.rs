//! Large tables of ground facts, looked up by first argument.

use dmod_syntax::Term;

use crate::compiler::{Compiler, Compiling, Scope};
use crate::instruction::{Operation, Slot};
use crate::library::Facts;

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
        for (table, pattern) in wanted {
            let found = self.compute(Operation::LookUp(table, key))?;
            self.matches(pattern, found, scope)?;
        }
        Ok(())
    }
}
