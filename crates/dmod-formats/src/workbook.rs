//! One sheet of an xlsx workbook.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxFormulaMetadata};
use dmod_syntax::suggestion;
use hashbrown::HashMap;
use zip::ZipArchive;

use crate::fault::quoted;
use crate::header::{MAX_TITLE_LINES, Wanted};
use crate::row::Kind;
use crate::table::SheetWriter;
use crate::time::sheet_date;

/// The most that a workbook may unpack to, and that one of its sheets may take once it is read.
const MAX_MEBIBYTES: u64 = 512;
const MAX_BYTES: u64 = MAX_MEBIBYTES << 20;
/// Those of the format.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

struct Workbook<'a> {
    parts: Xlsx<Cursor<&'a [u8]>>,
    /// Whether its writer left the formulas for a spreadsheet to work out. Such a writer saves 0 as their value.
    is_uncalculated: bool,
}

pub(crate) struct Chosen {
    pub name: String,
    pub content: SheetWriter,
    /// Another sheet that could have been meant.
    pub rival: Option<String>,
}

/// Reads the sheet with a name, or else the first that has the columns. An error says why the file cannot be read.
pub(crate) fn read(bytes: &[u8], name: Option<&str>, wanted: &Wanted<'_>) -> Result<Chosen, String> {
    let main_part = check_archive(bytes)?;
    let is_uncalculated = attribute(&main_part, "fullCalcOnLoad").any(|flag| flag == "1" || flag == "true");
    // The reader's arithmetic on references to cells can overflow, which panics in a debug build.
    catch_unwind(AssertUnwindSafe(|| {
        let mut workbook =
            Workbook { parts: Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, is_uncalculated };
        let (name, rival) = match name {
            Some(name) => (named(&workbook, name)?, None),
            None => fitting(&mut workbook, wanted)?,
        };
        let merged = workbook.parts.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        let merged = merged.into_iter().map(|region| (region.start, region.end.0)).collect();
        Ok(Chosen { content: cells(&mut workbook, &name, merged, usize::MAX)?, name, rival })
    }))
    .unwrap_or_else(|_| Err(damaged("a cell is out of range")))
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the workbook is damaged: {cause}")
}

fn too_large() -> String {
    format!("the workbook unpacks to more than {MAX_MEBIBYTES} MiB; save the sheet as CSV")
}

fn is_main(part: &[u8]) -> bool {
    part.to_ascii_lowercase().ends_with(b"workbook.xml")
}

/// The reader trusts the sizes that a workbook states. Gives the part that describes the workbook as a whole.
fn check_archive(bytes: &[u8]) -> Result<String, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut total = 0u64;
    let mut has_workbook = false;
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        total = total.saturating_add(part.size());
        has_workbook |= is_main(part.name_raw());
    }
    if !has_workbook {
        return Err("it is an archive, but no xlsx workbook; save it as xlsx or CSV".to_owned());
    } else if total > MAX_BYTES {
        return Err(too_large());
    }
    let mut main_part = String::new();
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let (size, is_main) = (part.size(), is_main(part.name_raw()));
        let mut start = Vec::new();
        (&mut part).take(if is_main { size } else { 1 << 16 }).read_to_end(&mut start).map_err(damaged)?;
        let rest = io::copy(&mut part.take(size + 1), &mut io::sink()).map_err(damaged)?;
        let text = String::from_utf8_lossy(&start);
        // The reader makes room for as many strings as a part says that it has.
        let strings = attribute(&text, "uniqueCount").filter_map(|count| count.parse::<u64>().ok()).max();
        if start.len() as u64 + rest > size || strings > Some(MAX_BYTES / 16) {
            return Err(damaged("it misstates its own size"));
        } else if is_main {
            main_part = text.into_owned();
        }
    }
    Ok(main_part)
}

/// The values that an attribute has anywhere in some XML.
fn attribute<'a>(xml: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    xml.split(name).skip(1).filter_map(|rest| rest.split(['"', '\'']).nth(1))
}

fn named(workbook: &Workbook<'_>, wanted: &str) -> Result<String, String> {
    let names = workbook.parts.sheet_names();
    let is_alike = |name: &&String| name.trim().to_lowercase() == wanted.trim().to_lowercase();
    names.iter().find(|name| *name == wanted).or_else(|| names.iter().find(is_alike)).cloned().ok_or_else(
        || {
            let listed =
                || format!("it has {}", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "));
            format!(
                "it has no sheet {}; {}",
                quoted(wanted),
                suggestion(wanted, &names).unwrap_or_else(listed)
            )
        },
    )
}

/// The first two sheets in view that have the columns. If none has, the first in view.
fn fitting(workbook: &mut Workbook<'_>, wanted: &Wanted<'_>) -> Result<(String, Option<String>), String> {
    let sheets = workbook.parts.sheets_metadata().iter();
    let shown =
        sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    let mut found = None;
    for name in names.iter().filter(|_| names.len() > 1) {
        let start = cells(workbook, name, HashMap::new(), MAX_TITLE_LINES + 1);
        if start.is_ok_and(|start| start.sheet.header(&start.text, wanted).is_ok()) {
            match found {
                Some(first) => return Ok((first, Some(name.clone()))),
                None => found = Some(name.clone()),
            }
        }
    }
    Ok((found.or(names.first().cloned()).ok_or("the workbook has no sheet in view")?, None))
}

type Value<'a> = (Cow<'a, str>, Kind);

