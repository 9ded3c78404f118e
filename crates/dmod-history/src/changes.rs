//! Runs `changes/4`, once for each event.

use dmod_logic::{Cell, Error};
use dmod_model::{Handlers, Model};
use dmod_state::{Change, Form, ParameterId, Solution, State, Transaction, bit_of};
use hashbrown::HashMap;

use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::frame::Limits;
use crate::history::History;
use crate::solve::Fault;

/// An event that makes no more changes than this has them checked for conflicts without a table.
const FEW_CHANGES: usize = 8;
const MANY_CHANGES: usize = 32;

/// The changes of the latest event.
pub(crate) struct Changes {
    /// So many are within every limit, and can be compared in pairs.
    few: usize,
    pub made: Vec<Change>,
    places: HashMap<ParameterId, usize>,
    /// After a conflict, the procedure that gave the first value.
    rival: Option<usize>,
}

impl Changes {
    pub fn new(limits: &Limits) -> Changes {
        Changes {
            few: MANY_CHANGES.min(limits.predictions),
            made: Vec::new(),
            places: HashMap::new(),
            rival: None,
        }
    }

    /// Finds every change before making any, so that all of them read the state before the event.
    pub fn apply(&mut self, history: &mut History, model: &Model) -> Result<(), Failure> {
        let handlers = &model.handlers[history.latest.kind];
        self.made.clear();
        if !handlers.changes.is_empty() {
            history.tries[history.latest.kind].changes += 1;
            let mut found =
                history.solve(model, &handlers.changes, |history, solution| self.stage(history, solution));
            if handlers.operates && found.is_ok() {
                found = self.operate(handlers, history, model);
            }
            if let Err(fault) = found {
                return Err(self.failure(history, model, fault));
            }
        }
        self.make(history);
        Ok(())
    }

    /// The same for an event that has no rules for changes.
    #[inline(always)]
    pub fn apply_none(&mut self, history: &mut History) {
        self.made.clear();
        let (state, heap) = State::of(&mut history.machine);
        state.settled = heap.tape.len();
    }

    /// The same if the fast path finds all the changes, and they are few and of different parameters. Otherwise it has no
    /// effect, and gives false.
    #[inline(always)]
    pub fn apply_quickly(&mut self, handlers: &Handlers, history: &mut History, model: &Model) -> bool {
        if handlers.changes.is_empty() {
            self.apply_none(history);
            return true;
        }
        self.made.clear();
        let is_solved = history.solve_quickly(&handlers.changes) == handlers.changes.len();
        if !is_solved || history.solutions.len() > self.few {
            return false;
        }
        let are_staged = match history.solutions[..] {
            [only] if handlers.only_operates => self.stage_operation(only, handlers, history, model),
            _ if has_rivals(&history.solutions) => return false,
            _ if handlers.operates => {
                self.made.extend(as_changes(&history.solutions, &mut history.solved));
                self.try_to_operate(handlers, history, model)
            }
            _ => {
                self.make_solutions(history);
                return true;
            }
        };
        if are_staged {
            history.tries[history.latest.kind].changes += 1;
            self.make(history);
        } else {
            for solution in &history.solutions {
                history.solved[solution.procedure as usize] -= 1;
            }
        }
        are_staged
    }

    /// Makes the changes without staging them.
    #[inline(always)]
    fn make_solutions(&mut self, history: &mut History) {
        history.tries[history.latest.kind].changes += 1;
        let (state, heap) = State::of(&mut history.machine);
        state.settled = heap.tape.len();
        let changes = as_changes(&history.solutions, &mut history.solved);
        state.parameters.change_into(changes, &mut self.made, state.settled - 1);
    }

    #[inline(always)]
    fn stage_operation(
        &mut self,
        only: Solution,
        handlers: &Handlers,
        history: &mut History,
        model: &Model,
    ) -> bool {
        let [parameter, operation, ..] = only.results;
        history.solved[only.procedure as usize] += 1;
        self.made.push(Change::new(parameter.as_count(), operation, only.procedure));
        let (state, heap) = State::of(&mut history.machine);
        let mechanism = history.mechanism.as_mut().filter(|_| state.tracked.is_none());
        match mechanism
            .and_then(|own| own.operate_quickly(operation, &state.parameters, heap, &mut self.made))
        {
            Some(answers) => self.made[0].value = answers,
            None => return self.try_to_operate(handlers, history, model),
        }
        true
    }

    #[inline(never)]
    fn try_to_operate(&mut self, handlers: &Handlers, history: &mut History, model: &Model) -> bool {
        self.operate(handlers, history, model)
            .inspect_err(|(_, error)| history.machine.raise_again(error))
            .is_ok()
    }

    #[inline(always)]
    fn make(&mut self, history: &mut History) {
        let (state, heap) = State::of(&mut history.machine);
        state.settled = heap.tape.len();
        state.parameters.change(&mut self.made, state.settled - 1);
    }

