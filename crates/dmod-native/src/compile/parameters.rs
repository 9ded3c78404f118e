//! Compiles what a rule reads of the state, and what it yields.

use dmod_logic::{Cell, Clause, Functor, Variables, is_constant};
use dmod_model::Role;
use dmod_state::{Form, Solution};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, Scope, Source, Target};
use super::program::Program;
use crate::instruction::{Operation, Slot};
use crate::layout::Step;
use crate::primitives::Primitive;

impl Compiler<'_, '_> {
    pub fn value(&mut self, name: &Term, history: &Term, scope: &Scope) -> Compiling<Source> {
        let name = self.build(name, scope)?;
        let history = self.build(history, scope)?;
        if history != Source::History(0) || self.may_be_second_name(name) {
            let operation = Operation::Value(self.slot(name)?, self.slot(history)?);
            return self.compute(operation);
        }
        let id = self.parameter(name).and_then(|id| self.slot(id))?;
        if self.is_test {
            self.check(Operation::NoteRead(id))?;
        }
        self.compute(Operation::Present(id))
    }

    pub fn serial(&mut self, [history, index, count]: [&Term; 3], scope: &Scope) -> Compiling<Source> {
        let Source::History(less) = self.build(history, scope)? else {
            return self.give_up("is given a list");
        };
        let written = |term: &Term| u32::try_from(term.as_i64()?).ok();
        if let Some((index, count)) =
            written(index).zip(written(count)).filter(|(index, count)| index < count)
        {
            return self.compute(Operation::Serial { less, count, offset: index + 1 });
        }
        let arguments = [
            self.compute(Operation::HistoryLength(less))?,
            self.build(index, scope)?,
            self.build(count, scope)?,
        ];
        self.apply(Primitive::Serial, &arguments)
    }

    /// Whether `same_parameter/2` could give a name another's number while the model runs.
    fn may_be_second_name(&self, name: Source) -> bool {
        let own = self
            .functor(name)
            .map(|functor| (self.program.atoms.name(functor.name()).as_str(), functor.arity()));
        let may_fit =
            |alias: &Term| alias.chain().is_some() || own.zip(alias.indicator()).is_none_or(|(a, b)| a == b);
        let clauses = self.program.fixed_clauses("same_parameter", 2);
        clauses.is_none_or(|clauses| clauses.iter().any(|clause| may_fit(&clause.head.args()[0])))
    }

    /// The number of a parameter.
    fn parameter(&mut self, name: Source) -> Compiling<Source> {
        let is_fixed = !self.may_be_second_name(name);
        let operation = match (name, self.parts(name)) {
            (Source::Constant(name), _) if is_fixed => {
                let Program { code, heap, atoms, named, .. } = &mut *self.program;
                let id = code.parameters.id(heap, name);
                code.parameters.pin(id);
                if let Some(atom) = name.as_atom() {
                    named.insert(Cell::count(id), Term::atom(atoms.name(atom).clone()));
                }
                return Ok(Source::Constant(Cell::count(id)));
            }
            (_, Some((functor, arguments))) if is_fixed && arguments.len() == 1 => {
                Operation::Member(self.slot(arguments[0])?, self.program.family(functor) as u32)
            }
            _ => Operation::Parameter(self.slot(name)?),
        };
        self.compute(operation)
    }

    /// Ends a path with a solution.
    pub fn solution(&mut self, scope: &mut Scope) -> Compiling<()> {
        let results = self.results;
        let Target::Procedure { index, role, is_ready } = self.target else {
            let answer = self.result(&results[0], scope)?;
            return self.stop(Operation::Answer(answer));
        };
        self.goal = None;
        let mut form = Form::Ground;
        let mut slots = [0; 4];
        if let (Role::Change, [parameter, value]) = (role, results) {
            let parameter = self
                .build(parameter, scope)
                .and_then(|name| self.parameter(name))
                .and_then(|id| self.slot(id))?;
            let value = self.new_value(value, scope)?;
            return self.stop(Operation::Change(parameter, value, index));
        } else if let (Role::Prediction, [effect, priority, closure, subjects]) = (role, results) {
            if is_ready && scope.is_ground(effect) && scope.is_ground(subjects) {
                self.predict([effect, priority, subjects], index, scope)?;
            }
            self.is_sure &= scope.is_ground(closure);
            if self.leave_open(results, scope)? {
                form = Form::Open;
            }
        }
        for (slot, result) in slots.iter_mut().zip(results) {
            *slot = self.result(result, scope)?;
        }
        self.stop(Operation::Yield(slots, form, index))
    }

