//! Reading events, in whichever format a file has.

use std::path::Path;
use std::sync::Arc;

use dmod_history::Outside;
use dmod_syntax::{Reader, SourceId, Sources, Span, Term as Tree};
use hashbrown::HashSet;

use super::{Calendar, Fault, Notation, Sink, csv_rows, json};
use crate::load::decode::{Decoded, read_text};
use crate::{Diagnostic, Error, Program, Result};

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
    logged: HashSet<(dmod_syntax::Name, usize)>,
}

/// The text of a file of events.
pub(crate) struct EventFile {
    name: Arc<str>,
    text: String,
    is_guessed: bool,
}

impl EventFile {
    pub fn open(path: &Path) -> Result<EventFile> {
        let Decoded { text, is_guessed } =
            read_text(path).map_err(|message| Error::Input(Diagnostic::plain(message, None)))?;
        Ok(EventFile { name: path.display().to_string().into(), text, is_guessed })
    }

    pub fn of_text(text: &str) -> EventFile {
        EventFile { name: "input".into(), text: text.to_owned(), is_guessed: false }
    }

    /// Hands each event to `take` with its line, until that returns false.
    pub fn read(
        &self,
        program: &Program,
        calendar: &Calendar,
        mut take: impl FnMut(Tree, usize) -> bool,
    ) -> Result<()> {
        let (notation, mut stopped) = (Notation::of(program), false);
        let sink: Sink<'_> = &mut |event, line| {
            stopped = !take(event, line);
            if stopped { Err(Fault { line, message: String::new() }) } else { Ok(()) }
        };
        let start = self.text.trim_start();
        let read = match csv_rows::find_header(&self.text) {
            _ if start.starts_with('{') || start.starts_with("[{") => {
                json::read(&self.text, &notation, calendar, sink)
            }
            Some(header) if !is_terms(&self.text, &notation) => {
                csv_rows::read(&self.text, &header, &notation, calendar, sink)
            }
            _ if is_terms(&self.text, &notation)
                || start
                    .lines()
                    .next()
                    .is_some_and(|line| line.contains('(') && line.trim_end().ends_with('.')) =>
            {
                read_terms(&self.text, &notation, sink)
            }
            _ => {
                let message = "no header names the columns `time` and `event`, and the file is not terms or JSON Lines either";
                Err(Fault {
                    line: self.text[..self.text.len() - start.len()].matches('\n').count() + 1,
                    message: message.to_owned(),
                })
            }
        };
        read.or_else(|fault| {
            if stopped {
                Ok(())
            } else {
                Err(Error::Input(self.diagnostic(fault, dmod_syntax::Diagnostic::error)))
            }
        })
    }

    fn diagnostic(&self, fault: Fault, make: fn(Span, String) -> dmod_syntax::Diagnostic) -> Diagnostic {
        let mut sources = Sources::default();
        let line = self.text.lines().nth(fault.line - 1).unwrap_or("");
        let source = sources.add(&*self.name, "\n".repeat(fault.line - 1) + line);
        Diagnostic::new(
            &make(Span::new(source, fault.line - 1, fault.line - 1 + line.len()), fault.message),
            &sources,
        )
    }
}

/// Whether a text has no clause at all, or starts with a whole one.
fn is_terms(text: &str, notation: &Notation) -> bool {
    let start = &text[..text.char_indices().nth(1 << 16).map_or(text.len(), |found| found.0)];
    Reader::new(start, SourceId::NONE)
        .next_clause(&notation.syntax)
        .is_none_or(|first| first.is_ok_and(|term| term.indicator() != Some((",", 2))))
}

