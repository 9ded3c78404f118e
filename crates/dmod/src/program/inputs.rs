//! `:- input(...)`: the events that come from outside.

use dmod_formats::Column;
use dmod_syntax::{Diagnostic, Name, Term};

#[derive(Clone)]
pub(crate) struct DeclaredInput {
    pub name: Name,
    /// It counts the time stamp.
    pub arity: usize,
    /// Unless it was declared as `Name/Arity`.
    pub columns: Option<Vec<Column>>,
    pub written: Term,
}

impl DeclaredInput {
    pub fn with_columns(written: &Term, earlier: &[DeclaredInput]) -> Result<DeclaredInput, Diagnostic> {
        let Some((name, _)) = written.parts() else {
            return Err(Diagnostic::error(
                written.span,
                "expected an event as `name(column, ...)` or as `Name/Arity`",
            ));
        };
        let columns = Column::all_of(written)?;
        let differs = |other: &&DeclaredInput| {
            other.name == name && other.columns.as_ref().is_some_and(|own| *own != columns)
        };
        if let Some(other) = earlier.iter().find(differs) {
            let error =
                Diagnostic::error(written.span, format!("the columns of `{name}` have been named already"));
            return Err(error.with_related(other.written.span, "here"));
        }
        Ok(DeclaredInput {
            name: name.into(),
            arity: columns.len() + 1,
            columns: Some(columns),
            written: written.clone(),
        })
    }
}
