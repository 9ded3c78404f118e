//! Compiles what a rule reads of the state, and what it yields.

use dmod_logic::Cell;
use dmod_syntax::Term;

use super::Operation;
use super::compiler::{Compiler, Compiling, Scope, Source, Step};
use crate::solve::Role;

impl Compiler<'_, '_> {
    pub fn value(&mut self, name: &Term, history: &Term, scope: &Scope) -> Compiling<Source> {
        let (name, history) = (self.build(name, scope)?, self.build(history, scope)?);
        let operation = if history == Source::History(0) && !self.may_be_second_name(name) {
            Operation::Present(self.parameter(name).and_then(|id| self.slot(id))?)
        } else {
            Operation::Value(self.slot(name)?, self.slot(history)?)
        };
        self.compute(operation)
    }

    /// Whether `same_parameter/2` could give a name another's number while the model runs.
    fn may_be_second_name(&self, name: Source) -> bool {
        let functor = match name {
            Source::Constant(cell) => self.library.heap.functor(cell),
            _ => self.parts(name).map(|parts| parts.0),
        };
        let own = functor.map(|functor| (self.atoms.name(functor.name()).as_str(), functor.arity()));
        let mut clauses = self.library.predicates.get(&("same_parameter", 2)).into_iter().flatten();
        clauses.any(|clause| own.zip(clause.head.args()[0].indicator()).is_none_or(|(a, b)| a == b))
            || self.library.opaque.contains(&("same_parameter".into(), 2))
    }

    /// The number of a parameter.
    fn parameter(&mut self, name: Source) -> Compiling<Source> {
        let (is_fixed, parts) = (!self.may_be_second_name(name), self.parts(name));
        let parameters = &mut self.library.constants.parameters;
        let operation = match (name, parts) {
            (Source::Constant(name), _) if is_fixed => {
                return Ok(Source::Constant(Cell::count(parameters.id(&mut self.library.heap, name))));
            }
            (_, Some((functor, arguments))) if is_fixed && arguments.len() == 1 => {
                Operation::Member(parameters.family(functor), self.slot(arguments[0])?)
            }
            _ => Operation::Parameter(self.slot(name)?),
        };
        self.compute(operation)
    }

    /// Ends a path with a solution. That of a change has the parameter's number in place of its name.
    pub fn solution(&mut self, scope: &mut Scope) -> Compiling<()> {
        let results = self.results;
        let open = results.iter().flat_map(Term::variables).filter_map(Term::as_var);
        for name in open.filter(|_| self.role == Role::Prediction).collect::<Vec<_>>() {
            if !scope.variables.contains_key(name) {
                let fresh = self.own_slot(Step::Do, Operation::Fresh)?;
                scope.variables.insert(name.clone(), Some(Source::Slot(fresh)));
            }
        }
        let mut slots = [0; 4];
        for (index, result) in results.iter().enumerate() {
            let result = self.build(result, scope)?;
            let result =
                if (self.role, index) == (Role::Change, 0) { self.parameter(result)? } else { result };
            slots[index] = self.slot(result)?;
        }
        self.can_yield = true;
        self.stop(Operation::Yield(slots))
    }
}
