//! The cells of a worksheet. They are laid out as a text with a line for each row, which messages can cite.

use std::borrow::Cow;

use crate::cell::trimmed;
use crate::fault::Fault;
use crate::header::{Header, Wanted};
use crate::row::{Cell, Kind, Row, Visit};

const JOINT: &str = " | ";
/// It stands for a line break within a cell.
const BREAK: &str = "\u{2424}";

#[derive(Default)]
pub(crate) struct Sheet {
    /// Where each ends in the text.
    cells: Vec<(u32, Kind)>,
    /// Where each row that is not empty starts in the text, and where its cells end.
    rows: Vec<(u32, u32)>,
}

impl Sheet {
    fn read_row<'a>(&self, text: &'a str, index: usize, cells: &mut Vec<Cell<'a>>) {
        let first = index.checked_sub(1).map_or(0, |before| self.rows[before].1);
        let mut start = self.rows[index].0 as usize;
        cells.clear();
        for &(end, kind) in &self.cells[first as usize..self.rows[index].1 as usize] {
            let at = start..end as usize;
            let text = match &text[at.clone()] {
                written if written.contains(BREAK) => Cow::Owned(written.replace(BREAK, "\n")),
                written => Cow::Borrowed(written),
            };
            start = at.end + JOINT.len();
            cells.push(Cell { text, kind, at });
        }
    }

    /// The header, and the index of its row.
    pub fn header(&self, text: &str, wanted: &Wanted<'_>) -> Result<(Header, usize), Fault> {
        let mut cells = Vec::new();
        wanted.find((0..self.rows.len()).map(|index| {
            self.read_row(text, index, &mut cells);
            let at = cells[0].at.start..cells[cells.len() - 1].at.end;
            vec![(Header::new(cells.iter().map(|cell| &*cell.text), at), index)]
        }))
    }

    /// Whatever stands to the right of the header is a note, and no part of the table.
    pub fn each(&self, text: &str, header: &Header, first: usize, visit: Visit<'_>) -> Result<(), Fault> {
        let mut cells = Vec::new();
        for index in first..self.rows.len() {
            self.read_row(text, index, &mut cells);
            cells.truncate(header.names.len());
            let at = cells[0].at.start..cells[cells.len() - 1].at.end;
            visit(&Row { header, cells: &cells, at, may_be_several: false })?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct SheetWriter {
    pub sheet: Sheet,
    pub text: String,
    lines: usize,
}

impl SheetWriter {
    /// About how many bytes it holds.
    pub fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.sheet.cells[..])
    }

    /// Starts a row, counted from 0. At least one cell must be added to it.
    pub fn start_row(&mut self, row: usize) {
        self.text.extend(std::iter::repeat_n('\n', row - self.lines));
        self.lines = row;
        self.sheet.rows.push((self.text.len() as u32, self.sheet.cells.len() as u32));
    }

    /// Adds a cell in the next column.
    pub fn add(&mut self, text: &str, kind: Kind, is_first: bool) {
        if !is_first {
            self.text.push_str(JOINT);
        }
        match trimmed(text) {
            text if text.contains(['\n', '\r']) => {
                self.text.push_str(&text.replace("\r\n", "\n").replace(['\n', '\r'], BREAK))
            }
            text => self.text.push_str(text),
        }
        self.sheet.cells.push((self.text.len() as u32, kind));
        if let Some(row) = self.sheet.rows.last_mut() {
            row.1 += 1;
        }
    }
}
