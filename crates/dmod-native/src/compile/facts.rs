//! Compiles calls to tables of ground facts.

use dmod_logic::{Cell, Variables};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, Scope, Source};
use super::program::{Indicator, Program};
use crate::instruction::Operation;
use crate::table::Table;

/// A key with more rows than this is worth extending by the other ground arguments.
const NARROW: usize = 4;

impl<'a> Program<'a> {
    pub fn has_only_ground_facts(&mut self, predicate: Indicator<'a>) -> bool {
        let Program { rows, predicates, heap, atoms, .. } = self;
        let build = || {
            let clauses = &predicates[&predicate];
            let variables = &mut Variables::new();
            clauses.iter().all(|clause| clause.is_constant_fact()).then_some(())?;
            clauses.iter().map(|clause| heap.build(&clause.head, atoms, variables).ok()).collect()
        };
        rows.entry(predicate).or_insert_with(build).is_some()
    }

    /// The number of the table whose key is the argument at one place, or a list of those at several.
    fn table(&mut self, predicate: Indicator<'a>, places: &[usize]) -> usize {
        let Program { tables, rows, heap, code, .. } = self;
        *tables.entry((predicate, places.to_vec())).or_insert_with(|| {
            let mut keyed = Vec::new();
            for &row in rows[&predicate].iter().flatten() {
                let key = match *places {
                    [only] => heap.argument(row, only),
                    _ => places
                        .iter()
                        .rev()
                        .fold(Cell::NIL, |rest, &place| heap.cons(heap.argument(row, place), rest)),
                };
                keyed.push((key, row));
            }
            code.tables.push(Table::new(keyed.into_iter(), heap));
            code.tables.len() - 1
        })
    }
}

impl<'a> Compiler<'a, '_> {
    pub fn look_up(&mut self, predicate: Indicator<'a>, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let arguments = goal.args();
        let ground: Vec<usize> =
            (0..arguments.len()).filter(|&place| scope.is_ground(&arguments[place])).collect();
        let mut places = &ground[..ground.len().min(1)];
        let mut number = self.program.table(predicate, places);
        if self.program.code.tables[number].widest > NARROW && ground.len() > 1 {
            places = &ground;
            number = self.program.table(predicate, places);
        }
        let key = match *places {
            [only] => arguments[only].clone(),
            _ => Term::list(places.iter().map(|&place| arguments[place].clone())),
        };
        let key = self.build(&key, scope).and_then(|key| self.slot(key))?;
        let mut row = self.compute(Operation::LookUp(key, number as u32))?;
        let Table { is_unique, has_compound_keys, .. } = self.program.code.tables[number];
        if !is_unique {
            row = self.repeat(row, Operation::NextElement)?;
        }
        let is_settled = |place: usize| !has_compound_keys && places == [place];
        let found: Vec<Source> = match arguments.len() {
            0 => Vec::new(),
            arity => {
                let functor = self.program.atoms.functor(predicate.0, arity);
                self.open(row, functor)?
            }
        };
        for (place, (pattern, found)) in arguments.iter().zip(found).enumerate() {
            if !is_settled(place) {
                self.matches(pattern, found, scope)?;
            }
        }
        Ok(())
    }
}
