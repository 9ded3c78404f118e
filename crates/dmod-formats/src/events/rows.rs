//! Events from the rows of a table.

use std::rc::Rc;

use dmod_syntax::{Name, Number, Term};
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Sink;
use super::expected::Expected;
use super::layout::Layout;
use super::positional::Positional;
use crate::data_file::Options;
use crate::facts::Selection;
use crate::fault::{Fault, quoted};
use crate::notation::Notation;
use crate::row::{Cell, Kind, Row};
use crate::table::{Table, elements};
use crate::values::Values;

/// Milliseconds since 1970, from 2001 to 2096. That is how pandas writes dates in JSON.
const EPOCH_MILLISECONDS: std::ops::Range<i64> = 1_000_000_000_000..4_000_000_000_000;

/// Gives the warnings.
pub(super) fn read(
    table: &Table<'_>,
    expected: &Expected,
    notation: &Notation,
    options: &Options,
    sink: Sink<'_>,
) -> Result<Vec<Fault>, Fault> {
    let mut reader = Reader {
        table,
        expected,
        options,
        values: Values::new(table, notation, &options.calendar),
        layouts: Vec::new(),
        names: HashMap::new(),
        selections: HashMap::new(),
        positionals: HashMap::new(),
        has_index: None,
        has_other_event: false,
    };
    let mut is_stopped = false;
    let read = table.each(&mut |row| {
        is_stopped = !sink(reader.event(row)?, &row.at);
        if is_stopped { Err(Fault::new(&row.at, "")) } else { Ok(()) }
    });
    if !is_stopped {
        read?;
    }
    let mut warnings = reader.values.warnings;
    warnings.extend(reader.layouts.iter().find_map(|layout| layout.as_ref()?.warning.clone()));
    warnings.extend(reader.selections.into_values().flat_map(Selection::warnings));
    warnings.extend(reader.positionals.into_values().flat_map(|own| own.warnings(expected.is_log)));
    warnings.sort_by_key(|warning| warning.at.start);
    Ok(warnings)
}

struct Reader<'a> {
    table: &'a Table<'a>,
    expected: &'a Expected,
    options: &'a Options,
    values: Values<'a>,
    /// By the number of their header.
    layouts: Vec<Option<Rc<Layout>>>,
    /// The event that each text stands for.
    names: HashMap<String, Name>,
    selections: HashMap<Name, Selection<'a>>,
    positionals: HashMap<Name, Positional>,
    has_index: Option<bool>,
    /// Whether a row has been of another event than `--event` names.
    has_other_event: bool,
}

