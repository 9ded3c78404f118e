//! Writing events and tables.

use std::io::{self, Write};

use crate::{Event, Format, Frame, Program, Term};

/// Writes terms as CSV cells that read back as the same terms, and that no spreadsheet runs as formulas.
///
/// ```
/// let program = dmod::Program::from_text("")?;
/// let mut table = dmod::TableWriter::new(&program, Vec::new());
/// table.write_row([Some(&"=1+1".into()), None, Some(&vec![1, 2].into())])?;
/// assert_eq!(table.into_inner(), b"'=1+1',,\"[1,2]\"\n");
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct TableWriter<W>(dmod_formats::TableWriter<W>);

impl<W: Write> TableWriter<W> {
    /// A writer that uses the program's operators.
    pub fn new(program: &Program, out: W) -> TableWriter<W> {
        TableWriter(dmod_formats::TableWriter::new(program.syntax(), out))
    }

    /// Writes one row. `None` is an empty cell.
    pub fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Option<&'a Term>>) -> io::Result<()> {
        self.0.write_row(cells.into_iter().map(|cell| cell.map(|term| &term.0)))
    }

    /// Gives back what was written to.
    pub fn into_inner(self) -> W {
        self.0.into_inner()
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
pub struct EventWriter<W>(dmod_formats::EventWriter<W>);

impl<W: Write> EventWriter<W> {
    /// A writer for the events of a program under a frame. Any header goes out with the first event.
    pub fn new(program: &Program, frame: &Frame, format: Format, out: W) -> EventWriter<W> {
        let width = if format == Format::Csv { program.argument_columns(frame) } else { 0 };
        EventWriter(dmod_formats::EventWriter::new(program.syntax(), format, width, out))
    }

    /// Writes one event.
    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        self.0.write(&event.term, event.has_serial, event.position(), event.cause())
    }
}

impl Program {
    /// How many columns a table of events has for their arguments: as many as any event seems able to need.
    #[doc(hidden)]
    pub fn argument_columns(&self, frame: &Frame) -> usize {
        let (frame, model) = (frame.for_program(self), &self.0.model);
        let given = frame.outside.iter().map(|given| &given.event).chain(&frame.initial);
        let widest =
            given.map(|event| event.args().len()).fold(model.widest_event(&self.0.core.clauses), usize::max);
        widest.saturating_sub(1 + usize::from(model.entities))
    }
}