    fn predict(
        &mut self,
        [effect, priority, subjects]: [&Term; 3],
        rule: u32,
        scope: &Scope,
    ) -> Compiling<()> {
        let event = self.build(effect, scope)?;
        let stamp = match self.parts(event) {
            Some((functor, arguments)) if functor != Functor::LIST => arguments[arguments.len() - 1],
            _ => self.slot(event).and_then(|event| self.compute(Operation::Stamp(event)))?,
        };
        let is_guarded = subjects.as_atom() != Some("subjects");
        let subjects =
            if is_guarded { self.build(subjects, scope)? } else { Source::Constant(Cell::default()) };
        let slots =
            [self.slot(event)?, self.result(priority, scope)?, self.slot(stamp)?, self.slot(subjects)?];
        let kind =
            self.kind(event).and_then(|kind| u16::try_from(kind).ok()).unwrap_or(Solution::UNKNOWN_KIND);
        self.emit(Step::Do(Operation::Predict(slots, kind, rule), 0));
        Ok(())
    }

    /// The kind of an event, if it is known without running the rule.
    fn kind(&self, event: Source) -> Option<usize> {
        let structure = |term: Source| self.parts(term).filter(|parts| parts.0 != Functor::LIST);
        let (functor, arguments) = structure(event)?;
        self.program.dispatch.known_kind(functor, |outer, inner| {
            let mut term = *arguments.get(outer)?;
            if let Some(inner) = inner {
                term = *structure(term)?.1.get(inner)?;
            }
            self.functor(term).filter(|&functor| functor != Functor::LIST).map(Functor::name)
        })
    }

    fn result(&mut self, term: &Term, scope: &Scope) -> Compiling<Slot> {
        self.build(term, scope).and_then(|source| self.slot(source))
    }

    /// A list that has been made longer at its front may have become long.
    fn new_value(&mut self, term: &Term, scope: &Scope) -> Compiling<Slot> {
        let mut value = self.build(term, scope)?;
        if matches!(value, Source::Structure(_)) && self.functor(value) == Some(Functor::LIST) {
            value = self.apply(Primitive::Condense, &[value])?;
        }
        self.slot(value)
    }

    /// Makes a variable for each that is still unbound in some terms, and says whether there was any.
    pub fn leave_open(&mut self, terms: &[Term], scope: &mut Scope) -> Compiling<bool> {
        let mut is_open = false;
        for variable in terms.iter().flat_map(Term::subterms) {
            if scope.is_unbound(variable) {
                let fresh = self.own_slot(Step::Do, Operation::Fresh)?;
                self.matches(variable, Source::Slot(fresh), scope)?;
                is_open = true;
            }
        }
        Ok(is_open)
    }
}

impl Program<'_> {
    fn family(&mut self, functor: Functor) -> usize {
        let initial = self
            .fixed_clauses("initially", 2)
            .and_then(|clauses| common_value(self.atoms.name(functor.name()), clauses));
        let Program { code, heap, atoms, .. } = self;
        code.parameters.family(functor, || {
            heap.build(initial?, atoms, &mut Variables::new()).ok().map(|value| heap.share(value))
        })
    }
}

/// The initial value of all parameters `name(_)`, if the first clause that could give any of them one gives them all.
fn common_value<'a>(name: &str, clauses: &[&'a Clause]) -> Option<&'a Term> {
    let pattern = Term::app(name, [Term::var("_")]);
    let first = clauses.iter().find(|clause| clause.head.args()[0].may_match(&pattern))?;
    let [parameter, value] = first.head.args() else { return None };
    (first.is_fact() && parameter.args().iter().all(Term::is_var) && is_constant(value)).then_some(value)
}
