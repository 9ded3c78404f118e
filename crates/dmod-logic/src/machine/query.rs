//! Starting queries and taking their solutions, from a host or from within a native predicate.

use dmod_syntax::{Term, descend};

use super::{Machine, Outcome};
use crate::compile::EXHAUSTED;
use crate::{Cell, Entry, Error, Variables};

/// About what a query within a native predicate takes of the native stack.
pub(super) const NESTED_BYTES: usize = 4096;

/// The extent of a query. Scopes nest, and each must be closed before the one around it goes on.
#[must_use]
pub struct Scope {
    outer_floor: usize,
    heap_top: usize,
    objects_top: usize,
}

impl Machine {
    #[inline]
    pub fn open(&mut self) -> Scope {
        let top = self.trim_stack();
        self.push_choice(EXHAUSTED, top);
        let outer_floor = std::mem::replace(&mut self.floor, self.choices.len());
        Scope { outer_floor, heap_top: self.heap.cells.len(), objects_top: self.heap.objects.len() }
    }

    /// Keeps the terms built since the scope was opened, where they are, until it is closed.
    #[inline]
    pub fn hold(&mut self) {
        let choice = &mut self.choices[self.floor - 1];
        choice.heap_top = self.heap.cells.len() as u32;
        choice.objects_top = self.heap.objects.len() as u32;
        self.heap.boundary = self.heap.cells.len();
    }

    /// Looks for a first solution. Only terms that the scope holds stay valid.
    #[inline]
    pub fn first(&mut self, entry: Entry, arguments: &[Cell]) -> Outcome {
        self.registers[..arguments.len()].copy_from_slice(arguments);
        self.cut_level = self.floor;
        self.run(self.code.entries[entry.0 as usize] as usize)
    }

    /// Looks for a first solution of a goal that is a term.
    pub fn first_of(&mut self, goal: Cell) -> Outcome {
        self.first(self.code.call, &[goal])
    }

    /// Looks for another solution. If there is none, the scope is as it was before the first.
    #[inline]
    pub fn again(&mut self) -> Outcome {
        let next = self.backtrack();
        if next == EXHAUSTED as usize { Ok(false) } else { self.run(next) }
    }

    /// Whether [`Machine::again`] has anything left to try.
    pub fn has_alternatives(&self) -> bool {
        self.choices.len() > self.floor
    }

    /// One of the results that the entry names, for the solution just found.
    #[inline]
    pub fn result(&self, index: usize) -> Cell {
        self.heap.deref(self.registers[index])
    }

    /// Gives up the solutions not yet taken, and leaves the scope as it was before the first.
    #[inline]
    pub fn rewind(&mut self) {
        self.cut(self.floor);
        self.backtrack();
    }

    /// Takes back everything that was done in the scope.
    #[inline]
    pub fn close(&mut self, scope: Scope) {
        self.rewind();
        self.heap.cells.truncate(scope.heap_top);
        self.heap.objects.truncate(scope.objects_top);
        self.commit(scope);
    }

    /// Leaves the scope with the bindings of its latest solution.
    #[inline]
    fn commit(&mut self, scope: Scope) {
        self.frame = self.choices[self.floor - 1].frame as usize;
        self.cut(self.floor - 1);
        self.floor = scope.outer_floor;
    }

    /// Runs `work` in a scope of its own.
    #[inline]
    pub fn scoped<R>(&mut self, work: impl FnOnce(&mut Machine) -> R) -> R {
        let scope = self.open();
        let result = work(self);
        self.close(scope);
        result
    }

    /// Lets a native predicate run queries, without harm to the clause that called it.
    pub fn nested<R>(&mut self, work: impl FnOnce(&mut Machine) -> Result<R, Error>) -> Result<R, Error> {
        self.reserve(NESTED_BYTES)?;
        let (registers, cut_level) = (self.registers, self.cut_level);
        self.nesting += 1;
        let result = descend(|| work(self));
        self.nesting -= 1;
        self.registers = registers;
        self.cut_level = cut_level;
        result
    }

    /// Finds one solution and keeps its bindings. Every existing term stays where it is.
    pub fn once(&mut self, entry: Entry, arguments: &[Cell]) -> Outcome {
        self.nested(|machine| {
            let scope = machine.open();
            let outcome = machine.first(entry, arguments);
            machine.commit(scope);
            outcome
        })
    }

    /// [`Machine::once`] on a goal that is a term.
    pub fn once_of(&mut self, goal: Cell) -> Outcome {
        self.once(self.code.call, &[goal])
    }

    /// Builds a term on the heap, with fresh variables.
    pub fn build(&mut self, term: &Term) -> Result<Cell, Error> {
        self.heap.build(term, &mut self.atoms, &mut Variables::new())
    }

    pub fn term(&self, cell: Cell) -> Term {
        self.heap.node(cell).to_term(&self.atoms)
    }

    /// Whether a Prolog goal has a solution.
    pub fn prove(&mut self, goal: &Term) -> Outcome {
        self.scoped(|machine| {
            let goal = machine.build(goal)?;
            machine.first_of(goal)
        })
    }

    /// An instance of `template` for each of the first `limit` solutions of a Prolog goal.
    pub fn solutions(&mut self, template: &Term, goal: &Term, limit: usize) -> Result<Vec<Term>, Error> {
        self.scoped(|machine| {
            let mut variables = Variables::new();
            let goal = machine.heap.build(goal, &mut machine.atoms, &mut variables)?;
            let template = machine.heap.build(template, &mut machine.atoms, &mut variables)?;
            machine.hold();
            let mut found = Vec::new();
            while found.len() < limit
                && if found.is_empty() { machine.first_of(goal)? } else { machine.again()? }
            {
                found.push(machine.term(template));
            }
            Ok(found)
        })
    }
}
