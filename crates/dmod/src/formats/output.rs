//! Writing events and tables.

use std::fmt::Write as _;
use std::io::{self, Write};

use dmod_syntax::{Style, Term as Tree, format_term};

use super::{Notation, json};
use crate::{Event, Frame, Program, Term};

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
///
/// ```
/// let program = dmod::Program::from_text("")?;
/// let mut table = dmod::TableWriter::new(&program, Vec::new());
/// table.write_row([Some(&"=1+1".into()), None, Some(&vec![1, 2].into())])?;
/// assert_eq!(table.into_inner(), b"'=1+1',,\"[1,2]\"\n");
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct TableWriter<W> {
    out: W,
    notation: Notation,
    line: String,
}

impl<W: Write> TableWriter<W> {
    /// A writer that uses the program's operators.
    pub fn new(program: &Program, out: W) -> TableWriter<W> {
        TableWriter { out, notation: Notation::of(program), line: String::new() }
    }

    /// Writes one row. `None` is an empty cell.
    pub fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Option<&'a Term>>) -> io::Result<()> {
        self.cells(cells.into_iter().map(|cell| cell.map(|term| &term.0)));
        self.end_line()
    }

    /// Gives back what was written to.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn cells<'a>(&mut self, cells: impl IntoIterator<Item = Option<&'a Tree>>) {
        for (index, cell) in cells.into_iter().enumerate() {
            self.line.extend((index > 0).then_some(','));
            let start = self.line.len();
            cell.into_iter().for_each(|term| self.notation.write_cell(&mut self.line, term));
            // A spreadsheet in another locale parts cells at semicolons.
            if self.line[start..].contains([',', '"', ';']) {
                let quoted = format!("\"{}\"", self.line[start..].replace('"', "\"\""));
                self.line.replace_range(start.., &quoted);
            }
        }
    }

    /// Writes a whole line at once, so that output that is cut short still ends with a whole line.
    fn end_line(&mut self) -> io::Result<()> {
        self.line.push('\n');
        let written = self.out.write_all(self.line.as_bytes());
        self.line.clear();
        written
    }
}

/// Writes a history as it grows.
///
/// ```
/// use dmod::{EventWriter, Format, Frame, Program};
///
/// let (program, frame) = (Program::from_text("initial(start(0)). start(T) causes rings(bell, T+2).")?, Frame::new());
/// let mut out = Vec::new();
/// let mut writer = EventWriter::new(&program, &frame, Format::Csv, &mut out);
/// for event in program.simulation(&frame).events() {
///     writer.write(&event?)?;
/// }
/// assert_eq!(out, b"n,time,event,cause,arg1\n1,0,start,,\n2,2,rings,1,bell\n");
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct EventWriter<W> {
    table: TableWriter<W>,
    format: Format,
    /// How many argument columns a CSV file has.
    width: usize,
    has_header: bool,
}

impl<W: Write> EventWriter<W> {
    /// A writer for the events of a program under a frame. Any header goes out with the first event.
    pub fn new(program: &Program, frame: &Frame, format: Format, out: W) -> EventWriter<W> {
        let width = if format == Format::Csv { widest_event(program, frame).saturating_sub(1) } else { 0 };
        EventWriter { table: TableWriter::new(program, out), format, width, has_header: false }
    }

    /// Writes one event.
    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            self.header();
        }
        let TableWriter { notation, line, .. } = &mut self.table;
        let Some((name, [arguments @ .., time])) = event.term.parts() else { return Ok(()) };
        let (number, cause) = (event.position() + 1, event.cause().map(|position| position + 1));
        match self.format {
            Format::Terms => {
                notation.write(line, &event.term);
                line.push('.');
            }
            Format::Table => {
                let shown = event.shown().0;
                let shown = shown.with_args(shown.args()[..shown.args().len() - 1].iter().cloned());
                let text = format_term(&shown, &notation.syntax.operators, Style::READABLE);
                let _ = write!(
                    line,
                    "{number:>6}  {:>12}  {:>6}  {text}",
                    rounded(time),
                    cause.map_or(String::new(), |n| n.to_string())
                );
            }
            Format::Csv => {
                let (number, name, cause) = (Tree::count(number), Tree::atom(name), cause.map(Tree::count));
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
fn rounded(time: &Tree) -> String {
    let exact = time.to_string();
    match time.as_number() {
        Some(dmod_syntax::Number::Float(x)) if exact.len() > 12 && (1e-3..1e15).contains(&x.abs()) => {
            format!("{x:.6}")
        }
        _ => exact,
    }
}

/// The most arguments that an event seems able to have.
fn widest_event(program: &Program, frame: &Frame) -> usize {
    let (model, clauses) = (&program.0.model, &program.0.core.clauses);
    let frame = frame.for_program(program);
    let given = frame.outside.iter().map(|given| &given.event).chain(&frame.initial);
    let effects: Vec<&Tree> = model
        .rules
        .iter()
        .flat_map(|rule| rule.possible_effects(clauses))
        .chain(&model.initial_patterns)
        .collect();
    let mut widest = effects.iter().copied().chain(given).map(|event| event.args().len()).max().unwrap_or(0);
    if effects.iter().any(|effect| effect.is_var()) {
        // Such an effect could be any term that is an argument somewhere.
        let goals =
            clauses.iter().flat_map(|clause| clause.body.conjuncts().into_iter().chain([&clause.head]));
        let data = goals
            .flat_map(Tree::args)
            .flat_map(Tree::subterms)
            .filter(|term| term.parts().is_some_and(|parts| parts.0.starts_with(char::is_alphabetic)));
        widest = data.map(|term| term.args().len()).fold(widest, usize::max);
    }
    widest
}
