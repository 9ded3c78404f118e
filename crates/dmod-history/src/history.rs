//! What both algorithms work on: the events so far, and the machine that solves goals about them.

use std::time::Duration;

use dmod_logic::{Cell, Machine, Tape, Typed};
use dmod_model::Model;
use dmod_random::Draws;
use dmod_state::{FastPath, Listener, Log, Mechanism, Movement, Reach, Reads, Solution, State, time_of};
use dmod_syntax::{Number, Term};

use crate::diagnostic::Warnings;
use crate::frame::{Algorithm, Frame};

/// What one procedure has cost so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// How often it was tried on an event.
    pub tries: u64,
    /// How many of those needed the engine.
    pub on_engine: u64,
    /// How many predictions or changes it made.
    pub solutions: u64,
    /// How often its test was solved.
    pub tests: u64,
    /// Only kept when the frame asks for a profile.
    pub time: Duration,
}

/// What comes of asking an algorithm to extend the history.
pub(crate) enum Step {
    Occurred,
    /// Anything that could still occur lies past the horizon.
    Later,
    Nothing,
}

/// What has been worked out about the latest event.
#[derive(Clone, Copy)]
pub(crate) struct Latest {
    pub event: Cell,
    /// It selects the event's handlers.
    pub kind: usize,
    pub movement: Movement,
}

/// How often the procedures for one kind of event have been solved.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tries {
    pub changes: u64,
    pub rules: u64,
}

pub(crate) struct History {
    /// Its tape holds the events, and its [`State`] the parameters.
    pub machine: Machine,
    pub log: Log,
    /// Whether this run relies on the model's rules predicting no event twice.
    pub never_repeats: bool,
    /// An instant with fewer events is within every limit, as no chain of causes is longer than its instant.
    pub long_instant: usize,
    pub latest: Latest,
    pub frame: Frame,
    pub warnings: Warnings,
    /// One for each of the model's procedures, without the tries and the solutions.
    pub costs: Vec<Cost>,
    pub solved: Vec<u64>,
    pub tries: Vec<Tries>,
    pub fast_path: Option<Box<dyn FastPath>>,
    /// What has just been found.
    pub solutions: Vec<Solution>,
    pub listener: Option<Box<dyn Listener>>,
    pub mechanism: Option<Typed<dyn Mechanism>>,
}

impl History {
    pub fn new(model: &Model, frame: Frame, fast_path: Option<Box<dyn FastPath>>) -> History {
        // The naive algorithm is the oracle, so it does without either economy.
        let is_queued = frame.algorithm == Algorithm::Queued;
        let mut fast_path = fast_path.filter(|_| is_queued);
        let forgetful = is_queued && frame.forget && model.forgetful;

        let mut machine = Machine::new(&model.program);
        machine.memory_limit = frame.limits.memory;
        machine.pure = true;
        machine.heap.tape.forgetful = forgetful;
        machine.set_host(State {
            draws: Draws::new(frame.seed, frame.replication),
            initially: model.initially,
            same_parameter: model.same_parameter,
            ..State::default()
        });
        if let Some(fast_path) = &mut fast_path {
            fast_path.prepare(&mut machine);
        }
        if forgetful && !model.reads_past_values {
            State::of(&mut machine).0.parameters.horizon = usize::MAX;
        }
        History {
            machine,
            log: Log::new(model.entities),
            never_repeats: forgetful && model.never_repeats,
            long_instant: frame.limits.chain.min(frame.limits.instant),
            latest: Latest { event: Cell::NIL, kind: 0, movement: Movement::None },
            frame,
            warnings: Warnings::default(),
            costs: vec![Cost::default(); model.procedures.len()],
            solved: vec![0; model.procedures.len()],
            tries: vec![Tries::default(); model.handlers.kinds()],
            fast_path,
            solutions: Vec::new(),
            listener: None,
            mechanism: None,
        }
    }

    #[inline(always)]
    pub fn tape(&self) -> &Tape {
        &self.machine.heap.tape
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.tape().len()
    }

    /// The time stamp of the latest event, which there must be.
    #[inline]
    pub fn now(&self) -> Number {
        self.log.plain_stamp().unwrap_or_else(|| time_of(self.latest.event, &self.machine.heap))
    }

    pub fn event_at(&self, position: usize) -> Term {
        self.machine.term(self.tape().get(position))
    }

    #[inline]
    pub fn track_reads(&mut self, reach: Reach) {
        let (state, heap) = State::of(&mut self.machine);
        heap.tape.track_reads(reach == Reach::Past);
        state.tracked = Some((reach, Reads::default()));
    }

    /// What has been read since [`History::track_reads`].
    #[inline]
    pub fn take_reads(&mut self) -> Reads {
        let (state, heap) = State::of(&mut self.machine);
        let dmod_logic::Reads { everything, probes } = heap.tape.take_reads();
        let of_state = state.tracked.take().map(|(_, reads)| reads).unwrap_or_default();
        Reads { everything, probes, ..of_state }
    }
}
