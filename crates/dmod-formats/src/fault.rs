//! What can be wrong with a file of events.

use dmod_syntax::Term;

/// What is wrong at a line of a file, counted from 1.
pub struct Fault {
    pub line: usize,
    pub message: String,
}

/// Takes each event of a file with its line. An error stops the reading.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Term, usize) -> Result<(), Fault>;
