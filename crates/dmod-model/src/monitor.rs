//! Quantities that are read after events, without being part of the model.

use dmod_syntax::{Span, Term};

/// After an event that fits the pattern, the first solution of the goals gives a number.
#[derive(Clone)]
pub struct Monitor {
    pub event: Term,
    /// The variable for the history up to and including the event.
    pub history: Term,
    pub goals: Vec<Term>,
    pub value: Term,
    pub span: Span,
}
