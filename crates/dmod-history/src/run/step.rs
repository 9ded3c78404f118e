//! One step of a run: have an algorithm append the next event, and make that event's changes.

use std::sync::Arc;

use dmod_logic::{Cell, Entry, Error, Rescue};
use dmod_model::Quantity;
use dmod_state::{Cause, time_of};
use dmod_syntax::{Diagnostic, Number, Span, Term};

use super::{Observer, Run};
use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::frame::{Algorithm, Outside};
use crate::history::{History, Step};
use crate::naive;
use crate::queued::Pending;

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

impl Run {
    /// Makes the next event occur, unless there is a reason to stop. `horizon` is a further time limit.
    ///
    /// Each part of a step either completes or leaves no trace, so a run can go on after an interrupt.
    pub fn step(&mut self, horizon: Option<&Number>) -> Result<Option<StopReason>, Failure> {
        let horizon = horizon.map(Quantity::of);
        let length = self.len() + 1;
        self.sprint(self.latest_time(horizon.as_ref()), length, &mut ())?;
        if self.len() == length { Ok(None) } else { self.step_within(horizon.as_ref()) }
    }

    /// A finite float that is within both time limits.
    fn latest_time(&self, horizon: Option<&Quantity>) -> f64 {
        earlier(horizon, self.until.as_ref()).map_or(f64::MAX, |limit| limit.floor().min(f64::MAX))
    }

    /// Makes events occur, until there is a reason to stop.
    pub fn finish(&mut self, horizon: Option<&Number>) -> Result<StopReason, Failure> {
        Ok(self.advance(horizon, &mut ())?.unwrap_or(StopReason::Complete))
    }

    /// The same, unless an observer says to stop before.
    pub fn advance(
        &mut self,
        horizon: Option<&Number>,
        observer: &mut impl Observer,
    ) -> Result<Option<StopReason>, Failure> {
        let horizon = horizon.map(Quantity::of);
        loop {
            if !self.sprint(self.latest_time(horizon.as_ref()), usize::MAX, observer)? {
                return Ok(None);
            } else if let Some(reason) = self.step_within(horizon.as_ref())? {
                return Ok(Some(reason));
            } else if !observer.observe(self)? {
                return Ok(None);
            }
        }
    }

    fn step_within(&mut self, horizon: Option<&Quantity>) -> Result<Option<StopReason>, Failure> {
        if self.deferred.is_some()
            && let Some(failure) = self.deferred.take()
        {
            return Err(*failure);
        }
        self.history.machine.poll().map_err(|_| Failure::Interrupted)?;
        self.finish_changes()?;
        if self.is_full() {
            return Ok(Some(StopReason::MaxEvents));
        }
        self.do_chores();
        let limit = earlier(horizon, self.until.as_ref());
        let step = match self.history.frame.algorithm {
            _ if self.is_empty() => self.first_step(horizon)?,
            Algorithm::Queued => self.queue.step(&mut self.history, &self.model, limit)?,
            Algorithm::Naive => naive::step(&mut self.history, &self.model, limit)?,
        };
        if !matches!(step, Step::Occurred) {
            self.quiet = earlier(horizon, self.until.as_ref()).map(|limit| (self.len(), limit.clone()));
        }
        match step {
            Step::Occurred => {
                self.follow_event();
                Ok(None)
            }
            Step::Later if earlier(horizon, self.until.as_ref()) == self.until.as_ref() => {
                Ok(Some(StopReason::Until))
            }
            Step::Later => Ok(Some(StopReason::Horizon)),
            Step::Nothing => Ok(Some(StopReason::Complete)),
        }
    }

    #[cold]
    fn first_step(&mut self, horizon: Option<&Quantity>) -> Result<Step, Failure> {
        let initial = self.start()?;
        if earlier(horizon, self.until.as_ref()).is_some_and(|limit| initial.time > *limit) {
            return Ok(Step::Later);
        }
        self.history.append(&self.model, initial.event, initial.time, initial.cause)?;
        Ok(Step::Occurred)
    }

    /// Makes [`Run::until`] known before the run has started.
    pub fn find_time_limit(&mut self) -> Result<(), Failure> {
        if let (None, Some((entry, span))) = (&self.until, self.model.until) {
            let until =
                self.first_solution(entry, span, |history, time, _| history.machine.evaluate(time))?;
            if until.as_ref().is_some_and(Number::is_nan) {
                return Err(Diagnostic::error(span, "the time limit is NaN").into());
            }
            self.until = until.as_ref().map(Quantity::of);
        }
        Ok(())
    }

