//! State that is too intricate for parameters, and that events change through operations.

use std::any::Any;

use dmod_logic::{Cell, Collector, Error, Machine};

use crate::initial_values::find_initial;
use crate::parameters::{Change, ParameterId};
use crate::state::State;

/// Rules never read a mechanism. They read the parameters that it changes, so it needs no past of its own.
pub trait Mechanism: Any + Send {
    /// Makes an operation, and gives the term that its parameter holds afterwards. After an interrupt it must be as
    /// it was. After any other error it must refuse every operation.
    fn operate(&mut self, operation: Cell, transaction: &mut Transaction<'_>) -> Result<Cell, Error>;

    /// Hands over every term that it holds.
    fn keep(&mut self, collector: &mut Collector<'_>);

    /// A copy to go back to.
    fn copy(&self) -> Box<dyn Mechanism>;
}

/// The parameters of some history, with further changes that have not been made yet.
pub struct Transaction<'a> {
    pub machine: &'a mut Machine,
    /// How many events that history has.
    pub length: usize,
    pub changes: &'a mut Vec<Change>,
}

impl Transaction<'_> {
    /// The number of a ground parameter, which it then keeps for good. Its initial value is looked up.
    pub fn parameter(&mut self, name: Cell) -> Result<ParameterId, Error> {
        loop {
            let (state, heap) = State::of(self.machine);
            let id = state.parameters.id(heap, name);
            state.parameters.pin(id);
            if state.parameters[id].has_initial() || !find_initial(self.machine, id)? {
                return Ok(id);
            }
        }
    }

    /// A parameter's value, if it has one.
    #[inline(always)]
    pub fn get(&mut self, id: ParameterId) -> Option<Cell> {
        match self.changes.iter().find(|change| change.parameter == id) {
            Some(change) => Some(change.value),
            None => self.unchanged(id),
        }
    }

    /// The same, to be changed in place.
    #[inline(always)]
    pub fn get_mut(&mut self, parameter: ParameterId) -> Option<&mut Cell> {
        let place = self.changes.iter().position(|change| change.parameter == parameter);
        if place.is_none() {
            let value = self.unchanged(parameter)?;
            self.changes.push(Change { parameter, value, procedure: 0, may_differ: true });
        }
        let place = place.unwrap_or(self.changes.len() - 1);
        Some(&mut self.changes[place].value)
    }

    #[inline(always)]
    fn unchanged(&mut self, id: ParameterId) -> Option<Cell> {
        let (state, heap) = State::of(self.machine);
        if state.tracked.is_some() {
            state.note_read_within(id, self.length);
        }
        state.parameters[id].load_within(self.length, heap)
    }

    /// The value must be a lasting term.
    #[inline]
    pub fn set(&mut self, parameter: ParameterId, value: Cell) {
        match self.changes.iter_mut().find(|change| change.parameter == parameter) {
            Some(change) => change.value = value,
            None => self.changes.push(Change { parameter, value, procedure: 0, may_differ: true }),
        }
    }
}
