//! Tables with named columns, in any format.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use dmod_syntax::{SourceId, Syntax, Term, parse_term};

use crate::json;
use crate::write::{Format, TableWriter, rounded};

/// The narrowest column of a table for people.
const MIN_WIDTH: usize = 12;

/// As terms, a row is a list of `Column=Value` for the cells that are not empty.
pub struct RowWriter<W> {
    table: TableWriter<W>,
    format: Format,
    columns: Vec<(Term, String)>,
}

impl<W: Write> RowWriter<W> {
    pub fn new(syntax: &Syntax, format: Format, out: W) -> RowWriter<W> {
        RowWriter { table: TableWriter::new(syntax, out), format, columns: Vec::new() }
    }

    pub fn write_header(&mut self, columns: Vec<Term>) -> io::Result<()> {
        let title = |column: &Term| column.as_atom().map_or_else(|| column.to_string(), str::to_owned);
        self.columns = columns.iter().map(|column| (column.clone(), title(column))).collect();
        match self.format {
            Format::Csv => self.write_row(&columns.into_iter().map(Some).collect::<Vec<_>>()),
            Format::Table => {
                let titles = self.columns.iter().map(|(column, title)| match column.as_atom() {
                    Some(name) if name.starts_with(char::is_uppercase) => format!("{title:>MIN_WIDTH$}"),
                    _ => format!("{:>1$}", rounded(column), title.chars().count().max(MIN_WIDTH)),
                });
                self.table.line.push_str(&titles.collect::<Vec<_>>().join("  "));
                self.table.end_line()
            }
            Format::Terms | Format::JsonLines => Ok(()),
        }
    }

    /// `None` is an empty cell.
    pub fn write_row(&mut self, cells: &[Option<Term>]) -> io::Result<()> {
        let TableWriter { notation, line, .. } = &mut self.table;
        let cells_by_column = self.columns.iter().zip(cells);
        match self.format {
            Format::Csv => return self.table.write_row(cells.iter().map(Option::as_ref)),
            Format::Table => {
                for ((_, title), cell) in cells_by_column {
                    let width = title.chars().count().max(MIN_WIDTH);
                    let _ = write!(line, "{:>width$}  ", cell.as_ref().map_or(String::new(), rounded));
                }
                line.truncate(line.trim_end().len());
            }
            Format::Terms => {
                let pairs = cells_by_column
                    .filter_map(|((column, _), cell)| Some(Term::app("=", [column.clone(), cell.clone()?])));
                notation.write(line, &Term::list(pairs));
                line.push('.');
            }
            Format::JsonLines => {
                for (index, ((_, title), cell)) in cells_by_column.enumerate() {
                    line.push(if index == 0 { '{' } else { ',' });
                    json::write_string(line, title);
                    line.push(':');
                    match cell {
                        Some(value) => notation.write_json(line, value, 0),
                        None => line.push_str("null"),
                    }
                }
                line.push('}');
            }
        }
        self.table.end_line()
    }
}

/// Ground terms that wait in a temporary file.
pub struct Spool(BufWriter<File>);

impl Spool {
    pub fn new() -> io::Result<Spool> {
        Ok(Spool(BufWriter::new(tempfile::tempfile()?)))
    }

    pub fn push(&mut self, term: &Term) -> io::Result<()> {
        writeln!(self.0, "{term}")
    }

    pub fn into_terms(self) -> io::Result<impl Iterator<Item = io::Result<Term>>> {
        let mut file = self.0.into_inner()?;
        file.rewind()?;
        let syntax = Syntax::dmod();
        Ok(BufReader::new(file).lines().map(move |line| {
            parse_term(&line?, SourceId::NONE, &syntax).map_err(|error| io::Error::other(error.message))
        }))
    }
}
