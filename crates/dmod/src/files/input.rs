//! Events from outside a model.

use std::path::Path;

use dmod_formats::{DataFile, Fault, Options};
use dmod_history::Outside;
use dmod_syntax::Name;
use hashbrown::HashSet;

use super::reader::cite_all;
use crate::{Calendar, Diagnostic, FileReader, Program, Result};

/// Past so many kinds of row that the model does not know, the file is plainly the wrong one.
const MAX_MISFITS: usize = 20;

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

impl Input {
    /// Reads terms, CSV, JSON or a workbook. The format is told from the content. A [`FileReader`] offers more.
    pub fn from_file(program: &Program, path: impl AsRef<Path>, calendar: &Calendar) -> Result<Input> {
        FileReader::new().calendar(calendar).input(program, path)
    }

    /// As [`Input::from_file`], on text.
    pub fn from_text(program: &Program, text: &str, calendar: &Calendar) -> Result<Input> {
        Input::read(program, &DataFile::of_text(text), &FileReader::new().calendar(calendar).0)
    }

    pub(crate) fn read(program: &Program, file: &DataFile, options: &Options) -> Result<Input> {
        let model = &program.0.model;
        let mut rows = Vec::new();
        let mut kinds = HashSet::new();
        let mut misfits = Vec::new();
        let names_columns = program.0.text.inputs.iter().any(|input| input.columns.is_some());
        let declared: Vec<(&str, usize)> =
            program.0.text.inputs.iter().map(|input| (&*input.name, input.arity)).collect();
        let read =
            file.read_events(&program.expected_events(), program.syntax(), options, |event, line, at| {
                if let Some((name, arity)) = event.indicator()
                    && kinds.insert((Name::new(name), arity))
                    && !model.is_logged_form(name, arity)
                    && misfits.len() < MAX_MISFITS
                    && let Some(message) = dmod_analysis::misfit_row(
                        (name, arity),
                        names_columns || options.event.as_deref() == Some(name),
                        model,
                        &declared,
                    )
                {
                    misfits.push(Fault::new(at, message));
                }
                rows.push(Outside { event, after: 0, origin: Some((file.name.clone(), line)) });
                true
            });
        kinds.retain(|(name, arity)| model.is_logged_form(name, *arity));
        let warnings = cite_all(file, read.map(|warnings| [warnings, misfits].concat()))?;
        Ok(Input { program: program.clone(), rows, warnings, logged: kinds })
    }

    /// Doubts about the file: a guessed encoding, text among numbers, or rows that nearly fit an event that the model knows.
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
