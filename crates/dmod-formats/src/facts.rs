//! The named columns of each row of a table.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use dmod_syntax::{Syntax, Term};

use crate::column::{Column, Type};
use crate::data_file::{DataFile, Options};
use crate::fault::Fault;
use crate::header::{Header, Wanted, key};
use crate::mixed_columns::Strays;
use crate::notation::Notation;
use crate::row::Row;
use crate::table::Table;
use crate::values::{Values, as_in_any_format};

/// Picks some columns out of rows.
pub(crate) struct Selection<'a> {
    columns: &'a [Column],
    /// Where they are under each header, by its number.
    places: hashbrown::HashMap<usize, Vec<usize>>,
    strays: Vec<Strays>,
    /// The keys of the columns that are read as numbers, or may be.
    numeric: Rc<[String]>,
}

impl<'a> Selection<'a> {
    /// `time` is the column of an event's time stamp.
    pub fn new(columns: &'a [Column], time: Option<&str>) -> Selection<'a> {
        let numeric = columns.iter().filter(|column| column.kind != Some(Type::Atom));
        Selection {
            numeric: numeric.map(|column| &*column.name).chain(time).map(key).collect(),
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
        values.numeric = Some(self.numeric.clone());
        let mut terms = Vec::with_capacity(self.columns.len() + 1);
        for ((column, &place), strays) in
            self.columns.iter().zip(&self.places[&row.header.number]).zip(&mut self.strays)
        {
            let cell = row.get(place);
            let mut term = values.read(&cell, &row.header.names[place], column.kind)?;
            if column.kind.is_none() {
                term = as_in_any_format(term, &cell);
                strays.note(&term, row, place);
            }
            terms.push(term);
        }
        values.numeric = None;
        Ok(terms)
    }

    pub fn warnings(self) -> impl Iterator<Item = Fault> {
        self.strays.into_iter().filter_map(Strays::warning)
    }
}

pub(crate) fn wanted(columns: &[Column]) -> Wanted<'_> {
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
        let mut selection = Selection::new(columns, None);
        table.each(&mut |row| {
            values.check_row(row);
            take(selection.read(row, &mut values)?, row.at.clone());
            Ok(())
        })?;
        Ok(self.warning.iter().cloned().chain(values.warnings).chain(selection.warnings()).collect())
    }
}
