//! Compiles what a rule reads of the state, and what it yields.

use dmod_logic::{Cell, Clause, Variables, is_constant};
use dmod_model::Role;
use dmod_syntax::Term;

use crate::compiler::{Compiler, Compiling, Scope, Source, Step};
use crate::instruction::{Constants, Operation};
use crate::library::Library;

impl Compiler<'_, '_> {
    pub fn value(&mut self, name: &Term, history: &Term, scope: &Scope) -> Compiling<Source> {
        let name = self.build(name, scope)?;
        let history = self.build(history, scope)?;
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
        let may_fit =
            |alias: &Term| alias.chain().is_some() || own.zip(alias.indicator()).is_none_or(|(a, b)| a == b);
        clauses.any(|clause| may_fit(&clause.head.args()[0]))
            || self.library.opaque.contains(&("same_parameter".into(), 2))
    }

    /// The number of a parameter.
    fn parameter(&mut self, name: Source) -> Compiling<Source> {
        let is_fixed = !self.may_be_second_name(name);
        let parts = self.parts(name);
        let Library { constants: Constants { parameters, .. }, heap, predicates, opaque, .. } =
            &mut *self.library;
        let operation = match (name, parts) {
            (Source::Constant(name), _) if is_fixed => {
                return Ok(Source::Constant(Cell::count(parameters.id(heap, name))));
            }
            (_, Some((functor, arguments))) if is_fixed && arguments.len() == 1 => {
                let family = parameters.family(functor, || {
                    let clauses = predicates
                        .get(&("initially", 2))
                        .filter(|_| !opaque.contains(&("initially".into(), 2)))?;
                    let value = common_value(self.atoms.name(functor.name()), clauses)?;
                    heap.build(value, self.atoms, &mut Variables::new()).ok().map(|value| heap.share(value))
                });
                Operation::Member(family, self.slot(arguments[0])?)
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

/// The initial value of all parameters `name(_)`, if the first clause that could give any of them one gives them all.
fn common_value<'a>(name: &str, clauses: &[&'a Clause]) -> Option<&'a Term> {
    let pattern = Term::app(name, [Term::var("_")]);
    let first = clauses.iter().find(|clause| clause.head.args()[0].may_match(&pattern))?;
    let [parameter, value] = first.head.args() else { return None };
    (first.is_fact() && parameter.args().iter().all(Term::is_var) && is_constant(value)).then_some(value)
}
