//! One run of a model, an event at a time.

use std::sync::Arc;

use dmod_logic::{Error, Machine, Shared};
use dmod_syntax::{Diagnostic, Number, Span, Term};

use crate::builtins::{find_initial, world};
use crate::log::{end_of_time, time_of};
use crate::parameters::ParameterId;
use crate::quantity::Quantity;
use crate::queued::{Lapse, Pending};
use crate::run::Candidate;
use crate::step::State;
use crate::{Algorithm, Cause, Cost, Failure, Frame, Model, Outside, Warning, naive};

/// Why a run has no next event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// Nothing more can occur.
    Complete,
    /// Anything more lies past the frame's or the program's time limit.
    Until,
    /// Anything more lies past the time that this step was asked to stay within.
    Horizon,
    /// The history has as many events as it may.
    MaxEvents,
}

pub struct Simulation {
    pub(crate) model: Arc<Model>,
    pub(crate) state: State,
}

impl Simulation {
    pub fn new(model: Arc<Model>, frame: Frame) -> Simulation {
        Simulation { state: State::new(&model, frame), model }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The model, starting from the dynamic clauses, operators and flags that this simulation has now.
    /// Nothing if the model is shared.
    pub fn into_model(self) -> Option<Model> {
        let mut model = Arc::into_inner(self.model)?;
        model.program = self.state.run.machine.into_program();
        Some(model)
    }

    pub fn frame(&self) -> &Frame {
        &self.state.run.frame
    }

    pub fn machine(&mut self) -> &mut Machine {
        &mut self.state.run.machine
    }

    /// How many events have occurred.
    #[inline]
    pub fn len(&self) -> usize {
        self.state.run.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The position of the oldest event that has not been forgotten.
    pub fn first_kept(&self) -> usize {
        self.state.run.machine.heap.tape.first()
    }

    /// The time of the latest event.
    #[inline]
    pub fn now(&self) -> Option<Number> {
        (!self.is_empty()).then(|| self.state.run.now())
    }

    /// The time limit, which is known once the run has started.
    pub fn until(&self) -> Option<Number> {
        let until = self.state.until.as_ref()?.to_number();
        Some(until.to_ratio().filter(|ratio| ratio.is_int()).map_or(until, Number::from))
    }

    /// What each rule, and then each change, has cost.
    pub fn costs(&self) -> &[Cost] {
        &self.state.run.costs
    }

    /// The event at a position that is kept.
    pub fn event(&self, position: usize) -> Term {
        self.state.run.event_at(position)
    }

    pub fn time(&self, position: usize) -> Number {
        time_of(self.state.run.machine.heap.tape.get(position))
    }

    pub fn cause(&self, position: usize) -> Cause {
        self.state.run.log.cause(&self.state.run.machine.heap.tape, position)
    }

    /// How many events are no later than `time`.
    pub fn length_till(&self, time: &Number) -> usize {
        end_of_time(&self.state.run.machine.heap.tape, self.first_kept()..self.len(), time)
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.state.run.warnings.fresh)
    }

    /// An error of a goal that was run on [`Simulation::machine`].
    pub fn failure(&self, error: &Error) -> Failure {
        self.state.run.failure(&self.model, error, Span::NONE, None)
    }

    /// Makes the next event occur, unless there is a reason to stop. `horizon` is a further time limit.
    #[inline]
    pub fn step(&mut self, horizon: Option<&Number>) -> Result<Option<StopReason>, Failure> {
        self.state.step(&self.model, horizon.map(Quantity::of).as_ref())
    }

    /// Adds an event from outside, as if the latest event had predicted it.
    pub fn inject(&mut self, event: Term) -> Result<(), Failure> {
        let (after, run) = (self.len().saturating_sub(1), &mut self.state.run);
        let candidate = run
            .given(&event, Cause::Initial)
            .map_err(|error| run.failure(&self.model, &error, Span::NONE, None))?;
        if !run.admits(&candidate) {
            let message = format!(
                "`{}` has occurred already or is earlier than the latest event",
                self.model.shown(&event).abridged()
            );
            return Err(Diagnostic::error(Span::NONE, message).into());
        }
        let outside = Arc::make_mut(&mut run.frame.outside);
        outside.insert(
            outside.partition_point(|given| given.after <= after),
            Outside { event, after, origin: None },
        );
        Ok(())
    }

    pub fn pending_count(&self) -> usize {
        self.state.queue.len()
    }

    /// The predictions that wait in the queue. The naive algorithm has none, and gives its candidates.
    pub fn pending(&mut self) -> Result<Vec<Pending>, Failure> {
        self.state.settle(&self.model)?;
        let run = &mut self.state.run;
        if run.frame.algorithm == Algorithm::Queued {
            return Ok(self.state.queue.pending(run, &self.model));
        }
        let mut candidates = naive::candidates(run, &self.model)?;
        candidates.sort_by_key(naive::urgency);
        let describe = |(found, _): (Candidate, _)| Pending {
            event: run.term_of(&found.event),
            time: Some(time_of(found.event.packed())),
            cause: found.cause,
            asleep: false,
        };
        Ok(candidates.into_iter().map(describe).collect())
    }

    /// The predictions that have lapsed since the last call. The first call starts the keeping of them.
    pub fn take_lapses(&mut self) -> Vec<Lapse> {
        self.state.queue.take_lapses(&self.state.run, &self.model)
    }

    /// The parameters to which the latest event gave a new value, with those values.
    pub fn latest_changes(&mut self) -> Vec<(Term, Term)> {
        let parameters = &world(&mut self.state.run.machine).0.parameters;
        let timelines = self
            .state
            .changes
            .made
            .iter()
            .rev()
            .filter(|change| change.1)
            .map(|change| &parameters[change.0]);
        let changes: Vec<_> = timelines
            .filter_map(|timeline| Some((timeline.name().clone(), timeline.latest()?.1.clone())))
            .collect();
        changes
            .iter()
            .filter_map(|(name, value)| {
                Some((self.model.shown_parameter(&self.term(name))?, self.term(value)))
            })
            .collect()
    }

    /// Makes the latest event's changes, if an interrupt or an error has left them undone.
    pub fn finish_changes(&mut self) -> Result<(), Failure> {
        self.state.make_changes(&self.model)
    }

    /// A ground parameter's timeline, with its initial value looked up.
    pub(crate) fn parameter(&mut self, name: &Term) -> Result<ParameterId, Failure> {
        let found = self.machine().scoped(|machine| {
            let name = machine.build(name)?;
            loop {
                let (world, heap) = world(machine);
                let id = world.parameters.id(heap, name);
                if world.parameters[id].initial().is_some() || !find_initial(machine, id)? {
                    return Ok(id);
                }
            }
        });
        found.map_err(|error| self.failure(&error))
    }

    /// A ground parameter's value after the first `length` events, and the position of the event that gave it.
    pub fn value(&mut self, name: &Term, length: usize) -> Result<Option<(Term, Option<usize>)>, Failure> {
        self.finish_changes()?;
        let id = self.parameter(name)?;
        let timeline = &world(self.machine()).0.parameters[id];
        let (value, position) =
            (timeline.value_within(length).cloned(), timeline.change_within(length).map(|version| version.0));
        Ok(value.map(|value| (self.term(&value), position)))
    }

    /// Each parameter that `value/3` enumerates after the first `length` events, with its value.
    pub fn state(&mut self, length: usize) -> Result<Vec<(Term, Term)>, Failure> {
        self.finish_changes()?;
        let found = self.machine().scoped(|machine| {
            let arguments = [machine.heap.new_var(), machine.heap.new_var(), machine.heap.view(0..length)];
            let goal = machine.heap.compound(machine.atoms.functor("$values", 3), &arguments);
            machine.hold();
            let mut state = Vec::new();
            while if state.is_empty() { machine.first_of(goal)? } else { machine.again()? } {
                state.push((machine.term(arguments[0]), machine.term(arguments[1])));
            }
            Ok(state)
        });
        let mut state = found.map_err(|error| self.failure(&error))?;
        state.retain(|(parameter, _)| !self.model.is_bookkeeping(parameter));
        Ok(state)
    }

    pub(crate) fn term(&self, value: &Shared) -> Term {
        let machine = &self.state.run.machine;
        value.packed().node(&machine.heap.tape).to_term(&machine.atoms)
    }
}