    /// Finds the time limit, and gives the initial event.
    pub(super) fn start(&mut self) -> Result<Candidate, Failure> {
        self.find_time_limit()?;
        if let Some(event) = self.frame().initial.clone() {
            return self.history.given(&event, Cause::Initial).map_err(|error| self.failure(&error));
        }
        if let Some((entry, span)) = self.model.initial
            && let Some(initial) = self.first_solution(entry, span, |history, event, rescue| {
                Ok(history.candidate(event, Cause::Initial)?.map(|initial| history.rescued(initial, rescue)))
            })?
        {
            return Ok(initial);
        }
        let place =
            self.model.initial.map(|(_, span)| span).or(self.model.rules.first().map(|rule| rule.span));
        let error = Diagnostic::error(place.unwrap_or(Span::NONE), "the program has no initial event");
        Err(error.with_help("add a fact such as `initial(start(0)).`, or give one with --initial").into())
    }

    /// Makes something of the first solution of a one-argument predicate.
    fn first_solution<T>(
        &mut self,
        entry: Entry,
        span: Span,
        make: fn(&mut History, Cell, &mut Rescue) -> Result<Option<T>, Error>,
    ) -> Result<Option<T>, Failure> {
        let history = &mut self.history;
        let made = history.query(|history, rescue| match history.machine.first(entry, &[])? {
            true => make(history, history.machine.result(0), rescue),
            false => Ok(None),
        });
        made.map_err(|error| history.failure(&self.model, &error, span, None))
    }

    /// Does what cannot wait once an event is on the log.
    #[inline(never)]
    pub(super) fn follow_event(&mut self) {
        if let Err(failure) = self.make_changes() {
            self.owes_changes = true;
            self.deferred = Some(Box::new(failure));
        }
    }

    /// Makes the latest event's changes, if an interrupt or an error has left them undone.
    #[inline]
    pub fn finish_changes(&mut self) -> Result<(), Failure> {
        if self.owes_changes { self.make_owed_changes() } else { Ok(()) }
    }

    #[cold]
    fn make_owed_changes(&mut self) -> Result<(), Failure> {
        self.make_changes()?;
        self.owes_changes = false;
        Ok(())
    }

    fn make_changes(&mut self) -> Result<(), Failure> {
        self.changes.apply(&mut self.history, &self.model)?;
        self.queue.follow_changes(&self.changes.made, &self.history.log.now);
        Ok(())
    }

    /// Does all that follows from the latest event, so that the next can be looked for.
    pub fn settle(&mut self) -> Result<(), Failure> {
        self.finish_changes()?;
        match self.frame().algorithm {
            Algorithm::Queued => self.queue.add_predictions(&mut self.history, &self.model),
            Algorithm::Naive => Ok(()),
        }
    }

    /// Adds an event from outside, as if the latest event had predicted it.
    pub fn inject(&mut self, event: Term) -> Result<(), Failure> {
        let candidate = self.history.given(&event, Cause::Initial).map_err(|error| self.failure(&error))?;
        if !self.history.admits(&candidate) {
            let event = self.model.shown(&event).abridged();
            let message = format!("`{event}` has occurred already or is earlier than the latest event");
            return Err(Diagnostic::error(Span::NONE, message).into());
        }
        self.quiet = None;
        let after = self.len().saturating_sub(1);
        let outside = Arc::make_mut(&mut self.history.frame.outside);
        let place = outside.partition_point(|given| given.after <= after);
        outside.insert(place, Outside { event, after, origin: None });
        Ok(())
    }

    /// The predictions that wait in the queue. The naive algorithm has none, and gives its candidates.
    pub fn pending(&mut self) -> Result<Vec<Pending>, Failure> {
        self.settle()?;
        if self.frame().algorithm == Algorithm::Queued {
            return Ok(self.queue.pending(&mut self.history, &self.model));
        }
        let mut candidates = naive::candidates(&mut self.history, &self.model)?;
        candidates.sort_by_key(naive::urgency);
        let describe = |(found, _): (Candidate, _)| Pending {
            event: self.history.machine.term(found.event),
            time: Some(time_of(found.event, self.heap())),
            cause: found.cause,
            asleep: false,
        };
        Ok(candidates.into_iter().map(describe).collect())
    }

    /// The queued events whose tests hold as things stand, in order, with their priorities.
    pub fn unfalsified(&mut self) -> Result<Vec<(Term, Number)>, Failure> {
        self.settle()?;
        self.queue.unfalsified(&mut self.history, &self.model)
    }
}

#[inline]
fn earlier<'a>(a: Option<&'a Quantity>, b: Option<&'a Quantity>) -> Option<&'a Quantity> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}
