//! Errors and warnings.

use std::{fmt, io};

use dmod_experiment::Sighting;
use dmod_history::Failure;
use dmod_syntax::{Position, Sources, Span, Term as Tree};

/// The result of anything in this crate that can go wrong.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong.
///
/// ```
/// let Err(dmod::Error::Load(errors)) = dmod::Program::from_text("ok.\nbroken(.") else { panic!() };
/// assert_eq!(errors[0].position().map(|at| (at.line, at.column)), Some((2, 8)));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A program cannot be loaded. Every error that was found is listed.
    Load(Vec<Diagnostic>),
    /// A file of events or results cannot be read.
    Input(Diagnostic),
    /// A rule or a query raised an error, or went past a limit.
    Run(Diagnostic),
    /// The caller asked for something that makes no sense for this program.
    Request(Diagnostic),
    /// A [`Canceller`](crate::Canceller) stopped the work. The simulation can go on.
    Cancelled,
    /// The program called `halt/1` with this status.
    Halted(i32),
    /// Output could not be written.
    Io(io::Error),
}

/// An error or a warning. It displays with an excerpt of the place that it is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    position: Option<Position>,
    rendered: String,
}

impl Diagnostic {
    pub(crate) fn new(diagnostic: &dmod_syntax::Diagnostic, sources: &Sources) -> Diagnostic {
        let message = diagnostic.message.clone();
        let position = sources.position(diagnostic.span);
        Diagnostic(Box::new(Details { message, position, rendered: diagnostic.render(sources) }))
    }

    /// An error that is about no place in any source.
    pub(crate) fn plain(message: impl Into<String>, help: Option<String>) -> Diagnostic {
        Diagnostic::new(
            &dmod_syntax::Diagnostic::error(Span::NONE, message).with_optional_help(help),
            &Sources::default(),
        )
    }

    /// A warning that a shard has kept, with a note at its end.
    pub(crate) fn restored(sighting: &Sighting, note: &str) -> Diagnostic {
        let last_line = sighting.text.lines().skip(1).last().unwrap_or("");
        let margin = last_line.find(['|', '=']).unwrap_or(2);
        Diagnostic(Box::new(Details {
            message: sighting.message.clone(),
            position: sighting.position.clone().map(|(file, line, column)| Position { file, line, column }),
            rendered: format!("{}\n{:margin$}= note: {note}", sighting.text, ""),
        }))
    }

    /// A warning that is about no place in any source.
    pub(crate) fn plain_warning(message: String) -> Diagnostic {
        Diagnostic::new(&dmod_syntax::Diagnostic::warning(Span::NONE, message), &Sources::default())
    }

    /// The same as an error, for a caller that tolerates no warning.
    pub fn as_error(&self) -> Diagnostic {
        let mut error = self.clone();
        if let Some(rest) = self.0.rendered.strip_prefix("warning") {
            error.0.rendered = format!("error{rest}");
        }
        error
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it is wrong, if it is anywhere in particular.
    pub fn position(&self) -> Option<&Position> {
        self.0.position.as_ref()
    }
}

impl Error {
    pub(crate) fn request(message: impl Into<String>) -> Error {
        Error::Request(Diagnostic::plain(message, None))
    }

    /// Refuses a name that fits none of these patterns of parameters.
    pub(crate) fn unless_parameter<'a>(name: &Tree, patterns: impl Iterator<Item = &'a Tree>) -> Result<()> {
        match dmod_analysis::unknown_parameter(name, patterns) {
            Some(error) => Err(Error::Request(Diagnostic::new(&error, &Sources::default()))),
            None => Ok(()),
        }
    }

    /// Refuses a parameter of a resource, a store or a container that the model does not declare.
    pub(crate) fn unless_station(parameter: &Tree, stations: &dmod_analysis::Stations) -> Result<()> {
        match stations.fault_in_parameter(parameter) {
            Some(error) => Err(Error::Request(Diagnostic::new(&error, &Sources::default()))),
            None => Ok(()),
        }
    }

    pub(crate) fn load(errors: &[dmod_syntax::Diagnostic], sources: &Sources) -> Error {
        Error::Load(errors.iter().map(|error| Diagnostic::new(error, sources)).collect())
    }

    pub(crate) fn from_failure(failure: Failure, sources: &Sources) -> Error {
        match failure {
            Failure::Error(error) => Error::Run(Diagnostic::new(&error, sources)),
            Failure::Interrupted => Error::Cancelled,
            Failure::Halted(status) => Error::Halted(status),
            Failure::Console(kind) => Error::Io(kind.into()),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.rendered)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Load(errors) => {
                out.write_str(&errors.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n\n"))
            }
            Error::Input(error) | Error::Run(error) | Error::Request(error) => error.fmt(out),
            Error::Cancelled => out.write_str("interrupted"),
            Error::Halted(status) => write!(out, "the program halted with status {status}"),
            Error::Io(error) => write!(out, "error: cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        Error::Io(error)
    }
}