fn read_terms(text: &str, notation: &Notation, sink: Sink<'_>) -> std::result::Result<(), Fault> {
    let (mut reader, mut line, mut counted) = (Reader::new(text, SourceId::NONE), 1, 0);
    while let Some(term) = reader.next_clause(&notation.syntax) {
        let start =
            (term.as_ref().map_or_else(|error| error.span, |term| term.span).start as usize).max(counted);
        line += text.as_bytes()[std::mem::replace(&mut counted, start)..start]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        let event = term.map_err(|error| Fault { line, message: error.message })?;
        let has_time = event.time_stamp().is_some_and(|time| !time.is_nan());
        if !has_time || !event.is_ground() || event.is_list_literal() {
            return Err(Fault {
                line,
                message: "an event must have no variables, and must end with a number as its time stamp"
                    .to_owned(),
            });
        }
        sink(event, line)?;
    }
    Ok(())
}

/// The time stamp for what a time column holds.
pub(super) fn time_stamp(
    read: Tree,
    written: &str,
    notation: &Notation,
    calendar: &Calendar,
) -> std::result::Result<Tree, String> {
    match read.as_number() {
        Some(time) if !time.is_nan() && !calendar.expects_dates() => Ok(read),
        _ => {
            calendar.time_stamp(read.as_atom().unwrap_or(written), notation.syntax.decimals).map(Tree::number)
        }
    }
}

impl Input {
    /// Reads terms, CSV or JSON Lines. The format is told from the content.
    pub fn from_file(program: &Program, path: impl AsRef<Path>, calendar: &Calendar) -> Result<Input> {
        Input::read(program, &EventFile::open(path.as_ref())?, calendar)
    }

    /// As [`Input::from_file`], on text.
    pub fn from_text(program: &Program, text: &str, calendar: &Calendar) -> Result<Input> {
        Input::read(program, &EventFile::of_text(text), calendar)
    }

    fn read(program: &Program, file: &EventFile, calendar: &Calendar) -> Result<Input> {
        let (mut rows, mut warnings, mut kinds) = (Vec::new(), Vec::new(), HashSet::new());
        if let Some(index) = file.text.lines().position(|line| file.is_guessed && !line.is_ascii()) {
            let message = "this file is not UTF-8, so it is read as Windows-1252; if its text looks wrong, save it as UTF-8";
            warnings.push(file.diagnostic(
                Fault { line: index + 1, message: message.to_owned() },
                dmod_syntax::Diagnostic::warning,
            ));
        }
        file.read(program, calendar, |event, line| {
            if let Some((name, arity)) = event.indicator()
                && kinds.insert((dmod_syntax::Name::new(name), arity))
                && !program.is_logged_form(name, arity)
                && let Some(message) = program.misfit(name, arity)
            {
                warnings.push(file.diagnostic(Fault { line, message }, dmod_syntax::Diagnostic::warning));
            }
            rows.push(Outside { event, after: 0, origin: Some((file.name.clone(), line)) });
            true
        })?;
        kinds.retain(|(name, arity)| program.is_logged_form(name, *arity));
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

impl Program {
    fn is_logged_form(&self, name: &str, arity: usize) -> bool {
        let is_known =
            |arity| self.0.model.event_patterns().any(|pattern| pattern.indicator() == Some((name, arity)));
        self.0.model.serial_numbers && is_known(arity) && !is_known(arity + 1)
    }

    /// What is amiss, if the model mentions no such event but one very like it.
    fn misfit(&self, name: &str, arity: usize) -> Option<String> {
        let known =
            self.0.model.event_patterns().map(|pattern| self.0.model.shown(pattern)).collect::<Vec<_>>();
        let known = || known.iter().filter_map(Tree::indicator);
        if known().any(|event| event == (name, arity)) {
            return None;
        }
        match known().find(|event| event.0 == name) {
            Some((_, wanted)) => Some(format!(
                "the model's event is `{name}/{wanted}`, time included, and this row's is `{name}/{arity}`"
            )),
            None => {
                // A translated model mentions all the events that it reacts to, unless it takes any.
                let model = &self.0.model;
                let is_ignored = model.serial_numbers
                    && !model.changes.iter().any(|change| change.event_pattern().is_var());
                let help = dmod_syntax::suggestion(name, known().map(|event| event.0))
                    .or(is_ignored.then(|| "it has no effect".to_owned()));
                help.map(|help| format!("no rule mentions `{name}`: {help}"))
            }
        }
    }
}