fn value<'a>(data: &DataRef<'a>, is_1904: bool) -> Option<Value<'a>> {
    let (text, kind) = match data {
        DataRef::Empty => return None,
        DataRef::SharedString(text) => return Some(((*text).into(), Kind::Text)),
        DataRef::String(text) => (text.clone(), Kind::Text),
        DataRef::Bool(truth) => (truth.to_string(), Kind::Text),
        DataRef::Int(number) => (number.to_string(), Kind::Number),
        DataRef::Float(x) if *x == 0.0 || (1e-9..1e16).contains(&x.abs()) => (x.to_string(), Kind::Number),
        DataRef::Float(x) => (format!("{x:e}"), Kind::Number),
        DataRef::DateTime(date) => match sheet_date(date.as_f64(), date.is_duration(), is_1904) {
            Some(text) => (text, Kind::Date),
            None => ("#####".to_owned(), Kind::Error),
        },
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => (text.clone(), Kind::Date),
        DataRef::Error(error) => (error.to_string(), Kind::Error),
    };
    Some((text.into(), kind))
}

/// Whether what was saved with a formula is not its value.
fn is_placeholder(saved: &DataRef<'_>, is_uncalculated: bool) -> bool {
    match saved {
        DataRef::Empty => true,
        DataRef::Float(x) => is_uncalculated && *x == 0.0,
        DataRef::DateTime(date) => is_uncalculated && date.as_f64() == 0.0,
        _ => false,
    }
}

fn as_written(formula: XlsxFormulaMetadata) -> Value<'static> {
    let text = match formula {
        XlsxFormulaMetadata::Normal { formula } | XlsxFormulaMetadata::Shared { formula, .. } => formula,
        _ => "...".to_owned(),
    };
    (format!("={text}").into(), Kind::Formula)
}

/// The first so many rows that are not empty. `merged` has the last row of each region, by its first cell.
fn cells(
    workbook: &mut Workbook<'_>,
    name: &str,
    merged: HashMap<(u32, u32), u32>,
    mut rows_left: usize,
) -> Result<SheetWriter, String> {
    let is_1904 = workbook.parts.has_1904_epoch();
    let mut reader = workbook.parts.worksheet_cells_reader(name).map_err(damaged)?;
    let mut rows = Rows::default();
    loop {
        let next = reader.next_cell_with_formula_metadata();
        let next = next
            .map_err(|cause| damaged(format_args!("after row {} of {}, {cause}", rows.row, quoted(name))))?;
        let Some(cell) = next else { break };
        let formula = cell.formula.filter(|_| is_placeholder(&cell.value, workbook.is_uncalculated));
        let Some(value) = formula.map(as_written).or_else(|| value(&cell.value, is_1904)) else { continue };
        let position @ (row, column) = cell.pos;
        if row < rows.row || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged("a cell is out of order or out of range"));
        } else if row > rows.row {
            rows.write()?;
            rows.row = row;
            rows_left -= 1;
        }
        if rows_left == 0 {
            break;
        }
        rows.values.insert(column, (value, merged.get(&position).copied().unwrap_or(row)));
    }
    rows.write()?;
    Ok(rows.writer)
}

#[derive(Default)]
struct Rows<'a> {
    writer: SheetWriter,
    row: u32,
    /// By column, each with the last row that it counts for. A cell that is merged downwards counts for all its rows.
    values: BTreeMap<u32, (Value<'a>, u32)>,
}

impl Rows<'_> {
    fn write(&mut self) -> Result<(), String> {
        self.values.retain(|_, (_, last)| *last >= self.row);
        let Some(&last) = self.values.keys().last() else { return Ok(()) };
        self.writer.start_row(self.row as usize);
        for column in 0..=last {
            let (text, kind) =
                self.values.get(&column).map_or(("", Kind::Text), |((text, kind), _)| (text, *kind));
            self.writer.add(text, kind, column == 0);
            if self.writer.size() as u64 > MAX_BYTES {
                return Err(too_large());
            }
        }
        Ok(())
    }
}
