//! Events from outside a model.

use std::path::Path;

use dmod_formats::{EventFile, Fault};
use dmod_history::Outside;
use dmod_syntax::{Diagnostic as Note, Name, Span, Term as Tree};
use hashbrown::HashSet;

use crate::{Calendar, Diagnostic, Error, Program, Result};

/// Events from outside a model, for [`Frame::input`](crate::Frame::input).
///
/// ```
/// use dmod::{Calendar, Frame, Input, Program};
///
/// let program = Program::from_text("initial(opens(0)). buys(Who, _, T) causes thanked(Who, T+1).")?;
/// let input = Input::from_text(&program, "Time;Event;Who;Price\n2,5;buys;Bo Li;30\n", &Calendar::default())?;
/// let mut simulation = program.simulation(&Frame::new().input(input));
/// simulation.run()?;
/// assert_eq!(simulation.last_event().unwrap().to_string(), "thanked('Bo Li',3.5)");
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone)]
pub struct Input {
    program: Program,
    rows: Vec<Outside>,
    warnings: Vec<Diagnostic>,
    /// The kinds of row that have their serial numbers already, as in a log that a run wrote.
    logged: HashSet<(Name, usize)>,
}

pub(crate) fn open(path: &Path) -> Result<EventFile> {
    EventFile::open(path).map_err(|message| Error::Input(Diagnostic::plain(message, None)))
}

/// Hands each event to `take` with its line, until that returns false.
pub(crate) fn read_events(
    file: &EventFile,
    program: &Program,
    calendar: &Calendar,
    take: impl FnMut(Tree, usize) -> bool,
) -> Result<()> {
    file.read(program.syntax(), &calendar.0, take)
        .map_err(|fault| Error::Input(cite(file, fault, Note::error)))
}

fn cite(file: &EventFile, fault: Fault, make: fn(Span, String) -> Note) -> Diagnostic {
    let (span, sources) = file.excerpt(fault.line);
    Diagnostic::new(&make(span, fault.message), &sources)
}

impl Input {
    /// Reads terms, CSV or JSON Lines. The format is told from the content.
    pub fn from_file(program: &Program, path: impl AsRef<Path>, calendar: &Calendar) -> Result<Input> {
        Input::read(program, &open(path.as_ref())?, calendar)
    }

    /// As [`Input::from_file`], on text.
    pub fn from_text(program: &Program, text: &str, calendar: &Calendar) -> Result<Input> {
        Input::read(program, &EventFile::of_text(text), calendar)
    }

    fn read(program: &Program, file: &EventFile, calendar: &Calendar) -> Result<Input> {
        let model = &program.0.model;
        let mut rows = Vec::new();
        let mut kinds = HashSet::new();
        let mut faults = Vec::from_iter(file.guessed_encoding());
        read_events(file, program, calendar, |event, line| {
            if let Some((name, arity)) = event.indicator()
                && kinds.insert((Name::new(name), arity))
                && !model.is_logged_form(name, arity)
                && let Some(message) = dmod_analysis::misfit_row(name, arity, model)
            {
                faults.push(Fault { line, message });
            }
            rows.push(Outside { event, after: 0, origin: Some((file.name.clone(), line)) });
            true
        })?;
        kinds.retain(|(name, arity)| model.is_logged_form(name, *arity));
        let warnings = faults.into_iter().map(|fault| cite(file, fault, Note::warning)).collect();
        Ok(Input { program: program.clone(), rows, warnings, logged: kinds })
    }

    /// Doubts about the file: a guessed encoding, or rows that nearly fit an event that the model knows.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn add_to(self, outside: &mut Vec<Outside>) {
        for row in self.rows {
            let has_serial =
                row.event.indicator().is_some_and(|kind| self.logged.contains(&(kind.0.into(), kind.1)));
            let event =
                if has_serial { row.event } else { self.program.with_serial(row.event, Some(outside.len())) };
            outside.push(Outside { event, ..row });
        }
        outside.sort_by_key(|given| given.after);
    }
}
