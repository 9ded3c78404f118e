//! Whether a log is a history, and if not, why.

use std::path::Path;

use dmod_formats::{DataFile, Options};
use dmod_inquiry::{Detail, Target, follow_log};
use dmod_random::Memory;
use dmod_syntax::Term as Tree;

use super::search::Question;
use crate::files::reader::cite_all;
use crate::{Calendar, Diagnostic, Error, FileReader, Frame, Program, Reason, Result};

/// What was found of a log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// How many of its events are in order.
    pub events: usize,
    /// The first line at fault and why. Nothing if the log is a history.
    pub fault: Option<(usize, Reason)>,
    /// The warnings about the file, and those of the run that followed it.
    pub warnings: Vec<Diagnostic>,
}

impl Program {
    /// Checks that a file of events is a history under a frame, or with `prefix` the start of one.
    pub fn verify_file(
        &self,
        frame: &Frame,
        path: impl AsRef<Path>,
        calendar: &Calendar,
        prefix: bool,
    ) -> Result<Audit> {
        FileReader::new().calendar(calendar).verify(self, frame, path, prefix)
    }

    /// As [`Program::verify_file`], on text.
    ///
    /// ```
    /// let program = dmod::Program::from_text("initial(a(0)). a(T) causes b(T+1). a(T) causes c(T+1).")?;
    /// let check = |log| program.verify_text(&dmod::Frame::new(), log, &dmod::Calendar::default(), false);
    /// assert!(check("a(0).\nc(1).\nb(1).")?.fault.is_none());
    /// assert_eq!(check("a(0).\nc(2).\nb(2).")?.fault.map(|fault| fault.0), Some(2));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn verify_text(&self, frame: &Frame, log: &str, calendar: &Calendar, prefix: bool) -> Result<Audit> {
        self.verify(frame, &DataFile::of_text(log), &FileReader::new().calendar(calendar).0, prefix)
    }

    /// Outcomes of the draws under which a log is a history, or else under which most of it is.
    fn draws_behind(
        &self,
        frame: &Frame,
        file: &DataFile,
        options: &Options,
        is_prefix: bool,
    ) -> Result<Memory> {
        let mut expected = self.expected_events();
        expected.is_log = true;
        let mut events = Vec::new();
        let read = file.read_events(&expected, self.syntax(), options, |event, _, _| {
            events.push(event);
            true
        });
        cite_all(file, read)?;
        let question =
            Question { target: Target::Log { events: events.into(), is_prefix }, ..Question::default() };
        let answer = self.explore(frame).search(&question)?;
        match (answer.witness, answer.extent.cut) {
            (Some(mut run), _) => Ok(run.script().memory.clone()),
            (None, None) => Ok(answer.longest),
            (None, Some(cut)) => {
                Err(Error::request(format!("the outcomes of the draws are too many to try: {cut}")))
            }
        }
    }

    pub(crate) fn verify(
        &self,
        frame: &Frame,
        file: &DataFile,
        options: &Options,
        prefix: bool,
    ) -> Result<Audit> {
        let mut simulation = self.simulation(&frame.remembering());
        if frame.has_all_draws && self.has_draws() {
            simulation.run.script().begin(self.draws_behind(frame, file, options, prefix)?, Vec::new());
        }
        let mut followed = Ok(true);
        let mut latest = Tree::nil();
        let mut latest_line = 0;
        let mut expected = self.expected_events();
        expected.is_log = true;
        let read = file.read_events(&expected, self.syntax(), options, |event, line, _| {
            followed = follow_log(&mut simulation.run, &event);
            latest = event;
            latest_line = line;
            matches!(followed, Ok(true))
        });
        let mut warnings = cite_all(file, read)?;
        let fault = if !simulation.checked(followed)? {
            Some((latest_line, simulation.inquire(Detail::Full, |inquiry| inquiry.why_refused(&latest))?))
        } else if prefix {
            None
        } else {
            simulation
                .inquire(Detail::Full, |inquiry| inquiry.why_unfinished())?
                .map(|reason| (latest_line + 1, reason))
        };
        warnings.extend(simulation.take_warnings());
        Ok(Audit {
            warnings,
            events: simulation.len(),
            fault: fault.map(|(line, reason)| (line, Reason::new(reason, &self.0.text.sources))),
        })
    }
}
