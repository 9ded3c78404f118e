//! One run of a model, an event at a time.

use std::sync::Arc;

use dmod_logic::{Cell, Entry, Error, Machine, Shared};
use dmod_syntax::{Diagnostic, Number, Span, Term};

use crate::builtins::{find_initial, world};
use crate::changes::Changes;
use crate::log::{Movement, end_of_time, time_of};
use crate::parameters::ParameterId;
use crate::quantity::Quantity;
use crate::queued::{Lapse, Pending, Queue};
use crate::run::{Candidate, Next, Run};
use crate::{Algorithm, Cause, Cost, Failure, Frame, Model, Outside, naive};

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

/// What is still to be done about the latest event. Each part either completes or leaves no trace, so a run
/// can go on after an interrupt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owed {
    Changes,
    Predictions,
    Nothing,
}

/// A forgetful run looks for events to drop whenever its length has doubled, up to this many events apart.
const FORGET_INTERVAL: usize = 1024;

pub struct Simulation {
    pub(crate) model: Arc<Model>,
    pub(crate) state: State,
}

/// Apart from the model, so that it can be changed while the model is borrowed.
pub(crate) struct State {
    pub run: Run,
    pub queue: Queue,
    pub changes: Changes,
    pub owed: Owed,
    /// The kind of the latest event, which selects its handlers.
    pub kind: usize,
    pub movement: Movement,
    pub until: Option<Quantity>,
    /// How many of the frame's outside events have been queued.
    pub outside_queued: usize,
    /// A failure of the latest event's changes, held back until that event has been seen.
    pub deferred: Option<Box<Failure>>,
    forget_at: usize,
}

