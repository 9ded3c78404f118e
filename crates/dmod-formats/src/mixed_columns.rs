//! Text in an untyped column of numbers. A rule that expects a number would pass it by without a word.

use dmod_syntax::Term;

use crate::fault::{Fault, quoted};
use crate::numerals::Numeral;
use crate::row::Row;

/// What people and programs write for a value that is missing.
const GAPS: [&str; 12] = ["", "-", "--", "?", ".", "na", "n/a", "nan", "null", "nil", "#n/a", "<na>"];

/// What one column has held so far.
#[derive(Default)]
pub(crate) struct Strays {
    numbers: usize,
    texts: usize,
    first: Option<Fault>,
    /// The first that stands for a gap, and the first that is a number but for its form.
    gap: Option<Fault>,
    numeral: Option<Fault>,
    /// How many of the texts are integers in all but their type, and the first of those.
    digits: (usize, Option<Fault>),
}

/// Fewer such texts may well be labels.
const MIN_DIGITS: usize = 10;

impl Strays {
    /// Takes the term that a cell has been read as.
    pub fn note(&mut self, term: &Term, row: &Row<'_>, column: usize) {
        let Some(text) = term.as_atom() else {
            self.numbers += usize::from(term.as_number().is_some());
            return;
        };
        self.texts += 1;
        let cell = row.get(column);
        // `007` is a code, and `'12'` is plainly meant as text.
        let is_code = || {
            text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
                || cell.text.starts_with('\'')
        };
        if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) && !is_code() {
            self.digits.0 += 1;
            self.digits.1.get_or_insert_with(|| {
                let fault =
                    Fault::new(&cell.at, "this column has its numbers as text, which matches no number");
                fault.with_help("give the column a type in the model: `integer`, or `atom` if that is meant")
            });
        }
        let place = if GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text)) {
            &mut self.gap
        } else if text.contains(|c: char| c.is_ascii_digit())
            && Numeral::of(text).is_some()
            && !is_code()
            && !text.bytes().all(|byte| byte.is_ascii_digit())
        {
            &mut self.numeral
        } else {
            &mut self.first
        };
        place.get_or_insert_with(|| {
            let name = row.header.names.get(column).map_or("", String::as_str);
            let what = if text.is_empty() { "an empty cell".to_owned() } else { quoted(text) };
            let message = format!("{what} is read as text, though the column {} holds numbers", quoted(name));
            Fault::new(&cell.at, message)
                .with_help("give the column a type in the model: `number`, `atom`, or `term` for a mixture")
        });
    }

    /// As `warning`, for a column that has no way to get a type and may well hold a mixture.
    pub fn doubtful_number(self) -> Option<Fault> {
        let fault = Strays { first: None, ..self }.warning()?;
        Some(fault.with_help("write a plain number, or leave the cell empty"))
    }

    pub fn warning(self) -> Option<Fault> {
        let gap = self.gap.filter(|_| self.numbers > 0);
        let first = self.first.filter(|_| self.numbers >= self.texts);
        let digits = self.digits.1.filter(|_| self.digits.0 == self.texts && self.texts >= MIN_DIGITS);
        [gap, self.numeral, first, digits].into_iter().flatten().min_by_key(|fault| fault.at.start)
    }
}
