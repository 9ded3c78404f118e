//! Reading events, in whichever format a file has.

use std::path::Path;
use std::sync::Arc;

use dmod_syntax::{Reader, SourceId, Sources, Span, Syntax, Term};

use crate::calendar::Calendar;
use crate::decode::{Decoded, read_text};
use crate::fault::{Fault, Sink};
use crate::notation::Notation;
use crate::{csv_rows, json};

/// The text of a file of events.
pub struct EventFile {
    pub name: Arc<str>,
    text: String,
    is_guessed: bool,
}

impl EventFile {
    pub fn open(path: &Path) -> Result<EventFile, String> {
        let Decoded { text, is_guessed } = read_text(path)?;
        Ok(EventFile { name: path.display().to_string().into(), text, is_guessed })
    }

    pub fn of_text(text: &str) -> EventFile {
        EventFile { name: "input".into(), text: text.to_owned(), is_guessed: false }
    }

    /// Hands each event to `take` with its line, until that returns false.
    pub fn read(
        &self,
        syntax: &Syntax,
        calendar: &Calendar,
        mut take: impl FnMut(Term, usize) -> bool,
    ) -> Result<(), Fault> {
        let mut is_stopped = false;
        let read = self.read_into(&Notation::of(syntax), calendar, &mut |event, line| {
            is_stopped = !take(event, line);
            if is_stopped { Err(Fault { line, message: String::new() }) } else { Ok(()) }
        });
        if is_stopped { Ok(()) } else { read }
    }

    fn read_into(&self, notation: &Notation, calendar: &Calendar, sink: Sink<'_>) -> Result<(), Fault> {
        let text = &self.text;
        let start = text.trim_start();
        if start.starts_with('{') || start.starts_with("[{") {
            return json::read(text, notation, calendar, sink);
        } else if is_terms(text, notation) {
            return read_terms(text, notation, sink);
        } else if let Some(header) = csv_rows::find_header(text) {
            return csv_rows::read(text, &header, notation, calendar, sink);
        } else if start
            .lines()
            .next()
            .is_some_and(|line| line.contains('(') && line.trim_end().ends_with('.'))
        {
            return read_terms(text, notation, sink);
        }
        let message =
            "no header names the columns `time` and `event`, and the file is not terms or JSON Lines either";
        Err(Fault {
            line: text[..text.len() - start.len()].matches('\n').count() + 1,
            message: message.to_owned(),
        })
    }

    /// A warning, if the file's encoding had to be guessed.
    pub fn guessed_encoding(&self) -> Option<Fault> {
        let index = self.text.lines().position(|line| self.is_guessed && !line.is_ascii())?;
        let message = "this file is not UTF-8, so it is read as Windows-1252; if its text looks wrong, save it as UTF-8";
        Some(Fault { line: index + 1, message: message.to_owned() })
    }

    /// One line of the file as a source, for a message to cite.
    pub fn excerpt(&self, line: usize) -> (Span, Sources) {
        let above = line - 1;
        let text = self.text.lines().nth(above).unwrap_or("");
        let mut sources = Sources::default();
        let source = sources.add(&*self.name, "\n".repeat(above) + text);
        (Span::new(source, above, above + text.len()), sources)
    }
}

/// Whether a text has no clause at all, or starts with a whole one.
fn is_terms(text: &str, notation: &Notation) -> bool {
    let start = &text[..text.char_indices().nth(1 << 16).map_or(text.len(), |found| found.0)];
    Reader::new(start, SourceId::NONE)
        .next_clause(&notation.syntax)
        .is_none_or(|first| first.is_ok_and(|term| term.indicator() != Some((",", 2))))
}

fn read_terms(text: &str, notation: &Notation, sink: Sink<'_>) -> Result<(), Fault> {
    let mut reader = Reader::new(text, SourceId::NONE);
    let mut line = 1;
    let mut counted = 0;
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
