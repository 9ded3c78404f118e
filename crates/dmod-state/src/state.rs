//! What rules read besides events: the parameters and the draws.

use dmod_logic::{Atoms, Cell, Entry, Heap, Machine};
use dmod_random::Draws;
use dmod_syntax::Term;

use crate::event::stamp_of;
use crate::listener::{Reach, Reads};
use crate::parameters::{ParameterId, Parameters};

const NO_STATE: &str = "every machine that runs a model has a state";

/// It lives inside the machine, where the built-in predicates can reach it.
#[derive(Default)]
pub struct State {
    pub parameters: Parameters,
    pub draws: Draws,
    /// How many events have had their changes made.
    pub settled: usize,
    pub initially: Option<Entry>,
    pub same_parameter: Option<Entry>,
    /// Present while reads are tracked.
    pub tracked: Option<(Reach, Reads)>,
    /// The call that has left an effect without a time stamp, until the run has warned of it.
    pub missing_time: Option<Term>,
}

impl State {
    /// The state of a run's machine, and beside it the heap and the atoms.
    ///
    /// # Panics
    /// If the machine was not set up by a run.
    #[inline]
    pub fn with_store(machine: &mut Machine) -> (&mut State, &mut Heap, &Atoms) {
        machine.host_and_store().expect(NO_STATE)
    }

    #[inline]
    pub fn of(machine: &mut Machine) -> (&mut State, &mut Heap) {
        let (state, heap, _) = State::with_store(machine);
        (state, heap)
    }

    #[inline]
    pub fn borrow(machine: &Machine) -> &State {
        machine.host().expect(NO_STATE)
    }

    /// How many events a history has, if it is a start of the log whose changes have been made.
    #[inline]
    pub(crate) fn prefix_length(&self, heap: &Heap, history: Cell) -> Option<usize> {
        let length = match heap.view_range(history) {
            Some(range) => (range.start == 0).then_some(range.end),
            None if history == Cell::NIL => Some(0),
            None if heap.tape.forgetful => None,
            None => heap.end_on_tape(history, 0),
        };
        length.filter(|&length| length <= self.settled)
    }

    /// The value of a ground parameter, or else its timeline if its initial value is not known yet. Nothing if the
    /// history is no start of the log.
    #[inline(never)]
    pub fn value(&mut self, heap: &mut Heap, name: Cell, history: Cell) -> Option<Result<Cell, ParameterId>> {
        let length = self.prefix_length(heap, history)?;
        let id = self.parameters.id(heap, name);
        if let Some((reach, reads)) = &mut self.tracked
            && (*reach == Reach::Past || length == heap.tape.len())
        {
            reads.parameters.push((id, length));
        }
        Some(self.parameters[id].load_within(length, heap).ok_or(id))
    }

    /// Notes that a test has read a present value.
    #[inline]
    pub fn note_read(&mut self, id: ParameterId) {
        self.note_read_within(id, self.settled);
    }

    #[inline(never)]
    pub(crate) fn note_read_within(&mut self, id: ParameterId, length: usize) {
        if let Some((_, reads)) = &mut self.tracked {
            reads.parameters.push((id, length));
        }
    }

    /// The time stamp of the last of so many events, with a note of the read.
    #[inline]
    pub fn read_clock(&mut self, heap: &Heap, length: usize) -> Cell {
        if length < heap.tape.len() {
            heap.tape.note_read(length);
        } else if let Some((_, reads)) = &mut self.tracked {
            reads.clock = true;
        }
        stamp_of(heap.tape.get(length - 1), heap)
    }
}
