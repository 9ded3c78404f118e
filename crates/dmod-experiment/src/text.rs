//! How figures and tables are written.

use std::fmt::Write;

use serde_json::Value;

pub(crate) fn setting_as_json(parameters: &[String], scenario: Vec<String>) -> Value {
    let values = scenario.into_iter().map(|value| value.parse().map_or(Value::String(value), Value::Number));
    Value::from_iter(parameters.iter().cloned().zip(values))
}

pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let mut text = String::new();
    for row in rows {
        let cells: Vec<String> =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        let _ = writeln!(text, "{}", cells.join("  ").trim_end());
    }
    text
}

/// To five significant digits.
pub(crate) fn rounded(value: f64) -> String {
    let scientific = format!("{value:.4e}");
    let is_plain = value == 0.0 || (1e-5..1e15).contains(&value.abs());
    scientific.parse::<f64>().ok().filter(|_| is_plain).map_or(scientific, |rounded| rounded.to_string())
}
