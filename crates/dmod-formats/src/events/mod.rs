//! Reading events, in whichever format a file has.

mod expected;
mod layout;
mod positional;
mod rows;
mod terms;

use std::ops::Range;
use std::path::Path;

use dmod_syntax::{Syntax, Term};

pub use self::expected::Expected;
use crate::data_file::{DataFile, Options};
use crate::fault::Fault;
use crate::notation::Notation;
use crate::table::{Table, is_json};

/// Takes each event with its place in the text. It gives false to stop the reading.
type Sink<'a> = &'a mut dyn FnMut(Term, &Range<usize>) -> bool;

impl DataFile {
    /// Opens a file of events. An error is a sentence that says why it cannot be read.
    pub fn of_events(path: &Path, options: &Options) -> Result<DataFile, String> {
        DataFile::open(path, options, &layout::wanted(options))
    }

    /// Hands each event to `take` with its line and its place in the text, until that gives false. Gives the warnings.
    pub fn read_events(
        &self,
        expected: &Expected,
        syntax: &Syntax,
        options: &Options,
        mut take: impl FnMut(Term, usize, &Range<usize>) -> bool,
    ) -> Result<Vec<Fault>, Fault> {
        let mut line = 1;
        let mut counted = 0;
        let sink: Sink<'_> = &mut |event, at| {
            line += self.text[std::mem::replace(&mut counted, at.start)..at.start].matches('\n').count();
            take(event, line, at)
        };
        let notation = Notation::of(syntax);
        let wanted = layout::wanted(options);
        let may_be_terms = self.sheet.is_none() && !is_json(&self.text);
        let mut warnings = Vec::from_iter(self.warning.clone());
        if may_be_terms && terms::starts_with_clause(&self.text, &notation) {
            return terms::read(&self.text, expected, &notation, sink).map(|()| warnings);
        }
        match Table::new(&self.text, self.sheet.as_ref(), &wanted) {
            Ok(table) => warnings.extend(rows::read(&table, expected, &notation, options, sink)?),
            Err(_) if may_be_terms && terms::looks_like_clause(&self.text) => {
                terms::read(&self.text, expected, &notation, sink)?
            }
            Err(fault) => return Err(fault),
        }
        Ok(warnings)
    }
}
