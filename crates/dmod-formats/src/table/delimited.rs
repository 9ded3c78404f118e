//! CSV, as spreadsheets save it.
//!
//! The `csv` crate accepts any text, so that a stray quote swallows rows in silence, and it does not say where a cell
//! lies. The tests use it as an oracle.

use std::borrow::Cow;

use crate::cell::trimmed;
use crate::fault::Fault;
use crate::header::{Header, Wanted};
use crate::row::{Cell, Kind, Row, Visit};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// A line above the header may open a quote, which is then followed no further than this.
const MAX_HEADER_BYTES: usize = 1 << 20;

pub(crate) struct Delimited<'a> {
    text: &'a str,
    pub delimiter: u8,
    header: Header,
}

impl<'a> Delimited<'a> {
    pub fn new(text: &'a str, wanted: &Wanted<'_>) -> Result<Delimited<'a>, Fault> {
        let stated = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let mut delimiters = DELIMITERS;
        delimiters.sort_by_key(|&delimiter| Some(delimiter) != stated);
        let mut broken = None;
        let mut readings = |start: usize| {
            let end = (start + MAX_HEADER_BYTES..text.len()).find(|&end| text.is_char_boundary(end));
            let mut found = Vec::new();
            for delimiter in delimiters {
                let mut cells = Vec::new();
                match (Scanner { text: &text[..end.unwrap_or(text.len())], at: start, delimiter })
                    .record(&mut cells)
                {
                    Ok(end) => {
                        let names = cells.iter().map(|cell| cell.text.trim_matches('"'));
                        found.push((Header::new(names, start..end), delimiter));
                    }
                    Err(fault) if start == 0 && fault.message == NEVER_CLOSED => broken = Some(fault),
                    Err(_) => {}
                }
            }
            found
        };
        let starts = std::iter::once(0).chain(text.match_indices('\n').map(|found| found.0 + 1));
        let found = wanted.find(starts.map(&mut readings));
        let (header, delimiter) = found.map_err(|fault| broken.unwrap_or(fault))?;
        Ok(Delimited { text, delimiter, header })
    }

    pub fn each(&self, visit: Visit<'_>) -> Result<(), Fault> {
        let mut scanner = Scanner { text: self.text, at: self.header.at.end + 1, delimiter: self.delimiter };
        let mut cells = Vec::new();
        while scanner.at < self.text.len() {
            let at = scanner.at..scanner.record(&mut cells)?;
            let written = &self.text[at.clone()];
            let is_whole = |line: &str| line.split(char::from(self.delimiter)).count() == cells.len();
            let may_be_several =
                cells.len() > 1 && written.contains('\n') && written.split('\n').all(is_whole);
            visit(&Row { header: &self.header, cells: &cells, at, may_be_several })?;
        }
        Ok(())
    }
}

const NEVER_CLOSED: &str = "a double quote is never closed";

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    delimiter: u8,
}

impl<'a> Scanner<'a> {
    /// Reads a record and its line break, and says where the record ends.
    fn record(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<usize, Fault> {
        cells.clear();
        loop {
            let cell = self.cell()?;
            let end = cell.at.end;
            cells.push(cell);
            self.at = end + 1;
            if self.text.as_bytes().get(end) != Some(&self.delimiter) {
                return Ok(end);
            }
        }
    }

    /// Where the next delimiter or line break is.
    fn end_from(&self, start: usize) -> usize {
        let rest = &self.text.as_bytes()[start..];
        start + rest.iter().position(|&byte| byte == self.delimiter || byte == b'\n').unwrap_or(rest.len())
    }

    fn cell(&self) -> Result<Cell<'a>, Fault> {
        let at = self.at..self.end_from(self.at);
        let written = &self.text[at.clone()];
        let plain = Cell { text: trimmed(written).into(), kind: Kind::Text, at };
        if written.starts_with('"') {
            return self.quoted(self.at);
        } else if !plain.text.starts_with('"') {
            return Ok(plain);
        }
        // People type a space after the delimiter. By the standard the quote is then text, so it need not be closed.
        let quoted = self.quoted(self.at + written.find('"').unwrap_or(0)).ok();
        Ok(quoted.filter(|cell| !self.text[cell.at.clone()].contains('\n')).unwrap_or(plain))
    }

    fn quoted(&self, opening: usize) -> Result<Cell<'a>, Fault> {
        let never_closed = || Fault::new(&(opening..opening + 1), NEVER_CLOSED);
        let mut closing = opening + 1;
        loop {
            closing += self.text[closing..].find('"').ok_or_else(never_closed)?;
            if !self.text[closing + 1..].starts_with('"') {
                break;
            }
            closing += 2;
        }
        let inner = &self.text[opening + 1..closing];
        let end = self.end_from(closing + 1);
        if trimmed(&self.text[closing + 1..end]).is_empty() {
            let text = match trimmed(inner) {
                text if text.contains('"') => Cow::Owned(text.replace("\"\"", "\"")),
                text => Cow::Borrowed(text),
            };
            Ok(Cell { text, kind: Kind::Text, at: self.at..end })
        } else if inner.contains('\n') {
            Err(never_closed())
        } else {
            let fault = Fault::new(&(opening..end), "this cell goes on after its closing quote");
            Err(fault.with_help("put the whole cell in double quotes, and write each quote within it twice"))
        }
    }
}
