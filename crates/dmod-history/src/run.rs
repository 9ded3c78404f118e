//! What both algorithms work on: the machine, the log, and the rules for turning a solution into a candidate.

use dmod_logic::{Cell, Error, Exception, Functor, Machine, Packed, Record, describe};
use dmod_syntax::{Number, Term};
use smallvec::SmallVec;

use crate::builtins::{World, note_missing_time};
use crate::direct::Workspace;
use crate::explore::Observer;
use crate::log::{Log, Movement, time_of};
use crate::quantity::Quantity;
use crate::random::Chance;
use crate::warnings::Warnings;
use crate::{Algorithm, Cause, Cost, Failure, Frame, Model};

/// An event that may be the next.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub event: Record,
    pub time: Quantity,
    pub cause: Cause,
}

/// What an algorithm finds when it looks for the next event.
pub(crate) enum Next {
    Event(Candidate),
    /// Anything that could still occur lies past the horizon.
    Later,
    Nothing,
}

pub(crate) struct Run {
    pub machine: Machine,
    pub log: Log,
    pub frame: Frame,
    pub warnings: Warnings,
    /// One for each rule, then each change, then each gauge.
    pub costs: Vec<Cost>,
    pub workspace: Workspace,
    /// Whether checkpoints are taken, so that the queue should be cheap to copy.
    pub branches: bool,
    /// Keeps rules off the direct tier: the naive algorithm is its oracle, and it does not report its reads.
    pub engine_only: bool,
    pub observer: Option<Box<Observer>>,
}

impl Run {
    pub fn new(model: &Model, frame: Frame) -> Run {
        let mut machine = Machine::new(&model.program);
        let forgetful = frame.forget && model.forgetful && frame.algorithm == Algorithm::Queued;
        let mut world = World {
            chance: Chance::new(frame.seed, frame.replication),
            parameters: model.constants.parameters.clone(),
            initially: model.initially,
            same_parameter: model.same_parameter,
            ..World::default()
        };
        world.parameters.horizon = if forgetful && !model.reads_past_values { usize::MAX } else { 0 };
        machine.set_host(world);
        machine.heap.start_with(&model.constants.terms);
        (machine.memory_limit, machine.pure, machine.heap.tape.forgetful) =
            (frame.limits.memory, true, forgetful);
        Run {
            machine,
            log: Log::default(),
            costs: vec![
                Cost::default();
                model.rules.len() + model.changes.len() + model.compiled_gauges.len()
            ],
            workspace: Workspace::new(&model.constants),
            branches: false,
            observer: None,
            engine_only: frame.algorithm == Algorithm::Naive,
            frame,
            warnings: Warnings::default(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.machine.heap.tape.len()
    }

    /// The time stamp of the latest event, which there must be.
    #[inline]
    pub fn now(&self) -> Number {
        self.log.plain_stamp().unwrap_or_else(|| time_of(self.machine.heap.tape.get(self.len() - 1)))
    }

    pub fn event_at(&self, position: usize) -> Term {
        self.machine.heap.tape.node(position).to_term(&self.machine.atoms)
    }

    pub fn term_of(&self, record: &Record) -> Term {
        record.packed().node(&self.machine.heap.tape).to_term(&self.machine.atoms)
    }

    #[inline]
    pub fn admits(&mut self, candidate: &Candidate) -> bool {
        self.log.admits(&self.machine.heap.tape, candidate.event.packed(), &candidate.time)
    }

    /// Puts an event on the log, unless that would take the instant past a limit.
    #[inline(always)]
    pub fn append(
        &mut self,
        model: &Model,
        event: Packed<'_>,
        time: Quantity,
        cause: Cause,
    ) -> Result<Movement, Failure> {
        let limits = &self.frame.limits;
        if time == self.log.now
            && (self.log.depth_after(cause) > limits.chain
                || self.len() - self.log.instant.start >= limits.instant)
        {
            self.log.instant.truncate(self.len());
            return Err(self.endless_instant(model, cause));
        }
        let is_infinite = time.is_infinite();
        let movement = self.log.append(&mut self.machine.heap.tape, event, time, cause);
        if is_infinite && movement == Movement::Later {
            self.warn_of_infinite_time(model, cause);
        }
        Ok(movement)
    }

    /// A predicted event with its time stamp evaluated, and that time. Nothing if a function in it fails.
    #[inline]
    pub fn evaluated(&mut self, event: Cell) -> Result<Option<(Cell, Quantity)>, Error> {
        let heap = &self.machine.heap;
        let Some((functor, &stamp)) =
            heap.functor(event).filter(|&functor| functor != Functor::LIST).zip(heap.args(event).last())
        else {
            return Err(self
                .complaint(event, "is no event: an event is a compound term that ends with its time stamp"));
        };
        if let Some(time) = Quantity::of_cell(heap.deref(stamp)) {
            return Ok(Some((event, time)));
        }
        let Some(time) = self.time_stamp(event, stamp)? else { return Ok(None) };
        let heap = &mut self.machine.heap;
        let mut arguments = SmallVec::<[Cell; 8]>::from_slice(heap.args(event));
        arguments[functor.arity() - 1] = heap.number(time.clone());
        Ok(Some((heap.compound(functor, &arguments), Quantity::of(&time))))
    }

    fn time_stamp(&mut self, event: Cell, stamp: Cell) -> Result<Option<Number>, Error> {
        match self.machine.evaluate(stamp) {
            Ok(Some(time)) if time.is_nan() => Err(self.complaint(event, "has a time stamp that is NaN")),
            Err(error) if matches!(error.exception(), Exception::Formal(_)) => {
                let cause = describe(&self.machine.ball(&error));
                Err(self.complaint(event, &format!("has a time stamp that is no number: {cause}")))
            }
            Ok(None) => note_missing_time(&mut self.machine, stamp).map(|()| None),
            result => result,
        }
    }

    #[inline]
    pub fn priority(&self, priority: Cell) -> Result<Quantity, Error> {
        let any_number = || {
            self.machine
                .heap
                .as_number(priority)
                .filter(|number| !number.is_nan())
                .map(|number| Quantity::of(&number))
        };
        Quantity::of_cell(priority).or_else(any_number).ok_or_else(|| Error::system("a priority is NaN"))
    }

    #[cold]
    fn complaint(&self, event: Cell, what: &str) -> Error {
        Error::system(&format!("`{}` {what}", self.machine.term(event).with_blanks().abridged()))
    }

    /// The event that a rule has concluded, unless a function in its time stamp fails.
    pub fn candidate(&mut self, event: Cell, cause: Cause) -> Result<Option<Candidate>, Error> {
        if !self.machine.heap.is_ground(event) {
            return Err(self.complaint(
                event,
                "is left open: every variable of an event needs a value before it can occur",
            ));
        }
        Ok(self.evaluated(event)?.map(|(event, time)| Candidate {
            event: self.machine.heap.record(event),
            time,
            cause,
        }))
    }

    /// The candidate for an event that is given as a term.
    pub fn given(&mut self, event: &Term, cause: Cause) -> Result<Candidate, Error> {
        let scope = self.machine.open();
        let candidate = self.machine.build(event).and_then(|cell| self.candidate(cell, cause));
        self.machine.close(scope);
        candidate?
            .ok_or_else(|| Error::system(&format!("the time stamp of `{}` has no value", event.abridged())))
    }
}