impl Simulation {
    pub fn new(model: Arc<Model>, frame: Frame) -> Simulation {
        let (until, run) = (frame.until.as_ref().map(Quantity::of), Run::new(&model, frame));
        let forget_at = if run.machine.heap.tape.forgetful { 2 } else { usize::MAX };
        let (queue, changes) = (Queue::default(), Changes::default());
        Simulation {
            model,
            state: State {
                run,
                queue,
                changes,
                owed: Owed::Nothing,
                until,
                kind: 0,
                movement: Movement::None,
                outside_queued: 0,
                deferred: None,
                forget_at,
            },
        }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The model, starting from the dynamic clauses, operators and flags that this simulation has now.
    /// Nothing if the model is shared.
    pub fn into_model(self) -> Option<Model> {
        Some(Model { program: self.state.run.machine.into_program(), ..Arc::into_inner(self.model)? })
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

    #[inline]
    pub fn has_warnings(&self) -> bool {
        !self.state.run.warnings.is_empty()
    }

    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.state.run.warnings)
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
            .filter_map(|timeline| Some((timeline.name.clone(), timeline.latest.clone()?.1)))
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
                if world.parameters[id].initial.is_some() || !find_initial(machine, id, name)? {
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

impl State {
    #[inline]
    fn step(&mut self, model: &Model, horizon: Option<&Quantity>) -> Result<Option<StopReason>, Failure> {
        if let Some(failure) = self.deferred.take() {
            return Err(*failure);
        }
        self.run.machine.poll().map_err(|_| Failure::Interrupted)?;
        if self.run.frame.max_events.is_some_and(|most| self.run.len() >= most) {
            return self.make_changes(model).map(|()| Some(StopReason::MaxEvents));
        }
        self.settle(model)?;
        let Some((event, time, cause)) =
            self.queue.next_if_ready(&mut self.run, earlier(horizon, self.until.as_ref()))
        else {
            return self.step_by_search(model, horizon);
        };
        let (movement, kind) = (self.run.append(model, event, time, cause)?, model.kind_of(event));
        self.react(model, kind, movement);
        Ok(None)
    }

    #[inline(never)]
    fn step_by_search(
        &mut self,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Result<Option<StopReason>, Failure> {
        let initial = if self.run.len() == 0 { Some(self.start(model)?) } else { None };
        let limit = earlier(horizon, self.until.as_ref());
        let next = match (initial, self.run.frame.algorithm) {
            (Some(first), _) if limit.is_some_and(|limit| first.time > *limit) => Next::Later,
            (Some(first), _) => Next::Event(first),
            (None, Algorithm::Queued) => self.queue.next(&mut self.run, model, limit)?,
            (None, Algorithm::Naive) => naive::next(&mut self.run, model, limit)?,
        };
        match next {
            Next::Event(candidate) => self.occur(model, candidate).map(|()| None),
            Next::Later if limit == self.until.as_ref() => Ok(Some(StopReason::Until)),
            Next::Later => Ok(Some(StopReason::Horizon)),
            Next::Nothing => Ok(Some(StopReason::Complete)),
        }
    }

    /// Finds the time limit and the initial event.
    #[cold]
    pub fn start(&mut self, model: &Model) -> Result<Candidate, Failure> {
        if let (None, Some((entry, span))) = (&self.until, model.until) {
            let until = self.read(model, entry, span, |run, time| run.machine.evaluate(time))?;
            if until.as_ref().is_some_and(Number::is_nan) {
                return Err(Diagnostic::error(span, "the time limit is NaN").into());
            }
            self.until = until.as_ref().map(Quantity::of);
        }
        let initial = match (self.run.frame.initial.clone(), model.initial) {
            (Some(event), _) => Some(
                self.run
                    .given(&event, Cause::Initial)
                    .map_err(|error| self.run.failure(model, &error, Span::NONE, None))?,
            ),
            (None, Some((entry, span))) => {
                self.read(model, entry, span, |run, event| run.candidate(event, Cause::Initial))?
            }
            (None, None) => None,
        };
        initial.ok_or_else(|| {
            let place = model.initial.map(|initial| initial.1).or(model.rules.first().map(|rule| rule.span));
            let error = Diagnostic::error(place.unwrap_or(Span::NONE), "the program has no initial event");
            error.with_help("add a fact such as `initial(start(0)).`, or give one with --initial").into()
        })
    }

    /// Makes something of the first solution of a one-argument predicate.
    fn read<T>(
        &mut self,
        model: &Model,
        entry: Entry,
        span: Span,
        make: fn(&mut Run, Cell) -> Result<Option<T>, Error>,
    ) -> Result<Option<T>, Failure> {
        let run = &mut self.run;
        let scope = run.machine.open();
        let made = run
            .machine
            .first(entry, &[])
            .and_then(|solved| if solved { make(run, run.machine.result(0)) } else { Ok(None) });
        run.machine.close(scope);
        made.map_err(|error| run.failure(model, &error, span, None))
    }

    pub fn occur(
        &mut self,
        model: &Model,
        Candidate { event, time, cause }: Candidate,
    ) -> Result<(), Failure> {
        let movement = self.run.append(model, event.packed(), time, cause)?;
        self.react(model, model.kind_of(event.packed()), movement);
        Ok(())
    }

    /// Does what cannot wait once an event is on the log.
    #[inline(always)]
    fn react(&mut self, model: &Model, kind: usize, movement: Movement) {
        self.queue.note_event(&mut self.run, movement);
        (self.kind, self.movement, self.owed) = (kind, movement, Owed::Changes);
        if let Err(failure) = self.make_changes(model) {
            self.deferred = Some(Box::new(failure));
        }
        if self.run.len() >= self.forget_at {
            self.forget(model);
        }
    }

    #[inline]
    pub fn make_changes(&mut self, model: &Model) -> Result<(), Failure> {
        if self.owed == Owed::Changes {
            self.changes.apply(&mut self.run, model, &model.handlers[self.kind].changes)?;
            self.queue.note_changes(&self.changes.made, &self.run.log.now);
            self.owed = Owed::Predictions;
        }
        Ok(())
    }

    /// Does all that is owed, so that the next event can be looked for.
    #[inline]
    pub fn settle(&mut self, model: &Model) -> Result<(), Failure> {
        self.make_changes(model)?;
        let run = &mut self.run;
        if run.frame.algorithm == Algorithm::Naive {
            return Ok(());
        }
        if self.owed == Owed::Predictions {
            self.queue.predict(run, model, &model.handlers[self.kind].rules)?;
            self.owed = Owed::Nothing;
        }
        while run.frame.outside.get(self.outside_queued).is_some_and(|given| given.after < run.len()) {
            self.queue.add_outside(run, model, self.outside_queued)?;
            self.outside_queued += 1;
        }
        Ok(())
    }

    /// Drops the events and values that no rule can read any more.
    #[cold]
    fn forget(&mut self, model: &Model) {
        let run = &mut self.run;
        let in_use = self.queue.oldest_cause_in_use(model).unwrap_or(usize::MAX).min(run.log.instant);
        // A rule may ask for the time of the history before its cause.
        let keep_from = in_use.saturating_sub(1).max(run.machine.heap.tape.first());
        run.log.forget(&mut run.machine.heap.tape, keep_from);
        let parameters = &mut world(&mut run.machine).0.parameters;
        parameters.horizon = parameters.horizon.max(keep_from);
        self.forget_at =
            run.len() + (run.len() - keep_from).max(self.queue.len()).max(run.len().min(FORGET_INTERVAL));
    }
}

#[inline]
fn earlier<'a>(a: Option<&'a Quantity>, b: Option<&'a Quantity>) -> Option<&'a Quantity> {
    a.zip(b).map(|(a, b)| a.min(b)).or(a).or(b)
}
