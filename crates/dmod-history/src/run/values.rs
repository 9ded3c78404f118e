//! The values of a run's parameters and monitors.

use dmod_logic::Shared;
use dmod_state::{Change, ParameterId, Parameters, Solution, State, Transaction};
use dmod_syntax::Term;

use super::Run;
use crate::diagnostic::Failure;

impl Run {
    #[inline]
    pub fn parameters(&self) -> &Parameters {
        &State::borrow(&self.history.machine).parameters
    }

    pub fn parameter_name(&self, id: ParameterId) -> Term {
        self.term(self.parameters()[id].name(self.heap()))
    }

    /// The changes that the latest event has made.
    #[inline]
    pub fn changed(&self) -> &[Change] {
        &self.changes.made
    }

    /// A ground parameter's timeline, with its initial value looked up.
    pub fn parameter(&mut self, name: &Term) -> Result<ParameterId, Failure> {
        let found = self.machine().scoped(|machine| {
            let name = machine.build(name)?;
            Transaction::new(machine, 0, &mut Vec::new()).parameter(name)
        });
        found.map_err(|error| self.failure(&error))
    }

    /// A ground parameter's value after the first `length` events, and the position of the event that gave it.
    pub fn value(&mut self, name: &Term, length: usize) -> Result<Option<(Term, Option<usize>)>, Failure> {
        self.finish_changes()?;
        let id = self.parameter(name)?;
        Ok(self.value_of(id, length))
    }

    /// The same for a timeline. An initial value that nothing has needed yet is missing.
    pub fn value_of(&self, id: ParameterId, length: usize) -> Option<(Term, Option<usize>)> {
        let timeline = &self.parameters()[id];
        let setter = timeline.change_within(length).map(|(position, _)| position);
        Some((self.term(timeline.value_within(length, self.heap())?), setter))
    }

    /// A parameter's present value, in a form that outlasts any step.
    #[inline]
    pub fn copy_of_value(&mut self, id: ParameterId) -> Option<Shared> {
        let (state, heap) = State::of(&mut self.history.machine);
        state.parameters[id].load_within(usize::MAX, heap).map(|value| heap.share(value))
    }

    /// Each parameter that `value/3` enumerates after the first `length` events, with its value.
    pub fn values(&mut self, length: usize) -> Result<Vec<(Term, Term)>, Failure> {
        self.finish_changes()?;
        let found = self.machine().scoped(|machine| {
            let arguments = [machine.heap.new_var(), machine.heap.new_var(), machine.heap.view(0..length)];
            let goal = machine.heap.compound(machine.atoms.functor("$values", 3), &arguments);
            machine.hold();
            let mut values = Vec::new();
            let mut solved = machine.first_of(goal)?;
            while solved {
                values.push((machine.term(arguments[0]), machine.term(arguments[1])));
                solved = machine.again()?;
            }
            Ok(values)
        });
        let mut values = found.map_err(|error| self.failure(&error))?;
        values.retain(|(parameter, _)| !self.model.is_bookkeeping(parameter));
        Ok(values)
    }

    /// Hands over the index and the value of each monitor that the latest event gives a value.
    #[inline(always)]
    pub fn read_monitors(&mut self, take: impl FnMut(usize, f64)) -> Result<(), Failure> {
        self.finish_changes()?;
        if self.model.handlers[self.history.latest.kind].monitors.is_empty() {
            Ok(())
        } else {
            self.solve_monitors(take)
        }
    }

    #[inline(never)]
    fn solve_monitors(&mut self, mut take: impl FnMut(usize, f64)) -> Result<(), Failure> {
        let Run { model, history, .. } = self;
        let monitors = &model.handlers[history.latest.kind].monitors;
        let mut taken = None;
        let solved =
            history.solve(model, monitors, |history, Solution { results: [value, ..], procedure, .. }| {
                let value =
                    value.as_exact_f64().or_else(|| Some(history.machine.heap.as_number(value)?.to_f64()));
                if let Some(value) = value.filter(|_| taken != Some(procedure)) {
                    taken = Some(procedure);
                    take(model.procedures[procedure as usize].clause, value);
                }
                Ok(())
            });
        solved.map_err(|(monitor, error)| {
            history.failure(model, &error, model.procedures[monitor].span, Some(history.len() - 1))
        })
    }
}
