//! Text to terms with spans, and back.

mod diagnostic;
mod habits;
mod lexer;
mod lexing;
mod listing;
mod number;
mod numeral;
mod operators;
mod parser;
mod printer;
mod source;
mod term;
mod variables;

pub use diagnostic::{Diagnostic, Severity, nearest, suggestion};
pub use listing::format_clause;
pub use number::Number;
pub use numeral::{Decimals, parse_number};
pub use operators::{Fixity, Operator, OperatorType, Operators};
pub use parser::{DoubleQuotes, Reader, Syntax, parse_term};
pub use printer::{Style, format_term, write_quoted, write_term};
pub use source::{Position, SourceId, Sources, Span};
pub use term::{Kind, Name, Term, standard_order};
pub use variables::VariableNames;

/// Runs one level of a recursion over a term that was read, on a stack that grows as needed.
///
/// Rewrites of source clauses use this to stay plain recursive functions. Code that handles terms built
/// at run time keeps an explicit stack instead.
pub fn descend<R>(step: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, step)
}
