//! The conditions of a run.

use std::sync::Arc;

use dmod_logic::DEFAULT_MEMORY_LIMIT;
use dmod_syntax::{Number, Term};

/// How the next event is found. Both algorithms give the same history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// Solves each prediction once, and keeps its test in a queue.
    #[default]
    Queued,
    /// Solves every rule for every split of the history at every step. It is slow, and plainly right.
    Naive,
}

/// The bounds past which a run is taken to have gone wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most causes in a row with no time passing.
    pub chain: usize,
    /// The most events in one instant.
    pub instant: usize,
    /// The most predictions, or changes, from one event.
    pub predictions: usize,
    /// The most predictions that are pending at once.
    pub pending: usize,
    /// The most bytes that solving one goal may take.
    pub memory: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            chain: 1_000_000,
            instant: 20_000_000,
            predictions: 10_000_000,
            pending: 20_000_000,
            memory: DEFAULT_MEMORY_LIMIT,
        }
    }
}

/// An event from outside the model.
#[derive(Clone, Debug)]
pub struct Outside {
    pub event: Term,
    /// It counts as predicted by the event at this position, after that event's own rules.
    pub after: usize,
    /// The file and line that it came from.
    pub origin: Option<(Arc<str>, usize)>,
}

/// Everything but the model that decides a run.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub until: Option<Number>,
    pub max_events: Option<usize>,
    pub initial: Option<Term>,
    pub seed: u64,
    /// Which replication of an experiment this is, counted from 1. With 0, the seed is used as it is.
    pub replication: u64,
    /// In order of `after`.
    pub outside: Arc<Vec<Outside>>,
    pub algorithm: Algorithm,
    pub limits: Limits,
    /// Lets the run drop what its rules cannot read, so that the history cannot be asked for afterwards.
    pub forget: bool,
    /// Times each rule.
    pub profile: bool,
}
