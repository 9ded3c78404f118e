//! The solutions of a goal as a table.

use std::io::{self, Write};

use dmod_formats::RowWriter;
use dmod_syntax::{Name, Term as Tree};

use crate::{Answer, Error, Format, Program, Result, Term};

/// Writes a row for each solution, with a column for each variable of the goal that does not start with `_`.
///
/// ```
/// use dmod::{AnswerWriter, Format, Frame, Program};
///
/// let program = Program::from_text("")?;
/// let goal = program.parse("between(1, 2, N), Square is N * N")?;
/// let mut out = Vec::new();
/// let mut writer = AnswerWriter::new(&program, &goal, Format::Csv, &mut out)?;
/// for answer in program.simulation(&Frame::new()).solve(&goal)? {
///     writer.write(&answer?)?;
/// }
/// assert_eq!(out, b"N,Square\n1,1\n2,4\n");
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct AnswerWriter<W> {
    rows: RowWriter<W>,
    variables: Vec<Name>,
}

impl<W: Write> AnswerWriter<W> {
    /// Writes any header at once, so that a table without rows has it too.
    pub fn new(program: &Program, goal: &Term, format: Format, out: W) -> Result<AnswerWriter<W>> {
        let variables: Vec<Name> = goal.variables().into_iter().map(Name::new).collect();
        if variables.is_empty() {
            return Err(Error::request(
                "a table needs a column: give the goal a variable that does not start with `_`",
            ));
        }
        let mut rows = RowWriter::new(program.syntax(), format, out);
        rows.write_header(variables.iter().cloned().map(Tree::atom).collect())?;
        Ok(AnswerWriter { rows, variables })
    }

    /// Writes one solution. A variable that it leaves free has an empty cell.
    pub fn write(&mut self, answer: &Answer) -> io::Result<()> {
        let value =
            |name: &Name| answer.get(name).map(|value| value.0.clone()).filter(|value| !value.is_var());
        self.rows.write_row(&self.variables.iter().map(value).collect::<Vec<_>>())
    }
}
