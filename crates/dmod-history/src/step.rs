//! One step of a run: find the next event, make it occur, and do what follows from it.

use dmod_logic::{Cell, Entry, Error};
use dmod_syntax::{Diagnostic, Number, Span};

use crate::builtins::world;
use crate::changes::Changes;
use crate::log::Movement;
use crate::quantity::Quantity;
use crate::queued::Queue;
use crate::run::{Candidate, Next, Run};
use crate::{Algorithm, Cause, Failure, Frame, Model, StopReason, naive};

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

impl State {
    pub fn new(model: &Model, frame: Frame) -> State {
        let (until, run) = (frame.until.as_ref().map(Quantity::of), Run::new(model, frame));
        let forget_at = if run.machine.heap.tape.forgetful { 2 } else { usize::MAX };
        State {
            run,
            queue: Queue::default(),
            changes: Changes::default(),
            owed: Owed::Nothing,
            until,
            kind: 0,
            movement: Movement::None,
            outside_queued: 0,
            deferred: None,
            forget_at,
        }
    }

    #[inline]
    pub fn step(&mut self, model: &Model, horizon: Option<&Quantity>) -> Result<Option<StopReason>, Failure> {
        if let Some(failure) = self.deferred.take() {
            return Err(*failure);
        }
        self.run.machine.poll().map_err(|_| Failure::Interrupted)?;
        if self.run.frame.max_events.is_some_and(|most| self.run.len() >= most) {
            return self.make_changes(model).map(|()| Some(StopReason::MaxEvents));
        }
        self.settle(model)?;
        let Some((event, time, cause)) =
            self.queue.next_if_ready(&mut self.run, model, earlier(horizon, self.until.as_ref()))
        else {
            return self.step_by_search(model, horizon);
        };
        let (movement, kind) = (self.run.append(model, event, time, cause)?, model.handlers.kind_of(event));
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
        self.react(model, model.handlers.kind_of(event.packed()), movement);
        Ok(())
    }

    /// Does what cannot wait once an event is on the log.
    #[inline(always)]
    fn react(&mut self, model: &Model, kind: usize, movement: Movement) {
        self.queue.note_event(&mut self.run, model, &model.handlers[kind].guards, movement);
        (self.kind, self.movement, self.owed) = (kind, movement, Owed::Changes);
        if let Err(failure) = self.make_changes(model) {
            self.deferred = Some(Box::new(failure));
        }
        if self.run.len() >= self.forget_at {
            self.forget(model);
        }
    }

    #[inline(always)]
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
        let in_use = self.queue.oldest_cause_in_use(model).unwrap_or(usize::MAX).min(run.log.instant.start);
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
