//! Events from CSV, as spreadsheets save it.

use csv::{ReaderBuilder, StringRecord};
use dmod_syntax::Term;

use crate::calendar::Calendar;
use crate::cell::trimmed;
use crate::fault::{Fault, Sink};
use crate::notation::Notation;

/// How many lines may stand above the header.
const MAX_TITLE_LINES: usize = 100;

pub(crate) struct Header {
    delimiter: u8,
    /// Where the header starts, in bytes and in lines before it.
    offset: usize,
    lines_above: usize,
    names: Vec<String>,
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The first line that names both `time` and `event`, with any delimiter.
pub(crate) fn find_header(text: &str) -> Option<Header> {
    let mut offset = 0;
    text.split_inclusive('\n').take(MAX_TITLE_LINES + 1).enumerate().find_map(|(lines_above, line)| {
        offset += line.len();
        let delimiters: &[u8] = if line.to_lowercase().contains("event") { b",;\t|" } else { b"" };
        delimiters.iter().find_map(|&delimiter| {
            let record = reader(line, delimiter).records().next()?.ok()?;
            let names: Vec<String> =
                record.iter().map(|name| trimmed(name).trim_matches('"').to_lowercase()).collect();
            let is_header = ["time", "event"].iter().all(|wanted| names.iter().any(|name| name == wanted));
            is_header.then_some(Header { delimiter, offset: offset - line.len(), lines_above, names })
        })
    })
}

/// Digits in groups of three, such as `1.234` or `12,345,678`.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.strip_prefix('-').unwrap_or(text).split(separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let starts_well = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'));
    starts_well && text.contains(separator) && groups.all(|group| group.len() == 3 && is_digits(group))
}

struct Rows<'a> {
    header: &'a Header,
    notation: &'a Notation,
    calendar: &'a Calendar,
    time: usize,
    event: usize,
    arguments: Vec<usize>,
    /// What the numbers that can be read only one way say about the rest.
    has_decimal_commas: bool,
    has_decimal_points: bool,
}

pub(crate) fn read(
    text: &str,
    header: &Header,
    notation: &Notation,
    calendar: &Calendar,
    sink: Sink<'_>,
) -> Result<(), Fault> {
    let column = |name: &str| match header.names.iter().filter(|found| *found == name).count() {
        1 => Ok(header.names.iter().position(|found| found == name).unwrap_or(0)),
        _ => Err(Fault { line: header.lines_above + 1, message: format!("the header names `{name}` twice") }),
    };
    let time = column("time")?;
    let event = column("event")?;
    let mut rows = Rows {
        header,
        notation,
        calendar,
        time,
        event,
        arguments: Vec::new(),
        has_decimal_commas: false,
        has_decimal_points: false,
    };
    let text = &text[header.offset..];
    rows.survey(text)?;
    rows.each(text, |record, line| sink(rows.event(record).map_err(|message| Fault { line, message })?, line))
}

