//! A DataFrame as JSON Lines, so that it is read by the rules that hold for a file. In JSON a string is always an atom, and
//! the line that a message cites is the number of the row.

use dmod::{Term, View};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use serde_json::Value as Json;

use crate::value::{from_python, is_a};

/// Says that the text is UTF-8, whatever encoding has been given for files.
pub const BYTE_ORDER_MARK: &str = "\u{feff}";

/// `None` is an empty cell.
#[pyfunction]
pub fn json_lines<'py>(
    py: Python<'py>,
    headings: Vec<String>,
    columns: Vec<Bound<'py, PyList>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let keys: Vec<String> = headings.iter().map(|heading| Json::from(heading.as_str()).to_string()).collect();
    let rows = columns.first().map_or(0, |column| column.len());
    let mut out = BYTE_ORDER_MARK.to_owned() + if rows == 0 { "[]" } else { "" };
    for row in 0..rows {
        py.check_signals()?;
        for (index, (key, column)) in keys.iter().zip(&columns).enumerate() {
            out += if index == 0 { "{" } else { ", " };
            out += key;
            out += ": ";
            write_cell(&mut out, &column.get_item(row)?)?;
        }
        out += "}\n";
    }
    Ok(PyBytes::new(py, out.as_bytes()))
}

/// What is no value is written so that reading it is an error, for the model may not read that column.
fn write_cell(out: &mut String, cell: &Bound<'_, PyAny>) -> PyResult<()> {
    if cell.is_none() {
        *out += "null";
    } else if let Ok(term) = from_python(cell) {
        write(out, &term, false);
    } else if is_a(cell, "datetime", "date")? || is_a(cell, "datetime", "time")? {
        write(out, &from_python(&cell.call_method0("isoformat")?)?, false);
    } else {
        *out += &format!("{{\"no value for a model\": {}}}", Json::from(cell.get_type().name()?.to_string()));
    }
    Ok(())
}

/// Only the outer list is an array, so this does not recurse further.
fn write(out: &mut String, term: &Term, is_item: bool) {
    match term.view() {
        View::Integer(_) => *out += &term.to_string(),
        View::Float(float) if float.is_finite() => *out += &term.to_string(),
        View::Atom(name) => *out += &Json::from(name).to_string(),
        View::List(items) if !is_item => {
            *out += "[";
            for (index, item) in items.iter().enumerate() {
                *out += if index == 0 { "" } else { ", " };
                write(out, item, true);
            }
            *out += "]";
        }
        _ => *out += &format!("{{\"term\": {}}}", Json::from(term.to_string())),
    }
}
