//! Writing events and tables.

use std::fmt::Write as _;
use std::io::{self, Write};

use dmod_syntax::{Style, Syntax, Term, format_term};

use crate::json;
use crate::notation::Notation;

/// How events are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Columns for people to read, in the model's own terms.
    Table,
    /// One term a line, with a full stop.
    Terms,
    /// `n,time,event,cause,arg1,...`, where `cause` is the `n` of the causing event.
    Csv,
    /// One object a line, with `n`, `time`, `event`, `args` and `cause`.
    JsonLines,
}

/// Writes terms as CSV cells that read back as the same terms, and that no spreadsheet runs as formulas.
pub struct TableWriter<W> {
    out: W,
    pub(crate) notation: Notation,
    pub(crate) line: String,
}

impl<W: Write> TableWriter<W> {
    pub fn new(syntax: &Syntax, out: W) -> TableWriter<W> {
        TableWriter { out, notation: Notation::of(syntax), line: String::new() }
    }

    /// Writes one row. `None` is an empty cell.
    pub fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Option<&'a Term>>) -> io::Result<()> {
        self.cells(cells);
        self.end_line()
    }

    /// Gives back what was written to.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn cells<'a>(&mut self, cells: impl IntoIterator<Item = Option<&'a Term>>) {
        for (index, cell) in cells.into_iter().enumerate() {
            if index > 0 {
                self.line.push(',');
            }
            let start = self.line.len();
            if let Some(term) = cell {
                self.notation.write_cell(&mut self.line, term);
            }
            // A spreadsheet in another locale parts cells at semicolons.
            if self.line[start..].contains([',', '"', ';']) {
                let quoted = format!("\"{}\"", self.line[start..].replace('"', "\"\""));
                self.line.replace_range(start.., &quoted);
            }
        }
    }

    /// Writes a whole line at once, so that output that is cut short still ends with a whole line.
    pub(crate) fn end_line(&mut self) -> io::Result<()> {
        self.line.push('\n');
        let written = self.out.write_all(self.line.as_bytes());
        self.line.clear();
        written
    }
}

/// Writes a history as it grows.
pub struct EventWriter<W> {
    table: TableWriter<W>,
    format: Format,
    width: usize,
    has_header: bool,
}

impl<W: Write> EventWriter<W> {
    /// Any header goes out with the first event. `width` is how many argument columns a CSV file has.
    pub fn new(syntax: &Syntax, format: Format, width: usize, out: W) -> EventWriter<W> {
        EventWriter { table: TableWriter::new(syntax, out), format, width, has_header: false }
    }

    /// Writes the event at a position, with the position of its cause. A table leaves out its serial number.
    pub fn write(
        &mut self,
        event: &Term,
        has_serial: bool,
        position: usize,
        cause: Option<usize>,
    ) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            self.header();
        }
        let TableWriter { notation, line, .. } = &mut self.table;
        let Some((name, [arguments @ .., time])) = event.parts() else { return Ok(()) };
        let number = position + 1;
        let cause = cause.map(|position| position + 1);
        match self.format {
            Format::Terms => {
                notation.write(line, event);
                line.push('.');
            }
            Format::Table => {
                let own = &arguments[..arguments.len().saturating_sub(usize::from(has_serial))];
                let shown = event.with_args(own.iter().cloned());
                let text = format_term(&shown, &notation.syntax.operators, Style::READABLE);
                let _ = write!(
                    line,
                    "{number:>6}  {:>12}  {:>6}  {text}",
                    rounded(time),
                    cause.map_or(String::new(), |n| n.to_string())
                );
            }
            Format::Csv => {
                let number = Term::count(number);
                let name = Term::atom(name);
                let cause = cause.map(Term::count);
                let padding = std::iter::repeat_n(None, self.width.saturating_sub(arguments.len()));
                self.table.cells(
                    [Some(&number), Some(time), Some(&name), cause.as_ref()]
                        .into_iter()
                        .chain(arguments.iter().map(Some))
                        .chain(padding),
                );
            }
            Format::JsonLines => {
                let _ = write!(line, "{{\"n\":{number},\"time\":");
                notation.write_json(line, time, 0);
                line.push_str(",\"event\":");
                json::write_string(line, name);
                line.push_str(",\"args\":");
                notation.write_array(line, arguments, 0);
                let _ = write!(line, ",\"cause\":{}}}", cause.map_or("null".to_owned(), |n| n.to_string()));
            }
        }
        self.table.end_line()
    }

    fn header(&mut self) {
        let line = &mut self.table.line;
        let _ = match self.format {
            Format::Table => writeln!(line, "{:>6}  {:>12}  {:>6}  event", "n", "time", "cause"),
            Format::Csv => writeln!(
                line,
                "n,time,event,cause{}",
                (1..=self.width).map(|n| format!(",arg{n}")).collect::<String>()
            ),
            Format::Terms | Format::JsonLines => Ok(()),
        };
    }
}

/// A time for people: a long float is cut to six decimals.
pub(crate) fn rounded(time: &Term) -> String {
    time.as_number().and_then(dmod_syntax::Number::to_six_decimals).unwrap_or_else(|| time.to_string())
}