impl Rows<'_> {
    /// Visits each row below the header that is not blank.
    fn each(
        &self,
        text: &str,
        mut visit: impl FnMut(&StringRecord, usize) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut reader = reader(text, self.header.delimiter);
        let mut record = StringRecord::new();
        let mut end = 0;
        while reader.read_record(&mut record).unwrap_or(false) {
            let raw = &text[std::mem::replace(&mut end, reader.position().byte() as usize)..end];
            let blank_lines = raw.len() - raw.trim_start_matches('\n').len();
            let line = self.header.lines_above
                + record.position().map_or(1, |position| position.line() as usize)
                + blank_lines;
            if record.iter().any(|cell| cell.contains('\n')) && raw.matches('"').count() % 2 == 1 {
                return Err(Fault { line, message: "a double quote is never closed".to_owned() });
            } else if end > raw.len() && record.iter().any(|cell| !trimmed(cell).is_empty()) {
                visit(&record, line)?;
            }
        }
        Ok(())
    }

    /// Finds the columns that hold arguments, and how numbers are written.
    fn survey(&mut self, text: &str) -> Result<(), Fault> {
        let mut in_use: Vec<bool> = self.header.names.iter().map(|name| !name.is_empty()).collect();
        let mut commas = false;
        let mut points = false;
        if self.header.delimiter != b',' || in_use.contains(&false) {
            self.each(text, |record, _| {
                for (column, cell) in
                    record.iter().map(trimmed).enumerate().filter(|(_, cell)| !cell.is_empty())
                {
                    if let Some(used) = in_use.get_mut(column) {
                        *used = true;
                    }
                    commas |= self.with_decimal_point(cell).is_some() && !is_grouped(cell, ',');
                    points |=
                        cell.contains('.') && self.notation.number(cell).is_some() && !is_grouped(cell, '.');
                }
                Ok(())
            })?;
        }
        let is_argument = |&column: &usize| {
            in_use[column] && !matches!(self.header.names[column].as_str(), "time" | "event" | "n" | "cause")
        };
        self.arguments = (0..in_use.len()).filter(is_argument).collect();
        self.has_decimal_commas = commas;
        self.has_decimal_points = points;
        Ok(())
    }

    /// `1.234,5` as `1234.5`. Where commas part the cells, they are not decimal marks.
    fn with_decimal_point(&self, cell: &str) -> Option<String> {
        let (whole, fraction) = cell.split_once(',').filter(|_| self.header.delimiter != b',')?;
        let whole = if is_grouped(whole, '.') { whole.replace('.', "") } else { whole.to_owned() };
        Some(format!("{whole}.{fraction}")).filter(|number| self.notation.number(number).is_some())
    }

    fn cell(&self, cell: &str) -> Result<Term, String> {
        let usually_commas =
            self.has_decimal_commas || (self.header.delimiter == b';' && !self.has_decimal_points);
        let converted = self.with_decimal_point(cell);
        let is_ambiguous = match converted {
            Some(_) => is_grouped(cell, ',') && !usually_commas,
            None => is_grouped(cell, '.') && self.has_decimal_commas,
        };
        if is_ambiguous {
            return Err(format!(
                "`{cell}` could be a decimal or a number in the thousands: save the file without thousands separators, and with one decimal mark"
            ));
        } else if cell.starts_with('"')
            && cell.ends_with('"')
            && cell.len() > 1
            && !cell[1..cell.len() - 1].contains('"')
        {
            // A space after the delimiter has kept the parser from seeing these quotes.
            return Ok(self.notation.read_cell(&cell[1..cell.len() - 1]));
        }
        Ok(self.notation.read_cell(converted.as_deref().unwrap_or(cell)))
    }

    fn event(&self, record: &StringRecord) -> Result<Term, String> {
        let get = |column: usize| trimmed(record.get(column).unwrap_or(""));
        let mut columns = self.arguments.clone();
        let surplus = self.header.names.len()..record.len();
        // Our own header cannot always foresee the widest event.
        if self.header.names.starts_with(&["n", "time", "event", "cause"].map(String::from)) {
            columns.extend(surplus);
        } else if surplus.into_iter().any(|column| !get(column).is_empty()) {
            return Err(
                "this row has more cells than the header: put a cell that holds a delimiter in double quotes"
                    .to_owned(),
            );
        }
        while columns.pop_if(|column| get(*column).is_empty()).is_some() {}
        let mut arguments: Vec<Term> =
            columns.into_iter().map(|column| self.cell(get(column))).collect::<Result<_, _>>()?;
        arguments.push(match get(self.time) {
            "" => return Err("this row has no time".to_owned()),
            time => self.calendar.read_time(self.cell(time)?, time, self.notation.syntax.decimals)?,
        });
        match (get(self.event), self.cell(get(self.event))?.as_atom()) {
            ("", _) => Err("this row has no event".to_owned()),
            (_, Some(name)) => Ok(Term::app(name, arguments)),
            (text, None) => {
                Err(format!("`{text}` is no name of an event: its arguments go in columns of their own"))
            }
        }
    }
}
