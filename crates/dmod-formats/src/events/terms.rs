//! Events as terms, each with a full stop.

use dmod_syntax::{Reader, SourceId, Span, Term};

use super::Sink;
use super::expected::Expected;
use crate::column::{Column, Type};
use crate::fault::{Fault, quoted};
use crate::notation::Notation;

/// Whether a text has no clause at all, or starts with a whole one.
pub(super) fn starts_with_clause(text: &str, notation: &Notation) -> bool {
    let start = &text[..text.char_indices().nth(1 << 16).map_or(text.len(), |found| found.0)];
    Reader::new(start, SourceId::NONE)
        .next_clause(&notation.syntax)
        .is_none_or(|first| first.is_ok_and(|term| term.is_compound() && term.indicator() != Some((",", 2))))
}

/// Whether the first line was meant to be one.
pub(super) fn looks_like_clause(text: &str) -> bool {
    text.trim_start().lines().next().is_some_and(|line| line.contains('(') && line.trim_end().ends_with('.'))
}

pub(super) fn read(
    text: &str,
    expected: &Expected,
    notation: &Notation,
    sink: Sink<'_>,
) -> Result<(), Fault> {
    let mut reader = Reader::new(text, SourceId::NONE);
    let mut least = 0;
    while let Some(term) = reader.next_clause(&notation.syntax) {
        let Span { start, end, .. } = term.as_ref().map_or_else(|error| error.span, |term| term.span);
        least = least.max(start as usize);
        let at = least..least.max(end as usize);
        let event = term.map_err(|error| Fault::new(&at, error.message))?;
        let has_time = event.time_stamp().is_some_and(|time| !time.is_nan());
        if !has_time || !event.is_ground() || event.is_list_literal() {
            return Err(Fault::new(
                &at,
                "an event must have no variables, and must end with a number as its time stamp",
            ));
        }
        let columns = event.indicator().and_then(|(name, arity)| expected.types(name, arity - 1));
        for (column, argument) in columns.into_iter().flatten().zip(event.args()) {
            check_type(column, argument).map_err(|message| Fault::new(&at, message))?;
        }
        if !sink(event, &at) {
            break;
        }
    }
    Ok(())
}

/// A term says itself what it is, so nothing is converted.
fn check_type(column: &Column, argument: &Term) -> Result<(), String> {
    let (fits, wanted) = match column.kind {
        None | Some(Type::Term) => return Ok(()),
        Some(Type::Number | Type::Time) => (argument.as_number().is_some(), "a number"),
        Some(Type::Integer) => (argument.as_number().is_some_and(|number| number.is_integer()), "an integer"),
        Some(Type::Atom) => (argument.as_atom().is_some(), "an atom"),
    };
    if fits {
        Ok(())
    } else {
        Err(format!("{} needs {wanted}, but is `{}`", quoted(&column.name), argument.abridged()))
    }
}
