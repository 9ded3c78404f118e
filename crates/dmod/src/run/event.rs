//! Events that have occurred, and predictions that may.

use std::fmt;

use dmod_history::Run;
use dmod_syntax::{Number, Position, Term as Tree};

use crate::Term;

/// An event that has occurred. It displays in the model's own terms, without any serial number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub(crate) term: Tree,
    position: usize,
    cause: Option<usize>,
    pub(crate) has_serial: bool,
}

impl Event {
    pub(crate) fn at(run: &Run, position: usize) -> Event {
        let cause = run.position_of(run.cause(position));
        let model = run.model();
        // What stands for an entity's serial number is large, and may differ in another release.
        let term = if model.entities { run.event_without_serial(position) } else { run.event(position) };
        Event { term, position, cause, has_serial: model.serial_numbers && !model.entities }
    }

    /// The whole event, as a log holds it.
    pub fn term(&self) -> Term {
        Term(self.term.clone())
    }

    /// The event as users write it: without a serial number, if the model has those.
    pub fn shown(&self) -> Term {
        Term(if self.has_serial { dmod_model::without_serial(&self.term) } else { self.term.clone() })
    }

    /// The time stamp, to the nearest float. The last argument of [`Event::term`] is exact.
    pub fn time(&self) -> f64 {
        self.term.time_stamp().map_or(0.0, Number::to_f64)
    }

    /// How many events came before it.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The position of the event that caused it. The initial event has none.
    pub fn cause(&self) -> Option<usize> {
        self.cause
    }

    /// Whether the event, as users write it, is an instance of `pattern`. A bare name matches any arguments.
    pub fn matches(&self, pattern: &Term) -> bool {
        dmod_model::matches_pattern(&self.shown().0, &pattern.0)
    }
}

impl fmt::Display for Event {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shown().fmt(out)
    }
}

/// A prediction that has neither occurred nor been dropped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The event as users write it. It may still have variables.
    pub event: Term,
    /// Its time stamp, unless that is still open.
    pub time: Option<Term>,
    /// The position of the event that predicted it.
    pub cause: usize,
    /// The rule that predicted it, unless it came from outside.
    pub rule: Option<Position>,
    /// Whether its test has failed, so that it waits for something to change.
    pub is_waiting: bool,
}
