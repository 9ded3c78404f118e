//! Rows of cells under a header, whichever format they come from.

mod delimited;
mod objects;
mod sheet;

use self::delimited::Delimited;
pub(crate) use self::objects::{elements, is_json};
pub(crate) use self::sheet::{Sheet, SheetWriter};
use crate::fault::Fault;
use crate::header::{Header, Wanted};
use crate::row::Visit;

pub(crate) enum Table<'a> {
    Delimited(Delimited<'a>),
    Json(&'a str, &'a Wanted<'a>),
    /// With the header and the index of its row.
    Sheet(&'a str, &'a Sheet, Header, usize),
}

impl<'a> Table<'a> {
    /// Finds the header, unless each row has its own.
    pub fn new(text: &'a str, sheet: Option<&'a Sheet>, wanted: &'a Wanted<'a>) -> Result<Table<'a>, Fault> {
        match sheet {
            Some(sheet) => {
                sheet.header(text, wanted).map(|(header, row)| Table::Sheet(text, sheet, header, row))
            }
            None if is_json(text) => Ok(Table::Json(text, wanted)),
            None => Delimited::new(text, wanted).map(Table::Delimited),
        }
    }

    /// Visits each row that is not blank.
    pub fn each(&self, visit: Visit<'_>) -> Result<(), Fault> {
        let visit: Visit<'_> = &mut |row| if row.is_blank() { Ok(()) } else { visit(row) };
        match self {
            Table::Delimited(rows) => rows.each(visit),
            Table::Json(text, wanted) => objects::each(text, wanted, visit),
            Table::Sheet(text, sheet, header, row) => sheet.each(text, header, row + 1, visit),
        }
    }

    /// What parts the cells, if that is not a comma. Numbers may then have a decimal comma.
    pub fn other_delimiter(&self) -> Option<u8> {
        match self {
            Table::Delimited(rows) if rows.delimiter != b',' => Some(rows.delimiter),
            _ => None,
        }
    }

    pub fn is_json(&self) -> bool {
        matches!(self, Table::Json(..))
    }
}
