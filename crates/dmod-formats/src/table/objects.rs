//! JSON objects as rows: one after another, or in one array. Each has its keys as its header.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use hashbrown::HashMap;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::fault::{Fault, line_from, quoted};
use crate::header::{Header, Wanted};
use crate::row::{Cell, Kind, Row, Visit};

const AS_RECORDS: &str = "a table is one object for each row, as pandas writes it with `orient='records'`";

pub(crate) fn is_json(text: &str) -> bool {
    let start = text.trim_start();
    let first = start.strip_prefix('[').map(str::trim_start);
    start.starts_with('{')
        || first.is_some_and(|first| first.starts_with(['{', '[']) || first.trim_end() == "]")
}

/// The keys and the values of an object as they are written. A map would lose a key that is repeated.
struct Fields<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> Deserialize<'a> for Fields<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Fields<'a>, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Fields<'a> {
    type Value = Fields<'a>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Fields<'a>, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}

/// Where a value lies in the text that it was read from.
fn place(value: &RawValue, text: &str) -> Range<usize> {
    let start = value.get().as_ptr().addr() - text.as_ptr().addr();
    start..start + value.get().len()
}

/// The text starts at an offset in its file.
fn cell<'a>(value: &'a RawValue, text: &str, offset: usize) -> Result<Cell<'a>, Fault> {
    let written = value.get();
    let start = offset + place(value, text).start;
    let at = start..start + written.len();
    let (text, kind) = match written.as_bytes().first() {
        Some(b'"') if written.contains('\\') => {
            let text =
                serde_json::from_str::<String>(written).map_err(|error| Fault::new(&at, cause(&error)))?;
            (Cow::Owned(text), Kind::String)
        }
        Some(b'"') => (written[1..written.len() - 1].into(), Kind::String),
        Some(b'-' | b'0'..=b'9') => (written.into(), Kind::Number),
        _ => (written.into(), Kind::Json),
    };
    Ok(Cell { text, kind, at })
}

/// The cells in one that holds an array.
pub(crate) fn elements<'a>(array: &'a Cell<'_>) -> Option<Result<Vec<Cell<'a>>, Fault>> {
    let values: Vec<&RawValue> =
        serde_json::from_str(&array.text).ok().filter(|_| array.kind == Kind::Json)?;
    Some(values.into_iter().map(|value| cell(value, &array.text, array.at.start)).collect())
}

fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.split(" at line").next().unwrap_or(&message).to_owned()
}

/// An error in the text from `start` on. Where that ends too soon, it is blamed on its first line.
fn malformed(error: &serde_json::Error, text: &str, start: usize) -> Fault {
    let start = text.len() - text[start..].trim_start().len();
    let line: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let found = (line + error.column().saturating_sub(1)).min(text.len());
    let first = line_from(text, start);
    let is_one_a_line = text[start..].starts_with('{') && first.len() > 1;
    let at = match text.char_indices().find(|&(offset, _)| offset >= found) {
        Some((offset, c)) if !error.is_eof() && (offset < first.end || !is_one_a_line) => {
            offset..offset + c.len_utf8()
        }
        _ => first,
    };
    Fault::new(&at, format!("each row must be one JSON object: {}", cause(error)))
}

pub(super) fn each(text: &str, wanted: &Wanted<'_>, visit: Visit<'_>) -> Result<(), Fault> {
    let mut objects = Objects { text, wanted, headers: HashMap::new(), keys: Vec::new(), cells: Vec::new() };
    if text.trim_start().starts_with('[') {
        let all: Vec<&RawValue> = serde_json::from_str(text).map_err(|error| malformed(&error, text, 0))?;
        return all.into_iter().try_for_each(|object| objects.visit(object, visit));
    }
    let mut end = 0;
    for object in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        let object = object.map_err(|error| malformed(&error, text, end))?;
        end = place(object, text).end;
        objects.visit(object, visit)?;
    }
    Ok(())
}

struct Objects<'a> {
    text: &'a str,
    wanted: &'a Wanted<'a>,
    headers: HashMap<Vec<&'a str>, Header>,
    keys: Vec<&'a str>,
    cells: Vec<Cell<'a>>,
}

impl<'a> Objects<'a> {
    fn visit(&mut self, object: &'a RawValue, visit: Visit<'_>) -> Result<(), Fault> {
        let at = place(object, self.text);
        let Fields(fields) = serde_json::from_str(object.get())
            .map_err(|_| Fault::new(&at, "each row must be one JSON object").with_help(AS_RECORDS))?;
        self.keys.clear();
        self.cells.clear();
        for (key, value) in &fields {
            self.keys.push(key.get());
            self.cells.push(cell(value, self.text, 0)?);
        }
        if self.cells.iter().all(Cell::is_blank) {
            return Ok(());
        } else if !self.headers.contains_key(&self.keys) {
            let names =
                fields.iter().map(|field| cell(field.0, self.text, 0)).collect::<Result<Vec<_>, _>>()?;
            let header = Header::new(names.iter().map(|name| &*name.text), at.clone());
            self.check(&header)?;
            self.headers.insert(self.keys.clone(), Header { number: self.headers.len(), ..header });
        }
        visit(&Row { header: &self.headers[&self.keys], cells: &self.cells, at, may_be_several: false })
    }

    fn check(&self, header: &Header) -> Result<(), Fault> {
        let mut names: Vec<&String> = header.names.iter().collect();
        names.sort_unstable();
        let is_whole_table =
            self.cells.iter().all(|cell| cell.kind == Kind::Json && cell.text.starts_with(['{', '[']));
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            Err(Fault::new(&header.at, format!("this object has the key {} twice", quoted(pair[0]))))
        } else if is_whole_table && self.text.trim().len() == header.at.len() && self.has_inner_rows(header) {
            Err(Fault::new(&header.at, "this object is a whole table, and not one row").with_help(AS_RECORDS))
        } else {
            self.wanted.lacking(header).map_or(Ok(()), Err)
        }
    }

    /// A row of its own could hold lists, and terms.
    fn has_inner_rows(&self, header: &Header) -> bool {
        let is_map = |cell: &Cell<'_>| cell.text.starts_with('{') && !cell.text.contains("\"term\"");
        self.wanted.lacking(header).is_some() || self.cells.iter().any(is_map)
    }
}
