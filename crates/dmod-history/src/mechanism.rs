//! State that is too intricate for parameters, and that events change through operations.

use std::any::Any;

use dmod_logic::{Cell, Error, Machine, Shared};

use crate::initial_values::find_initial;
use crate::parameters::ParameterId;
use crate::state::State;

/// Rules never read a mechanism. They read the parameters that it changes, so it needs no past of its own.
pub trait Mechanism: Any + Send {
    /// Makes an operation, and gives the term that its parameter holds afterwards. After an interrupt it must be as
    /// it was. After any other error it must refuse every operation.
    fn operate(&mut self, operation: Cell, transaction: &mut Transaction<'_>) -> Result<Cell, Error>;

    /// A copy to go back to.
    fn copy(&self) -> Box<dyn Mechanism>;
}

/// The parameters of some history, with further changes that have not been made yet.
pub struct Transaction<'a> {
    pub machine: &'a mut Machine,
    /// How many events that history has.
    pub length: usize,
    pub changes: &'a mut Vec<(ParameterId, Shared)>,
}

impl Transaction<'_> {
    /// A ground parameter's timeline, with its initial value looked up.
    pub fn parameter(&mut self, name: Cell) -> Result<ParameterId, Error> {
        loop {
            let (state, heap) = State::of(self.machine);
            let id = state.parameters.id(heap, name);
            if state.parameters[id].initial().is_some() || !find_initial(self.machine, id)? {
                return Ok(id);
            }
        }
    }

    /// Puts a parameter's value on the heap, if it has one.
    pub fn get(&mut self, id: ParameterId) -> Option<Cell> {
        let (state, heap) = State::of(self.machine);
        if let Some((_, reads)) = &mut state.tracked {
            reads.parameters.push((id, self.length));
        }
        let changed = self.changes.iter().find(|change| change.0 == id).map(|change| &change.1);
        changed
            .or_else(|| state.parameters[id].value_within(self.length))
            .map(|value| heap.load_shared(value))
    }

    pub fn set(&mut self, id: ParameterId, value: Cell) {
        let value = self.machine.heap.share(value);
        match self.changes.iter_mut().find(|change| change.0 == id) {
            Some(change) => change.1 = value,
            None => self.changes.push((id, value)),
        }
    }
}