    #[inline(always)]
    fn stage(&mut self, history: &mut History, solution: Solution) -> Result<(), Error> {
        let [parameter, value, ..] = solution.results;
        let (parameter, value) = match solution.form {
            Form::Ready => (parameter.as_count(), value),
            form => checked(history, parameter, value, form)?,
        };
        let change = Change::new(parameter, value, solution.procedure);
        let most = history.frame.limits.predictions;
        if history.solutions.len() > most && is_over_limit(history, solution.procedure) {
            return Err(over_limit(most, "changes from one event", "--max-predictions"));
        }
        match self.place_of(parameter) {
            None => self.made.push(change),
            Some(place) => self.check_agreement(history, self.made[place], change)?,
        }
        Ok(())
    }

    #[inline(always)]
    fn place_of(&mut self, id: ParameterId) -> Option<usize> {
        if self.made.len() <= FEW_CHANGES {
            return self.made.iter().position(|change| change.parameter == id);
        }
        self.place_among_many(id)
    }

    #[inline(never)]
    fn place_among_many(&mut self, id: ParameterId) -> Option<usize> {
        if self.made.len() == FEW_CHANGES + 1 {
            self.places.clear();
        }
        self.places
            .extend((self.places.len()..self.made.len()).map(|place| (self.made[place].parameter, place)));
        self.places.get(&id).copied()
    }

    #[cold]
    fn check_agreement(&mut self, history: &History, first: Change, second: Change) -> Result<(), Error> {
        let machine = &history.machine;
        if machine.heap.same(first.value, second.value) {
            return Ok(());
        }
        self.rival = Some(first.procedure as usize);
        let name = State::borrow(machine).parameters[first.parameter]
            .name(&machine.heap)
            .to_term(&machine.atoms)
            .abridged();
        let [first, second] = [first, second].map(|change| machine.term(change.value).abridged());
        Err(Error::system(&format!("one event gives `{name}` two values, `{first}` and `{second}`")))
    }

    /// Has the mechanism make the staged operations, and stages what comes of them.
    #[inline(always)]
    fn operate(&mut self, handlers: &Handlers, history: &mut History, model: &Model) -> Result<(), Fault> {
        let length = history.len() - 1;
        let Some(mechanism) = &mut history.mechanism else { return Ok(()) };
        for place in 0..self.made.len() {
            let Change { value, procedure, .. } = self.made[place];
            if handlers.only_operates || model.procedures[procedure as usize].is_operation {
                let mut transaction = Transaction::new(&mut history.machine, length, &mut self.made);
                self.made[place].value = mechanism
                    .operate(value, &mut transaction)
                    .map_err(|error| (procedure as usize, error))?;
            }
        }
        Ok(())
    }

    #[cold]
    fn failure(&mut self, history: &History, model: &Model, (procedure, error): Fault) -> Failure {
        self.made.clear();
        let mut failure =
            history.failure(model, &error, model.procedures[procedure].span, Some(history.len() - 1));
        if let (Failure::Error(error), Some(rival)) =
            (&mut failure, self.rival.take().filter(|&rival| rival != procedure))
        {
            error.related.push((model.procedures[rival].span, "the first comes from here".to_owned()));
        }
        failure
    }
}

/// Counts each of the fast path's solutions as it hands it over.
#[inline(always)]
fn as_changes(solutions: &[Solution], solved: &mut [u64]) -> impl Iterator<Item = Change> {
    solutions.iter().map(|&Solution { results: [parameter, value, ..], procedure, .. }| {
        solved[procedure as usize] += 1;
        Change::new(parameter.as_count(), value, procedure)
    })
}

/// Whether two of them are for one parameter.
#[inline(always)]
fn has_rivals(solutions: &[Solution]) -> bool {
    let mut seen = 0;
    for (place, solution) in solutions.iter().enumerate() {
        let parameter = solution.results[0];
        let bit = bit_of(parameter.as_count());
        if seen & bit != 0 && solutions[..place].iter().any(|earlier| earlier.results[0] == parameter) {
            return true;
        }
        seen |= bit;
    }
    false
}

#[cold]
fn is_over_limit(history: &History, procedure: u32) -> bool {
    let own = history.solutions.iter().filter(|solution| solution.procedure == procedure);
    own.count() > history.frame.limits.predictions
}

/// The parameter and the value of a change that the engine has found.
#[inline(never)]
fn checked(
    history: &mut History,
    parameter: Cell,
    value: Cell,
    form: Form,
) -> Result<(ParameterId, Cell), Error> {
    if form == Form::Open {
        let [parameter, value] =
            [parameter, value].map(|term| history.machine.term(term).with_blanks().abridged());
        return Err(Error::system(&format!(
            "the change `{parameter} = {value}` is left open: it must be ground"
        )));
    }
    let (state, heap) = State::of(&mut history.machine);
    Ok((state.parameters.id(heap, parameter), heap.condensed(value)))
}
