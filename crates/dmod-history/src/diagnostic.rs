//! What a run reports: failures and warnings.

use std::fmt;

use dmod_syntax::{Diagnostic, Span};
use hashbrown::HashSet;

/// Why a run or a query could not go on.
#[derive(Clone, Debug)]
pub enum Failure {
    Error(Box<Diagnostic>),
    Interrupted,
    Halted(i32),
    /// The console refused output.
    Console(std::io::ErrorKind),
}

impl Failure {
    /// Something that should not happen, whatever the model is.
    pub fn fault(what: &str) -> Failure {
        Diagnostic::error(Span::NONE, what).with_help("this is a fault of dmod, and not of the model").into()
    }
}

impl From<Diagnostic> for Failure {
    #[cold]
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::Error(Box::new(diagnostic))
    }
}

/// What a warning is about: a rule or an input row, by its index. A run warns of each only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Topic {
    Backward(usize),
    NoTime(usize),
    OwnCause(usize),
    Merged(usize),
    Infinite(Option<usize>),
    Row(usize),
    /// A run has ended with requests that can never be met.
    Deadlock,
    /// A run has ended with many entities of the process at this index still there.
    Backlog(usize),
}

/// Shards keep this text, to tell which of their warnings are the same.
impl fmt::Display for Topic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Topic::Backward(rule) => write!(out, "backward {rule}"),
            Topic::NoTime(rule) => write!(out, "no time {rule}"),
            Topic::OwnCause(rule) => write!(out, "own cause {rule}"),
            Topic::Merged(rule) => write!(out, "merged {rule}"),
            Topic::Infinite(Some(rule)) => write!(out, "infinite {rule}"),
            Topic::Infinite(None) => write!(out, "infinite"),
            Topic::Row(row) => write!(out, "row {row}"),
            Topic::Deadlock => write!(out, "deadlock"),
            Topic::Backlog(process) => write!(out, "backlog {process}"),
        }
    }
}

#[derive(Clone)]
pub struct Warning {
    pub topic: Topic,
    pub diagnostic: Diagnostic,
}

#[derive(Default)]
pub(crate) struct Warnings {
    /// Those that have not been taken yet.
    pub fresh: Vec<Warning>,
    pub raised: HashSet<Topic>,
    pub rows: usize,
}
