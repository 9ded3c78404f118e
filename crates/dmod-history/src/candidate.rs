//! From a rule's solution to an event on the log.

use dmod_logic::{Cell, Error, Exception, Functor, Rescue, describe};
use dmod_model::{Model, Quantity};
use dmod_state::{Cause, Movement, Solution, note_missing_time};
use dmod_syntax::{Number, Term};
use smallvec::SmallVec;

use crate::diagnostic::Failure;
use crate::history::{History, Latest};

/// An event that may be the next.
#[derive(Clone)]
pub(crate) struct Candidate {
    /// Ground. It must be a lasting term by the time that it occurs.
    pub event: Cell,
    pub time: Quantity,
    pub cause: Cause,
}

/// Why an event cannot just be appended.
#[derive(PartialEq, Eq)]
pub(crate) enum Refusal {
    Repeat,
    /// It is past, or would go past a limit.
    Other,
}

impl History {
    #[inline]
    pub fn admits(&mut self, candidate: &Candidate) -> bool {
        self.log.admits(&self.machine.heap, candidate.event, &candidate.time)
    }

    /// Puts an event on the log, unless that would take the instant past a limit.
    pub fn append(
        &mut self,
        model: &Model,
        event: Cell,
        time: Quantity,
        cause: Cause,
    ) -> Result<(), Failure> {
        let is_later = time != self.log.now;
        if !is_later && self.is_instant_long() {
            let is_chain = self.log.depth_after(cause, &self.machine.heap.tape) > self.frame.limits.chain;
            if is_chain || self.len() - self.log.instant.start >= self.frame.limits.instant {
                self.log.instant.truncate(self.len());
                return Err(self.endless_instant(model, cause, is_chain));
            }
        }

        let is_infinite = time.is_infinite();
        self.restate(model, event, time, cause);
        if is_infinite && is_later {
            self.warn_of_infinite_time(model, cause);
        }
        Ok(())
    }

    /// The same for one that has been checked already.
    #[inline(always)]
    pub fn restate(&mut self, model: &Model, event: Cell, time: Quantity, cause: Cause) {
        let is_later = time != self.log.now;
        if is_later {
            self.log.now = time;
        }
        self.push(model, event, Solution::UNKNOWN_KIND, cause, is_later);
    }

    /// The same for an event of a kind with a finite time, when the present time is plain.
    #[inline(always)]
    pub fn append_plainly(
        &mut self,
        model: &Model,
        (event, kind): (Cell, u16),
        time: f64,
        cause: Cause,
    ) -> Result<(), Refusal> {
        let now = self.log.now.rounded();
        if time > now {
            self.log.now.replace_plain(time);
        } else if time < now {
            return Err(Refusal::Other);
        } else {
            self.admit_now(event, cause)?;
        }
        self.push(model, event, kind, cause, time > now);
        Ok(())
    }

    /// The same for a ready prediction of the latest event, with the same time stamp. It gives false if that is refused.
    #[inline(always)]
    pub fn append_successor(&mut self, model: &Model, prediction: &Solution) -> bool {
        let Solution { results: [event, ..], procedure: rule, .. } = *prediction;
        let cause = Cause::Rule { position: self.len() - 1, rule };
        let is_admitted = self.admit_now(event, cause).is_ok();
        if is_admitted {
            self.log.append_successor(rule);
            self.push_predicted(model, prediction, Movement::None);
        }
        is_admitted
    }

    /// The same for one at a later time.
    #[inline(always)]
    pub fn append_later(&mut self, model: &Model, prediction: &Solution, time: f64) {
        self.log.append_later(self.len(), prediction.results[2], time, prediction.procedure);
        self.push_predicted(model, prediction, Movement::Later);
    }

    #[inline(always)]
    fn push_predicted(&mut self, model: &Model, prediction: &Solution, movement: Movement) {
        let (event, heap) = (prediction.results[0], &mut self.machine.heap);
        heap.tape.push(event);
        let kind = match prediction.kind {
            Solution::UNKNOWN_KIND => match heap.parts(event) {
                Some(parts) => model.handlers.kind_of(parts, heap),
                None => 0,
            },
            known => known.into(),
        };
        self.latest = Latest { event, kind, movement };
    }

