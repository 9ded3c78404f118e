//! State that is too intricate for parameters, and that events change through operations.

use std::any::Any;

use dmod_logic::{Cell, Collector, Error, Heap, Machine};

use crate::initial_values::find_initial;
use crate::parameters::{Change, ParameterId, Parameters};
use crate::state::State;

/// Rules never read a mechanism. They read the parameters that it changes, so it needs no past of its own.
pub trait Mechanism: Any + Send {
    /// Makes an operation, and gives the term that its parameter holds afterwards. After an interrupt it must be as
    /// it was. After any other error it must refuse every operation.
    fn operate(&mut self, operation: Cell, transaction: &mut Transaction<'_>) -> Result<Cell, Error>;

    /// The same for the latest event's only change, if that takes little work. It adds to the changes, none of which is
    /// of a parameter that it reads. If it gives nothing, [`Mechanism::operate`] must follow.
    fn operate_quickly(
        &mut self,
        operation: Cell,
        parameters: &Parameters,
        heap: &mut Heap,
        changes: &mut Vec<Change>,
    ) -> Option<Cell>;

    /// Hands over every term that it holds.
    fn keep(&mut self, collector: &mut Collector<'_>);

    /// A copy to go back to.
    fn copy(&self) -> Box<dyn Mechanism>;

    /// Adds ground terms that say all that it holds at a time, in a form that does not depend on how it came to.
    fn describe(&self, now: Cell, machine: &mut Machine, facts: &mut Vec<Cell>);

    /// Comes to hold just what such terms say. The parameters have their values already.
    fn resume(&mut self, facts: &[Cell], now: Cell, transaction: &mut Transaction<'_>) -> Result<(), Error>;
}

/// The parameters of some history, with further changes that have not been made yet.
pub struct Transaction<'a> {
    pub machine: &'a mut Machine,
    /// How many events that history has.
    pub length: usize,
    changes: &'a mut Vec<Change>,
    /// Has the bit of each parameter among those, so that most others need no search. It has every bit if the history is
    /// not the present one, or if reads are tracked.
    staged: u64,
}

/// One of 64 bits, which other numbers may share.
#[inline(always)]
pub fn bit_of(number: usize) -> u64 {
    1 << (number % 64)
}

impl<'a> Transaction<'a> {
    #[inline(always)]
    pub fn new(machine: &'a mut Machine, length: usize, changes: &'a mut Vec<Change>) -> Transaction<'a> {
        let state = State::borrow(machine);
        let staged = match &changes[..] {
            _ if state.settled != length || state.tracked.is_some() => u64::MAX,
            [only] => bit_of(only.parameter),
            all => all.iter().fold(0, |bits, change| bits | bit_of(change.parameter)),
        };
        Transaction { machine, length, changes, staged }
    }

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

    /// Whether a parameter has another value than its initial one, or has had.
    pub fn is_changed(&mut self, id: ParameterId) -> bool {
        self.staged_value(id).is_some() || State::borrow(self.machine).parameters[id].latest().is_some()
    }

    /// A parameter's value, if it has one.
    #[inline(always)]
    pub fn get(&mut self, id: ParameterId) -> Option<Cell> {
        match State::borrow(self.machine).parameters[id].present() {
            Some(value) if self.staged & bit_of(id) == 0 => Some(value),
            _ => self.get_any(id),
        }
    }

    #[inline(never)]
    fn get_any(&mut self, id: ParameterId) -> Option<Cell> {
        if let Some(value) = self.staged_value(id) {
            return Some(*value);
        }
        let (state, heap) = State::of(self.machine);
        state.note_read_within(id, self.length);
        state.parameters[id].load_within(self.length, heap)
    }

    #[inline(always)]
    fn staged_value(&mut self, id: ParameterId) -> Option<&mut Cell> {
        if self.staged & bit_of(id) == 0 {
            return None;
        }
        self.changes.iter_mut().rev().find(|change| change.parameter == id).map(|change| &mut change.value)
    }

    /// Adds to a parameter, if all three numbers are small integers. Otherwise it has no effect, and gives false.
    #[inline(always)]
    pub fn add(&mut self, id: ParameterId, amount: Cell) -> bool {
        let add = |value: Cell| value.small_sum(amount);
        if let Some(staged) = self.staged_value(id) {
            return add(*staged).map(|sum| *staged = sum).is_some();
        }
        let Some(sum) = self.get(id).and_then(add) else { return false };
        self.stage(id, sum);
        true
    }

    /// The value must be a lasting term.
    #[inline(always)]
    pub fn set(&mut self, parameter: ParameterId, value: Cell) {
        match self.staged_value(parameter) {
            Some(staged) => *staged = value,
            None => self.stage(parameter, value),
        }
    }

    #[inline(always)]
    fn stage(&mut self, parameter: ParameterId, value: Cell) {
        self.staged |= bit_of(parameter);
        self.changes.push(Change::new(parameter, value, 0));
    }
}
