//! A table whose rows each have a name, and some of the values that its other columns stand for.

use std::ops::Range;
use std::path::Path;

use dmod_syntax::{Syntax, Term};
use hashbrown::HashMap;

use crate::column::{Column, Type};
use crate::data_file::{DataFile, Options};
use crate::facts::wanted;
use crate::fault::Fault;
use crate::mixed_columns::Strays;
use crate::notation::Notation;
use crate::row::Row;
use crate::table::Table;
use crate::values::{Values, as_in_any_format};

pub struct NamedRow {
    pub name: String,
    pub at: Range<usize>,
    /// The heading of each cell that is not empty, and its value.
    pub values: Vec<(String, Term)>,
}

/// The rows, the headings of the columns that hold values, and any warnings.
#[derive(Default)]
pub struct NamedRows {
    pub rows: Vec<NamedRow>,
    pub headings: Vec<(String, Range<usize>)>,
    pub warnings: Vec<Fault>,
}

impl DataFile {
    /// Opens a file whose rows have their names in a column.
    pub fn of_named_rows(path: &Path, column: &str, options: &Options) -> Result<DataFile, String> {
        DataFile::of_table(path, &[Column::untyped(column)], options)
    }

    pub fn read_named_rows(
        &self,
        column: &str,
        syntax: &Syntax,
        options: &Options,
    ) -> Result<NamedRows, Fault> {
        let columns = [Column::untyped(column)];
        let wanted = wanted(&columns);
        let table = Table::new(&self.text, self.sheet.as_ref(), &wanted)?;
        let notation = Notation::of(syntax);
        let mut reader = Reader {
            column,
            values: Values::new(&table, &notation, &options.calendar),
            strays: HashMap::new(),
            found: NamedRows::default(),
        };
        table.each(&mut |row| reader.add(row))?;
        let Reader { values, strays, mut found, .. } = reader;
        found.warnings.extend(self.warning.iter().cloned().chain(values.warnings));
        found.warnings.extend(strays.into_values().filter_map(Strays::doubtful_number));
        found.warnings.sort_by_key(|warning| warning.at.start);
        Ok(found)
    }
}

struct Reader<'a> {
    column: &'a str,
    values: Values<'a>,
    strays: HashMap<String, Strays>,
    found: NamedRows,
}

impl Reader<'_> {
    fn add(&mut self, row: &Row<'_>) -> Result<(), Fault> {
        row.refuse_surplus()?;
        self.values.check_row(row);
        let named = row.header.require(self.column)?;
        let name = self.values.read(&row.get(named), self.column, Some(Type::Atom))?;
        let mut values = Vec::new();
        for (column, heading) in row.header.names.iter().enumerate().skip(row.header.index_width()) {
            let cell = row.get(column);
            if column == named || (heading.is_empty() && cell.is_blank()) {
                continue;
            } else if !self.strays.contains_key(heading) {
                self.found.headings.push((heading.clone(), row.header.at.clone()));
            }
            let strays = self.strays.entry_ref(heading).or_default();
            if !cell.is_blank() {
                let value = self.values.untyped(&cell)?;
                strays.note(&value, row, column);
                values.push((heading.clone(), as_in_any_format(value, &cell)));
            }
        }
        self.found.rows.push(NamedRow {
            name: name.as_atom().unwrap_or("").to_owned(),
            at: row.at.clone(),
            values,
        });
        Ok(())
    }
}