    #[inline(always)]
    fn admit_now(&mut self, event: Cell, cause: Cause) -> Result<(), Refusal> {
        if self.is_repeat(event, cause) {
            Err(Refusal::Repeat)
        } else if self.is_instant_long() && self.is_at_limit(cause) {
            Err(Refusal::Other)
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    fn is_repeat(&mut self, event: Cell, cause: Cause) -> bool {
        let heap = &self.machine.heap;
        if self.never_repeats && cause.rule().is_some() {
            self.log.instant.rule_out_repeats(heap.tape.len());
            return false;
        }
        self.log.instant.holds(heap, event, true)
    }

    #[inline(always)]
    fn is_instant_long(&self) -> bool {
        self.len() - self.log.instant.start >= self.long_instant
    }

    #[inline(never)]
    fn is_at_limit(&mut self, cause: Cause) -> bool {
        let limits = self.frame.limits;
        let is_at_limit = self.log.depth_after(cause, &self.machine.heap.tape) > limits.chain
            || self.len() - self.log.instant.start >= limits.instant;
        if is_at_limit {
            self.log.instant.truncate(self.len());
        }
        is_at_limit
    }

    #[inline(always)]
    fn push(&mut self, model: &Model, event: Cell, kind: u16, cause: Cause, is_later: bool) {
        let heap = &mut self.machine.heap;
        let Some(parts @ (_, &[.., stamp])) = heap.parts(event) else { return };
        let kind =
            if kind == Solution::UNKNOWN_KIND { model.handlers.kind_of(parts, heap) } else { kind.into() };
        let movement = self.log.append(heap.tape.len(), stamp, cause, is_later);
        heap.tape.push(event);
        self.latest = Latest { event, kind, movement };
    }

    /// A predicted event with its time stamp evaluated, and that time. Nothing if a function in it fails.
    #[inline]
    pub fn evaluated(&mut self, event: Cell) -> Result<Option<(Cell, Quantity)>, Error> {
        let heap = &self.machine.heap;
        let Some((functor, &stamp)) =
            heap.functor(event).filter(|&functor| functor != Functor::LIST).zip(heap.args(event).last())
        else {
            return Err(self
                .bad_event(event, "is no event: an event is a compound term that ends with its time stamp"));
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
            Ok(Some(time)) if time.is_nan() => Err(self.bad_event(event, "has a time stamp that is NaN")),
            Err(error) if matches!(error.exception(), Exception::Formal(_)) => {
                let cause = describe(&self.machine.ball(&error));
                Err(self.bad_event(event, &format!("has a time stamp that is no number: {cause}")))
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
    fn bad_event(&self, event: Cell, what: &str) -> Error {
        Error::system(&format!("`{}` {what}", self.machine.term(event).with_blanks().abridged()))
    }

    /// The event that a rule has concluded, unless a function in its time stamp fails.
    pub fn candidate(&mut self, event: Cell, cause: Cause) -> Result<Option<Candidate>, Error> {
        if !self.machine.heap.is_ground(event) {
            return Err(self.bad_event(
                event,
                "is left open: every variable of an event needs a value before it can occur",
            ));
        }
        Ok(self.evaluated(event)?.map(|(event, time)| Candidate { event, time, cause }))
    }

    /// A candidate whose event lasts once its query is over.
    pub fn rescued(&mut self, candidate: Candidate, rescue: &mut Rescue) -> Candidate {
        Candidate { event: self.machine.heap.rescue(candidate.event, rescue), ..candidate }
    }

    /// The candidate for an event that is given as a term.
    pub fn given(&mut self, event: &Term, cause: Cause) -> Result<Candidate, Error> {
        let candidate = self.query(|history, rescue| {
            let event = history.machine.build(event)?;
            Ok::<_, Error>(history.candidate(event, cause)?.map(|found| history.rescued(found, rescue)))
        });
        candidate?
            .ok_or_else(|| Error::system(&format!("the time stamp of `{}` has no value", event.abridged())))
    }
}
