//! Events as rows, with the columns of the command's CSV.

use dmod::{Event, Term};

use crate::failure::Result;
use crate::table::{Column, Table};
use crate::work::Job;

const FIRST_COLUMNS: [&str; 4] = ["n", "time", "event", "cause"];

/// The `n` of the event at a position.
pub fn numbered(position: usize) -> Term {
    Term::from(position as i64 + 1)
}

/// The cells under those four headings, and the arguments.
pub fn cells(event: &Event) -> ([Option<Term>; 4], Vec<Term>) {
    let term = event.term();
    let mut arguments = term.args();
    let first = [
        Some(numbered(event.position())),
        arguments.pop(),
        term.name().map(Term::from),
        event.cause().map(numbered),
    ];
    (first, arguments)
}

pub struct EventTable {
    table: Table,
    rows: usize,
}

impl EventTable {
    /// With at least so many columns for arguments.
    pub fn new(width: usize) -> EventTable {
        let mut events = EventTable { table: Table::new(FIRST_COLUMNS), rows: 0 };
        events.widen(width);
        events
    }

    fn widen(&mut self, width: usize) {
        for index in self.table.0.len() - FIRST_COLUMNS.len()..width {
            self.table.0.push(Column::of_arguments(format!("arg{}", index + 1), self.rows));
        }
    }

    pub fn push(&mut self, event: &Event) {
        let (first, arguments) = cells(event);
        self.widen(arguments.len());
        self.table.push(first.into_iter().chain(arguments.into_iter().map(Some)));
        self.rows += 1;
    }

    pub fn finish(self) -> Table {
        self.table
    }
}

pub fn table(events: impl IntoIterator<Item = Event>, width: usize, job: &Job) -> Result<Table> {
    let mut table = EventTable::new(width);
    for event in events {
        job.check()?;
        table.push(&event);
    }
    Ok(table.finish())
}
