//! A row of a table, in any format.

use std::borrow::Cow;
use std::ops::Range;

use crate::fault::Fault;
use crate::header::Header;

/// What a format says of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Typed by a person, so it may stand for anything. It is trimmed.
    Text,
    /// A string of JSON.
    String,
    /// A numeral in the form that programs write.
    Number,
    /// A workbook's date or time, in the form of ISO 8601.
    Date,
    /// Any other value of JSON, as it is written.
    Json,
    /// A formula's error, such as `#DIV/0!`.
    Error,
    /// A formula that no spreadsheet has worked out.
    Formula,
}

#[derive(Clone, Debug)]
pub(crate) struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub kind: Kind,
    pub at: Range<usize>,
}

impl Cell<'_> {
    pub fn is_null(&self) -> bool {
        self.kind == Kind::Json && self.text == "null"
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty() || self.is_null()
    }
}

pub(crate) struct Row<'a> {
    pub header: &'a Header,
    /// They may be more or fewer than the header's names.
    pub cells: &'a [Cell<'a>],
    pub at: Range<usize>,
    /// Whether it spans lines that would each make a whole row but for a double quote.
    pub may_be_several: bool,
}

impl<'a> Row<'a> {
    /// A row that is too short ends with empty cells.
    pub fn get(&self, column: usize) -> Cow<'a, Cell<'a>> {
        match self.cells.get(column) {
            Some(cell) => Cow::Borrowed(cell),
            None => Cow::Owned(Cell { text: "".into(), kind: Kind::Text, at: self.at.clone() }),
        }
    }

    /// pandas numbers even an empty row.
    pub fn is_blank(&self) -> bool {
        let is_numbered = self.header.names.first().is_some_and(String::is_empty)
            && self.cells.first().is_some_and(|first| first.text.parse::<u64>().is_ok());
        self.cells.iter().skip(usize::from(is_numbered)).all(Cell::is_blank)
    }

    /// The cell that labels a row of totals, as people and spreadsheets write it.
    pub fn label_of_totals(&self) -> Option<&Cell<'a>> {
        let labels = ["Total", "Totals", "Subtotal", "Grand Total", "Sum"];
        let first = self.cells.iter().find(|cell| !cell.text.is_empty())?;
        let is_label = first.text.starts_with(char::is_uppercase)
            && labels.iter().any(|label| label.eq_ignore_ascii_case(first.text.trim_end_matches(':')));
        (is_label && first.kind == Kind::Text).then_some(first)
    }

    pub fn refuse_surplus(&self) -> Result<(), Fault> {
        match self.cells.iter().skip(self.header.names.len()).find(|cell| !cell.is_blank()) {
            Some(cell) => Err(Fault::new(
                &cell.at,
                "this row has more cells than the header: put a cell that holds a delimiter in double quotes",
            )),
            None => Ok(()),
        }
    }
}

/// Takes each row. An error stops the reading.
pub(crate) type Visit<'v> = &'v mut dyn FnMut(&Row<'_>) -> Result<(), Fault>;
