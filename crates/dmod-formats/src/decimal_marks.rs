//! Which decimal marks a table uses, by the numbers that can be read in only one way.

use hashbrown::HashMap;

use crate::cell::trimmed;
use crate::header::key;
use crate::notation::Notation;
use crate::numerals::{Marks, Numeral, is_grouped};
use crate::row::Kind;
use crate::table::Table;

#[derive(Default)]
pub(crate) struct Survey {
    by_column: HashMap<String, Marks>,
    /// By the key of each column, the marks of its decimals alone: `192.168.100.200` may be no number at all.
    in_decimals: Vec<(String, Marks)>,
}

/// `1.234,5` as `1234.5`.
pub(crate) fn with_decimal_point(text: &str, notation: &Notation) -> Option<String> {
    let (whole, fraction) = text.split_once(',')?;
    let whole = if is_grouped(whole, '.') { whole.replace('.', "") } else { whole.to_owned() };
    Some(format!("{whole}.{fraction}")).filter(|number| notation.number(number).is_some())
}

impl Survey {
    /// It goes as far as the file can be read. The reading itself reports any error.
    pub fn of(table: &Table<'_>, notation: &Notation) -> Survey {
        let mut by_column = HashMap::<String, Marks>::new();
        let mut in_decimals = HashMap::<String, Marks>::new();
        let _ = table.each(&mut |row| {
            for (cell, name) in row.cells.iter().zip(&row.header.names) {
                let text = trimmed(&cell.text);
                if matches!(cell.kind, Kind::Text | Kind::String)
                    && text.contains(['.', ','])
                    && let Some(Numeral::Certain(_, marks)) = Numeral::of(text)
                {
                    by_column.entry_ref(name).or_default().add(marks);
                    in_decimals.entry_ref(name).or_default().add(Marks {
                        comma: marks.comma && with_decimal_point(text, notation).is_some(),
                        point: marks.point && notation.number(text).is_some(),
                    });
                }
            }
            Ok(())
        });
        Survey {
            by_column,
            in_decimals: in_decimals.iter().map(|(name, marks)| (key(name), *marks)).collect(),
        }
    }

    pub fn of_column(&self, name: &str) -> Option<Marks> {
        self.by_column.get(name).copied().filter(|&own| own != Marks::default())
    }

    /// Those of the columns with some keys, or of all.
    pub fn among(&self, keys: Option<&[String]>) -> Marks {
        let mut marks = Marks::default();
        for (key, own) in &self.in_decimals {
            if keys.is_none_or(|keys| keys.contains(key)) {
                marks.add(*own);
            }
        }
        marks
    }
}
