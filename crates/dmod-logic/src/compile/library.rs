//! Prolog text that is part of the binary.

use std::sync::OnceLock;

use dmod_syntax::{Reader, SourceId, Syntax};

use super::{Clause, Dialect};

/// It is read once, however many programs are built with it.
pub struct Library {
    text: &'static str,
    clauses: OnceLock<Vec<Clause>>,
}

impl Library {
    pub const fn new(text: &'static str) -> Library {
        Library { text, clauses: OnceLock::new() }
    }

    /// # Panics
    /// If the text is no Prolog.
    pub fn clauses(&self) -> &[Clause] {
        self.clauses.get_or_init(|| {
            let (mut reader, syntax) = (Reader::new(self.text, SourceId::NONE), Syntax::prolog());
            let terms = std::iter::from_fn(|| reader.next_clause(&syntax));
            terms
                .map(|term| Clause::new(&term.expect("a library is well formed"), Dialect::default()))
                .collect()
        })
    }
}
