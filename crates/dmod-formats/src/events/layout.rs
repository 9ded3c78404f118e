//! Which columns of a table hold the time, the event and the arguments.

use std::borrow::Cow;

use super::expected::Expected;
use crate::data_file::Options;
use crate::fault::{Fault, quoted};
use crate::header::{Header, Wanted};
use crate::row::{Cell, Kind, Row};
use crate::table::Table;

pub(super) fn wanted(options: &Options) -> Wanted<'_> {
    let mut wanted = Wanted::default();
    match &options.time_column {
        Some(name) => wanted.add(vec![name, "time", name.rsplit('+').next().unwrap_or(name)], None),
        None => {
            wanted.add(vec!["time"], Some("if the time has another heading, give that with --time-column"))
        }
    }
    if options.event.is_none() {
        wanted.add(vec!["event"], Some("if all rows are of one event, name it with --event"));
    }
    wanted
}

pub(super) struct Layout {
    pub time: usize,
    /// The column with the day, if that of the time has only the time of day.
    pub date: Option<usize>,
    pub event: Option<usize>,
    /// The array that holds the arguments of a JSON object.
    pub array: Option<usize>,
    /// The columns that are arguments by their position.
    pub others: Vec<usize>,
    /// How many of those come first, and are named like an index.
    pub indexes: usize,
    /// Whether the header is the one that a run writes.
    pub is_own: bool,
    /// Whether the arguments have the headings that a run gives them: `arg1`, `arg2` and so on.
    pub is_numbered: bool,
    pub warning: Option<Fault>,
}

/// The columns that `--time-column` names: that of the date, if it is `Date+Time`, and that of the time.
fn named_time(header: &Header, name: &str) -> Result<Option<(Option<usize>, usize)>, Fault> {
    if let Some(time) = header.find(name)? {
        return Ok(Some((None, time)));
    }
    let Some((date, time)) = name.rsplit_once('+') else { return Ok(None) };
    header.find(time)?.map(|time| Ok((Some(header.require(date)?), time))).transpose()
}

impl Layout {
    pub fn new(
        header: &Header,
        table: &Table<'_>,
        options: &Options,
        expected: &Expected,
    ) -> Result<Layout, Fault> {
        let names: Vec<String> = header.names.iter().map(|name| name.to_lowercase()).collect();
        let is_own = names.starts_with(&["n", "time", "event", "cause"].map(String::from));
        let array = names.iter().position(|name| name == "args").filter(|_| table.is_json());
        let named =
            options.time_column.as_deref().map(|name| named_time(header, name)).transpose()?.flatten();
        let (date, time) = named.map_or_else(|| header.require("time").map(|time| (None, time)), Ok)?;
        let is_argument =
            options.event.as_deref().is_some_and(|name| expected.reads(&expected.name(name), "event"));
        let event = header.find("event")?.filter(|_| is_own || !is_argument);
        let warning = options
            .time_column
            .as_ref()
            .filter(|_| named.is_none() && !is_own && array.is_none())
            .map(|name| Fault {
                message: format!("there is no column {}, so the times are taken from `time`", quoted(name)),
                ..header.lacks(name)
            });
        let in_use = if table.is_json() { vec![true; names.len()] } else { columns_in_use(header, table) };
        let is_argument = |&column: &usize| {
            in_use[column]
                && ![Some(time), date, event, array].contains(&Some(column))
                && !matches!(&*names[column], "n" | "cause")
        };
        let others: Vec<usize> = (0..names.len()).filter(is_argument).collect();
        let indexes = others.partition_point(|&column| column < header.index_width());
        let is_numbered = others[indexes..]
            .iter()
            .zip(1..)
            .all(|(&column, number)| names[column] == format!("arg{number}"));
        Ok(Layout { time, date, event, array, others, indexes, is_own, is_numbered, warning })
    }

    pub fn time_in<'a>(&self, row: &Row<'a>) -> Cow<'a, Cell<'a>> {
        let time = row.get(self.time);
        let Some(date) = self.date.map(|column| row.get(column)).filter(|_| !time.is_blank()) else {
            return time;
        };
        let at = date.at.start.min(time.at.start)..date.at.end.max(time.at.end);
        let kind = if date.kind == time.kind { date.kind } else { Kind::Text };
        Cow::Owned(Cell { text: format!("{} {}", date.text, time.text).into(), kind, at })
    }

    /// The columns of a row's arguments, but for the empty cells at its end.
    pub fn filled(&self, row: &Row<'_>, is_json: bool) -> &[usize] {
        let mut columns = &self.others[..self.others.partition_point(|&column| column < row.cells.len())];
        while let [front @ .., last] = columns
            && !is_json
            && row.cells[*last].text.is_empty()
        {
            columns = front;
        }
        columns
    }
}

/// A column with no name counts only if it holds something. The reading itself reports any error.
fn columns_in_use(header: &Header, table: &Table<'_>) -> Vec<bool> {
    let mut in_use: Vec<bool> = header.names.iter().map(|name| !name.is_empty()).collect();
    if in_use.contains(&false) {
        let _ = table.each(&mut |row| {
            for (used, cell) in in_use.iter_mut().zip(row.cells) {
                *used |= !cell.text.is_empty();
            }
            Ok(())
        });
    }
    in_use
}
