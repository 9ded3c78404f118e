//! How files of data are to be read.

use std::path::Path;
use std::sync::Arc;

use dmod_formats::{CodePage, DataFile, Expected, Fault, Options};
use dmod_syntax::{Diagnostic as Note, Span};

use crate::{Audit, Calendar, Diagnostic, Error, Frame, Input, Program, Result};

/// Reads inputs and logs, and for a [`Loader`](crate::Loader) tables, with what their files do not say of themselves.
///
/// The content tells the format: CSV, JSON, terms or an xlsx workbook. `FILE#Sheet` names a sheet.
///
/// ```
/// use dmod::{FileReader, Frame, Program};
///
/// let program = Program::from_text("initial(opens(0)). :- input(posts(who, grams:number)).")?;
/// let path = std::env::temp_dir().join("dmod_posts.csv");
/// std::fs::write(&path, "Grams,Posted At,Who\n\"1,200\",2.5,bo\n")?;
/// let input = FileReader::new().event("posts").time_column("posted at").input(&program, &path)?;
/// let mut simulation = program.simulation(&Frame::new().input(input));
/// simulation.run()?;
/// assert_eq!(simulation.last_event().unwrap().to_string(), "posts(bo,1200,2.5)");
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FileReader(pub(crate) Options);

impl FileReader {
    /// A reader that takes files as they are.
    pub fn new() -> FileReader {
        FileReader::default()
    }

    /// Converts dates and clock times.
    pub fn calendar(self, calendar: &Calendar) -> FileReader {
        FileReader(Options { calendar: calendar.0.clone(), ..self.0 })
    }

    /// Reads text that has no byte-order mark in a code page, such as `windows-1250`.
    pub fn encoding(self, name: &str) -> Result<FileReader> {
        Ok(FileReader(Options { encoding: Some(CodePage::named(name).map_err(Error::request)?), ..self.0 }))
    }

    /// Names the event of every row, in a file that has no column `event`.
    pub fn event(self, name: &str) -> FileReader {
        FileReader(Options { event: Some(name.to_owned()), ..self.0 })
    }

    /// Takes the time of each event from this column.
    pub fn time_column(self, name: &str) -> FileReader {
        FileReader(Options { time_column: Some(name.to_owned()), ..self.0 })
    }

    /// Takes this as the content of the file at `path`, which need not exist.
    ///
    /// ```
    /// let reader = dmod::FileReader::new().in_memory("prices.csv", &b"item,price\ntea,3\n"[..]);
    /// let program = dmod::Loader::new().reader(&reader).text(":- data(price(item, price), 'prices.csv').")?;
    /// let mut simulation = program.simulation(&dmod::Frame::new());
    /// assert_eq!(simulation.query("price(tea, P)")?.next().unwrap()?.to_string(), "P = 3");
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn in_memory(mut self, path: impl AsRef<Path>, content: impl Into<Arc<[u8]>>) -> FileReader {
        self.0.files.hold(path.as_ref(), content.into());
        self
    }

    /// Reads events from outside a model.
    pub fn input(&self, program: &Program, path: impl AsRef<Path>) -> Result<Input> {
        Input::read(program, &self.open(path.as_ref())?, &self.0)
    }

    /// Checks that a file of events is a history under a frame, or with `prefix` the start of one.
    pub fn verify(
        &self,
        program: &Program,
        frame: &Frame,
        path: impl AsRef<Path>,
        prefix: bool,
    ) -> Result<Audit> {
        program.verify(frame, &self.open(path.as_ref())?, &self.0, prefix)
    }

    fn open(&self, path: &Path) -> Result<DataFile> {
        DataFile::of_events(path, &self.0).map_err(|message| Error::Input(Diagnostic::plain(message, None)))
    }
}

pub(crate) fn cite(file: &DataFile, fault: Fault, make: fn(Span, String) -> Note) -> Diagnostic {
    let (span, sources) = file.excerpt(&fault.at);
    Diagnostic::new(&make(span, fault.message).with_optional_help(fault.help), &sources)
}

/// The warnings of a reading, or its error.
pub(crate) fn cite_all(
    file: &DataFile,
    read: std::result::Result<Vec<Fault>, Fault>,
) -> Result<Vec<Diagnostic>> {
    let warnings = read.map_err(|fault| Error::Input(cite(file, fault, Note::error)))?;
    Ok(warnings.into_iter().map(|fault| cite(file, fault, Note::warning)).collect())
}

impl Program {
    /// The events that a file may hold, as users write them.
    pub(crate) fn expected_events(&self) -> Expected {
        let model = &self.0.model;
        let mut expected = Expected::default();
        for (name, arity) in model.event_patterns().filter_map(|pattern| pattern.indicator()) {
            expected.add(name, arity.saturating_sub(usize::from(model.serial_numbers)));
        }
        for input in &self.0.text.inputs {
            match &input.columns {
                Some(columns) => expected.name_columns(&input.name, columns.clone()),
                None => expected.add(&input.name, input.arity),
            }
        }
        expected
    }
}