impl Reader<'_> {
    fn event(&mut self, row: &Row<'_>) -> Result<Term, Fault> {
        let is_first = self.layouts.is_empty();
        let layout = self.layout(row)?;
        self.values.check_row(row);
        // Our own header cannot always foresee the widest event.
        if !layout.is_own {
            row.refuse_surplus()?;
        }
        let cell = layout.time_in(row);
        if cell.is_blank() {
            return Err(Fault::new(&row.at, "this row has no time"));
        }
        let time = self.values.time(&cell, &row.header.names[layout.time])?;
        if is_first && layout.array.is_none() && self.table.is_json() {
            self.doubt_epoch(&time, &cell);
        }
        let name = self.name(row, &layout)?;
        if is_first && layout.date.is_none() {
            self.doubt_clock_time(&name, row, &layout);
        }
        self.doubt_event(&name, row, &layout);
        let mut arguments = self.arguments(&name, row, &layout)?;
        arguments.push(Term::number(time));
        Ok(Term::app(name, arguments))
    }

    fn doubt_epoch(&mut self, time: &Number, cell: &Cell<'_>) {
        if matches!(time, Number::Int(count) if EPOCH_MILLISECONDS.contains(count) && count.to_string() == cell.text)
        {
            let fault = Fault::new(
                &cell.at,
                "this time is read as a plain number, but looks like milliseconds since 1970",
            );
            self.values.warnings.push(
                fault.with_help("to convert it, give --time-format epoch-ms, --time-unit and --origin"),
            );
        }
    }

    fn doubt_clock_time(&mut self, name: &str, row: &Row<'_>, layout: &Layout) {
        let cell = row.get(layout.time);
        let is_clock_time = cell.text.split_once(':').is_some_and(|(hours, _)| hours.len() <= 2);
        let is_ignored = self.expected.columns(name).is_some() && !self.expected.reads(name, "date");
        if let Ok(Some(date)) = row.header.find("date")
            && is_clock_time
            && is_ignored
        {
            let [date, time] = [date, layout.time].map(|column| &row.header.names[column]);
            let message = format!("this is read as a time of the first day, whatever {} says", quoted(date));
            let help = format!("to join the two, give --time-column '{date}+{time}'");
            self.values.warnings.push(Fault::new(&cell.at, message).with_help(help));
        }
    }

    fn doubt_event(&mut self, name: &Name, row: &Row<'_>, layout: &Layout) {
        if let (Some(given), Some(column)) = (&self.options.event, layout.event)
            && !(self.has_other_event || layout.is_own || self.expected.is_log)
            && self.expected.name(given) != *name
        {
            self.has_other_event = true;
            let message = format!("this file names its events, so --event {given} does not hold for it");
            self.values.warnings.push(Fault::new(&row.get(column).at, message));
        }
    }

    fn layout(&mut self, row: &Row<'_>) -> Result<Rc<Layout>, Fault> {
        let number = row.header.number;
        self.layouts.resize(self.layouts.len().max(number + 1), None);
        Ok(match &mut self.layouts[number] {
            Some(layout) => layout.clone(),
            empty => empty
                .insert(Rc::new(Layout::new(row.header, self.table, self.options, self.expected)?))
                .clone(),
        })
    }

    fn name(&mut self, row: &Row<'_>, layout: &Layout) -> Result<Name, Fault> {
        let Some(column) = layout.event else {
            return Ok(self.expected.name(self.options.event.as_deref().unwrap_or("")));
        };
        let cell = row.get(column);
        if let Some(name) = self.names.get(&*cell.text).filter(|_| cell.kind == Kind::Text) {
            return Ok(name.clone());
        } else if cell.is_blank() && cell.kind != Kind::String {
            return Err(Fault::new(&row.at, "this row has no event"));
        }
        let term = self.values.untyped(&cell)?;
        let Some(written) = term.as_atom().filter(|_| cell.kind != Kind::Json) else {
            let message = format!(
                "{} is no name of an event: its arguments go in columns of their own",
                quoted(&cell.text)
            );
            return Err(Fault::new(&cell.at, message));
        };
        let name = self.expected.name(written);
        if cell.kind == Kind::Text {
            self.names.insert(cell.text.to_string(), name.clone());
        }
        Ok(name)
    }

    fn arguments(&mut self, name: &Name, row: &Row<'_>, layout: &Layout) -> Result<Vec<Term>, Fault> {
        if let Some(column) = layout.array {
            let cell = &row.cells[column];
            let cells = elements(cell).filter(|_| layout.others.is_empty()).ok_or_else(|| {
                Fault::new(&cell.at, "`args` must be an array, and then no other field can be an argument")
            })?;
            return self.listed(name, &cells?.iter().collect::<Vec<_>>());
        }
        let is_logged = layout.is_numbered && (layout.is_own || self.expected.is_log);
        let columns = self.expected.columns(name).filter(|_| !is_logged);
        if layout.is_own && columns.is_none() && !self.table.is_json() {
            let surplus = row.cells.iter().skip(row.header.names.len());
            let listed = layout.others.iter().map_while(|&column| row.cells.get(column));
            let mut cells: Vec<&Cell<'_>> = listed.chain(surplus).collect();
            while cells.pop_if(|cell| cell.text.is_empty() && cell.kind == Kind::Text).is_some() {}
            return self.listed(name, &cells);
        } else if let Some(columns) = columns {
            let selection = self
                .selections
                .entry(name.clone())
                .or_insert_with(|| Selection::new(columns, Some(&row.header.names[layout.time])));
            return selection.read(row, &mut self.values);
        }
        self.by_position(name, row, layout)
    }

    /// The arguments in a log that a run could have written.
    fn listed(&mut self, name: &Name, cells: &[&Cell<'_>]) -> Result<Vec<Term>, Fault> {
        match self.expected.types(name, cells.len()) {
            Some(columns) => {
                let typed = cells.iter().zip(columns);
                typed.map(|(cell, column)| self.values.read(cell, &column.name, column.kind)).collect()
            }
            None => cells.iter().map(|cell| self.values.untyped(cell)).collect(),
        }
    }

    fn by_position(&mut self, name: &Name, row: &Row<'_>, layout: &Layout) -> Result<Vec<Term>, Fault> {
        let is_json = self.table.is_json();
        let skipped = if layout.indexes > 0 && self.has_index(row)? { layout.indexes } else { 0 };
        let filled = layout.filled(row, is_json).get(skipped..).unwrap_or_default();
        let positional = self.positionals.entry(name.clone()).or_default();
        let mut columns = SmallVec::<[usize; 8]>::from(if is_json {
            positional.in_order(row.header, filled)
        } else {
            filled
        });
        // In a table of several events, pandas fills up the shorter ones with nulls.
        let nulls = columns.iter().rev().take_while(|&&column| row.cells[column].is_null()).count();
        let fitting = (columns.len() - nulls..=columns.len()).rfind(|&count| self.expected.fits(name, count));
        columns.truncate(fitting.unwrap_or(columns.len()));
        positional.read(row, &columns, &mut self.values)
    }

    /// Whether the first columns are an index. They are arguments if the model has a place for them, and no row shows that it
    /// has none. If it knows none of the events, columns that have no names and number the rows are an index.
    fn has_index(&mut self, first: &Row<'_>) -> Result<bool, Fault> {
        if let Some(known) = self.has_index {
            return Ok(known);
        }
        let mut has_place = false;
        let mut lacks_place = false;
        let mut counts_up = true;
        let mut numbers_rows = true;
        let mut latest = None;
        let table = self.table;
        table.each(&mut |row| {
            let layout = self.layout(row)?;
            let Ok(name) = self.name(row, &layout) else { return Ok(()) };
            let count = layout.filled(row, table.is_json()).len();
            let fits = self.expected.fits(&name, count);
            has_place |= fits;
            lacks_place |= !fits
                && count.checked_sub(layout.indexes).is_some_and(|less| self.expected.fits(&name, less));
            let number = layout.others.first().and_then(|&column| row.get(column).text.parse::<u64>().ok());
            numbers_rows &= number.is_some_and(|number| {
                latest.map_or(number <= 1, |latest: u64| number.checked_sub(1) == Some(latest))
            });
            counts_up &= number.is_some() && number > std::mem::replace(&mut latest, number);
            Ok(())
        })?;
        let is_unnamed = first.header.names[0] != "index";
        let is_guessed = !has_place && !lacks_place && numbers_rows && is_unnamed;
        let doubt = match (is_guessed, has_place && !lacks_place && counts_up && is_unnamed) {
            (true, _) => Some("the first column looks like an index, and is dropped"),
            (_, true) => Some("the first column looks like an index, but is read as an argument"),
            _ => None,
        };
        let help = "if it is an index, leave it out of the file; if not, give it a heading";
        self.values.warnings.extend(doubt.map(|doubt| Fault::new(&first.cells[0].at, doubt).with_help(help)));
        Ok(*self.has_index.insert(lacks_place || is_guessed))
    }
}
