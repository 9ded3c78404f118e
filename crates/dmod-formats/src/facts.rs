//! The named columns of each row of a table.

use std::ops::Range;
use std::path::Path;

use dmod_syntax::{Syntax, Term};

use crate::column::Column;
use crate::data_file::{DataFile, Options};
use crate::fault::Fault;
use crate::header::{Header, Wanted};
use crate::notation::Notation;
use crate::row::Row;
use crate::strays::Strays;
use crate::table::Table;
use crate::values::Values;

/// Picks some columns out of rows.
pub(crate) struct Selection<'a> {
    columns: &'a [Column],
    /// Where they are under each header, by its number.
    places: hashbrown::HashMap<usize, Vec<usize>>,
    strays: Vec<Strays>,
}

impl<'a> Selection<'a> {
    pub fn new(columns: &'a [Column]) -> Selection<'a> {
        Selection {
            columns,
            places: Default::default(),
            strays: columns.iter().map(|_| Strays::default()).collect(),
        }
    }

    fn places_in(&self, header: &Header) -> Result<Vec<usize>, Fault> {
        self.columns.iter().map(|column| header.require(&column.name)).collect()
    }

    pub fn read(&mut self, row: &Row<'_>, values: &mut Values<'_>) -> Result<Vec<Term>, Fault> {
        row.refuse_surplus()?;
        if !self.places.contains_key(&row.header.number) {
            self.places.insert(row.header.number, self.places_in(row.header)?);
        }
        let mut terms = Vec::with_capacity(self.columns.len() + 1);
        for ((column, &place), strays) in
            self.columns.iter().zip(&self.places[&row.header.number]).zip(&mut self.strays)
        {
            let term = values.read(&row.get(place), &row.header.names[place], column.kind)?;
            if column.kind.is_none() {
                strays.note(&term, row, place);
            }
            terms.push(term);
        }
        Ok(terms)
    }

    pub fn warnings(self) -> impl Iterator<Item = Fault> {
        self.strays.into_iter().filter_map(Strays::warning)
    }
}

fn wanted(columns: &[Column]) -> Wanted<'_> {
    let mut wanted = Wanted::default();
    for column in columns {
        wanted.add(vec![&column.name], None);
    }
    wanted
}

impl DataFile {
    /// Opens a file that should have these columns. An error is a sentence that says why it cannot be read.
    pub fn of_table(path: &Path, columns: &[Column], options: &Options) -> Result<DataFile, String> {
        DataFile::open(path, options, &wanted(columns))
    }

    /// Hands the terms of each row to `take`, with the place of that row in the text. Gives the warnings.
    pub fn read_rows(
        &self,
        columns: &[Column],
        syntax: &Syntax,
        options: &Options,
        mut take: impl FnMut(Vec<Term>, Range<usize>),
    ) -> Result<Vec<Fault>, Fault> {
        let wanted = wanted(columns);
        let table = Table::new(&self.text, self.sheet.as_ref(), &wanted)?;
        let notation = Notation::of(syntax);
        let mut values = Values::new(&table, &notation, &options.calendar);
        let mut selection = Selection::new(columns);
        table.each(&mut |row| {
            values.check_quotes(row);
            take(selection.read(row, &mut values)?, row.at.clone());
            Ok(())
        })?;
        Ok(self.warning.iter().cloned().chain(values.warnings).chain(selection.warnings()).collect())
    }
}
