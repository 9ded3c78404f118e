//! What ends a query early. Every ISO error term is built here.

use dmod_syntax::{Span, Term};

use crate::Record;

#[derive(Clone)]
pub struct Error(Box<Exception>);

#[derive(Clone)]
pub enum Exception {
    /// The first argument of an `error/2` term that is about to be thrown.
    Formal(Term),
    /// A thrown term, and the innermost goal of the program that it came from.
    Thrown(Record, Span),
    Interrupted,
    Halted(i32),
    /// The console refused output. No program can catch this.
    Console(std::io::ErrorKind),
}

impl From<Exception> for Error {
    #[cold]
    fn from(exception: Exception) -> Error {
        Error(Box::new(exception))
    }
}

impl std::fmt::Debug for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.exception() {
            Exception::Formal(formal) => write!(out, "{formal}"),
            Exception::Thrown(_, span) => write!(out, "a term thrown at {span:?}"),
            Exception::Interrupted => write!(out, "interrupted"),
            Exception::Halted(status) => write!(out, "halted with {status}"),
            Exception::Console(kind) => write!(out, "{kind}"),
        }
    }
}

impl Error {
    pub fn exception(&self) -> &Exception {
        &self.0
    }

    /// Whether `catch/3` can catch this.
    pub fn is_catchable(&self) -> bool {
        matches!(*self.0, Exception::Formal(_) | Exception::Thrown(..))
    }

    #[cold]
    fn formal(name: &str, words: &[&str], culprit: Option<Term>) -> Error {
        Exception::Formal(Term::app(name, words.iter().map(|&word| Term::atom(word)).chain(culprit))).into()
    }

    pub(crate) fn instantiation() -> Error {
        Error::formal("instantiation_error", &[], None)
    }

    pub(crate) fn uninstantiation(culprit: Term) -> Error {
        Error::formal("uninstantiation_error", &[], Some(culprit))
    }

    pub(crate) fn wrong_type(expected: &str, culprit: Term) -> Error {
        Error::formal("type_error", &[expected], Some(culprit))
    }

    pub(crate) fn domain(domain: &str, culprit: Term) -> Error {
        Error::formal("domain_error", &[domain], Some(culprit))
    }

    pub fn existence(kind: &str, culprit: Term) -> Error {
        Error::formal("existence_error", &[kind], Some(culprit))
    }

    pub(crate) fn permission(action: &str, kind: &str, culprit: Term) -> Error {
        Error::formal("permission_error", &[action, kind], Some(culprit))
    }

    pub(crate) fn representation(limit: &str) -> Error {
        Error::formal("representation_error", &[limit], None)
    }

    pub fn evaluation(cause: &str) -> Error {
        Error::formal("evaluation_error", &[cause], None)
    }

    pub(crate) fn out_of_memory() -> Error {
        Error::formal("resource_error", &["memory"], None)
    }

    pub fn syntax(cause: &str) -> Error {
        Error::formal("syntax_error", &[cause], None)
    }

    /// An error that ISO has no term for, with a sentence for the user.
    pub fn system(message: &str) -> Error {
        Error::formal("system_error", &[message], None)
    }
}

/// A thrown term in plain words.
pub fn describe(ball: &Term) -> String {
    let Some(("error", [formal, context])) = ball.parts() else {
        return format!("uncaught exception: {}", ball.abridged());
    };
    let words = |term: &Term| term.as_atom().map_or_else(|| term.abridged(), |name| name.replace('_', " "));
    let message = match formal.parts().unwrap_or(("", &[])) {
        ("instantiation_error", []) => "a variable has no value where one is needed".to_owned(),
        ("uninstantiation_error", [found]) => format!("expected a variable, found `{}`", found.abridged()),
        ("type_error", [kind, found]) if kind.as_atom() == Some("evaluable") => {
            format!("`{}` is no number and no function", found.abridged())
        }
        ("type_error" | "domain_error", [kind, found]) => {
            format!("expected {}, found `{}`", words(kind), found.abridged())
        }
        ("existence_error", [kind, missing]) => match kind.as_atom() {
            Some("procedure") => return format!("unknown predicate `{}`", missing.abridged()),
            Some("parameter") => return format!("the parameter `{}` has no value", missing.abridged()),
            Some("source_sink") => format!("cannot find the file `{missing}`"),
            _ => format!("unknown {} `{}`", words(kind), missing.abridged()),
        },
        ("permission_error", [action, kind, culprit]) => {
            format!("no permission to {} {} `{}`", words(action), words(kind), culprit.abridged())
        }
        ("representation_error", [limit]) => format!("a value is beyond the limit `{limit}`"),
        ("evaluation_error", [cause]) => match cause.as_atom() {
            Some("zero_divisor") => "division by zero".to_owned(),
            Some("undefined") => "the result of the arithmetic is undefined".to_owned(),
            _ => words(cause),
        },
        ("resource_error", [resource]) => return format!("out of {}", words(resource)),
        ("syntax_error", [cause]) => format!("syntax error: {}", words(cause)),
        ("system_error", [message]) => {
            return message.as_atom().map_or_else(|| message.abridged(), str::to_owned);
        }
        _ => format!("uncaught error: {}", formal.abridged()),
    };
    match context.parts() {
        Some(("context", [builtin, _])) if !builtin.is_var() => format!("{message} (in {builtin})"),
        _ => message,
    }
}
