//! The term that a cell stands for, by the type of its column or else by its look.

use std::cell::OnceCell;
use std::rc::Rc;

use dmod_syntax::{Decimals, Number, Term, parse_number};
use hashbrown::HashSet;

use crate::cell::trimmed;
use crate::column::Type;
use crate::decimal_marks::{Survey, with_decimal_point};
use crate::fault::{Fault, quoted};
use crate::notation::Notation;
use crate::numerals::{Marks, Numeral, is_grouped};
use crate::row::{Cell, Kind, Row};
use crate::table::Table;
use crate::time::{Calendar, Converter};

/// Beyond this, floats are not all the integers that they look like.
const MAX_WHOLE: f64 = (1u64 << 53) as f64;

pub(crate) struct Values<'a> {
    table: &'a Table<'a>,
    notation: &'a Notation,
    converter: Converter<'a>,
    survey: OnceCell<Survey>,
    /// The keys of the columns whose numbers tell how to read the others, if not all do.
    pub numeric: Option<Rc<[String]>>,
    pub warnings: Vec<Fault>,
    /// The columns in which a decimal mark has been guessed.
    guessed: HashSet<String>,
    has_doubted_rows: bool,
    has_seen_totals: bool,
}

fn ambiguous(cell: &Cell<'_>) -> Fault {
    let message = format!(
        "{} could be a decimal or a number in the thousands: save the file without thousands separators, and with one decimal mark",
        quoted(&cell.text)
    );
    Fault::new(&cell.at, message)
}

fn refuse_formula(cell: &Cell<'_>) -> Result<(), Fault> {
    if cell.kind != Kind::Formula {
        return Ok(());
    }
    let fault = Fault::new(&cell.at, "this formula was saved without its value");
    Err(fault.with_help("open the workbook in a spreadsheet, recalculate it and save it"))
}

fn misfit(cell: &Cell<'_>, column: &str, wanted: &str) -> Fault {
    let what = if cell.is_blank() { "is empty".to_owned() } else { format!("has {}", quoted(&cell.text)) };
    Fault::new(&cell.at, format!("the column {} needs {wanted}, but this cell {what}", quoted(column)))
}

impl<'a> Values<'a> {
    pub fn new(table: &'a Table<'a>, notation: &'a Notation, calendar: &'a Calendar) -> Values<'a> {
        Values {
            table,
            notation,
            converter: Converter::new(calendar, notation.syntax.decimals),
            survey: OnceCell::new(),
            warnings: Vec::new(),
            guessed: HashSet::new(),
            has_doubted_rows: false,
            has_seen_totals: false,
            numeric: None,
        }
    }

    /// Call this for each row that is read.
    pub fn check_row(&mut self, row: &Row<'_>) {
        if let Some(label) = row.label_of_totals()
            && !std::mem::replace(&mut self.has_seen_totals, true)
        {
            let fault = Fault::new(&label.at, "this looks like a row of totals, but is read like the others");
            self.warnings
                .push(fault.with_help("leave it out, or if it is data, put its label in single quotes"));
        }
        if row.may_be_several && !std::mem::replace(&mut self.has_doubted_rows, true) {
            let message =
                "double quotes join this line and the next into one row, though each looks like a row";
            self.warnings.push(Fault::new(&row.at, message).with_help("is a closing quote missing?"));
        }
    }

    pub fn read(&mut self, cell: &Cell<'_>, column: &str, kind: Option<Type>) -> Result<Term, Fault> {
        let number = |number: Option<Number>, wanted| {
            number.map(Term::number).ok_or_else(|| misfit(cell, column, wanted))
        };
        refuse_formula(cell)?;
        match kind {
            None | Some(Type::Term) => self.untyped(cell),
            Some(Type::Number) => {
                number(self.number(cell, column, self.notation.syntax.decimals)?.map(whole), "a number")
            }
            Some(Type::Integer) => {
                number(self.number(cell, column, Decimals::Exact)?.filter(Number::is_integer), "an integer")
            }
            Some(Type::Atom) => self.atom(cell).ok_or_else(|| misfit(cell, column, "text")),
            Some(Type::Time) if cell.is_blank() => Err(misfit(cell, column, "a time")),
            Some(Type::Time) => {
                let time = self.time(cell, column);
                time.map_err(|fault| Fault {
                    message: format!("in the column {}, {}", quoted(column), fault.message),
                    ..fault
                })
                .map(|time| Term::number(whole(time)))
            }
        }
    }

    pub fn untyped(&mut self, cell: &Cell<'_>) -> Result<Term, Fault> {
        refuse_formula(cell)?;
        let text = &*cell.text;
        let read = match cell.kind {
            Kind::Text => return self.typed_in(cell),
            Kind::String | Kind::Date => Ok(Term::atom(text)),
            Kind::Number => self.notation.json_number(text),
            Kind::Json => self.notation.parse_json(text),
            Kind::Error | Kind::Formula => Err(format!("this cell holds the error {}", quoted(text))),
        };
        read.map_err(|message| Fault::new(&cell.at, message))
    }

    /// Where commas part the cells, they are not decimal marks.
    fn typed_in(&mut self, cell: &Cell<'_>) -> Result<Term, Fault> {
        let text = &*cell.text;
        let Some(delimiter) = self.table.other_delimiter() else { return Ok(self.notation.read_cell(text)) };
        let converted = with_decimal_point(text, self.notation);
        if converted.is_some() && is_grouped(text, ',') {
            let marks = self.marks();
            if !marks.comma && (delimiter != b';' || marks.point) {
                return Err(ambiguous(cell));
            }
        } else if is_grouped(text, '.') && self.notation.number(text).is_some() {
            let marks = self.marks();
            if marks.comma {
                return Err(ambiguous(cell));
            } else if !marks.point && (delimiter == b';' || self.survey().among(None).comma) {
                self.doubt(cell, "", true);
            }
        }
        Ok(self.notation.read_cell(converted.as_deref().unwrap_or(text)))
    }

    fn atom(&mut self, cell: &Cell<'_>) -> Option<Term> {
        match cell.kind {
            _ if cell.is_blank() => None,
            Kind::Error => None,
            Kind::Json => {
                self.untyped(cell).ok().filter(|term| term.as_atom().is_some() && !cell.text.starts_with('['))
            }
            Kind::Text if cell.text.starts_with('\'') => Some(self.notation.read_cell(&cell.text))
                .filter(|term| term.as_atom().is_some())
                .or(Some(Term::atom(&*cell.text))),
            _ => Some(Term::atom(trimmed(&cell.text))),
        }
    }

    /// Nothing if the cell holds no number.
    fn number(&mut self, cell: &Cell<'_>, column: &str, decimals: Decimals) -> Result<Option<Number>, Fault> {
        let text = trimmed(&cell.text);
        let number = match cell.kind {
            Kind::Date | Kind::Error => None,
            Kind::Json => self.untyped(cell).ok().and_then(|term| term.as_number().cloned()),
            Kind::Number => parse_number(text, decimals),
            _ if !is_grouped(text, '.') && crate::cell::is_plain_numeral(text) => {
                parse_number(text, decimals).or_else(|| parse_number(text.strip_suffix('.')?, decimals))
            }
            _ => match Numeral::of(text) {
                Some(Numeral::Certain(numeral, _)) => parse_number(&numeral, decimals),
                Some(Numeral::Doubtful { mark, as_decimal, as_thousands }) => {
                    let is_decimal = self.is_decimal_mark(mark, cell, column)?;
                    parse_number(if is_decimal { &as_decimal } else { &as_thousands }, decimals)
                }
                None => None,
            },
        };
        Ok(number.filter(|number| !number.is_nan()))
    }

    /// The other numbers of the column decide, and then those of the other columns that are read, and then the delimiter.
    fn is_decimal_mark(&mut self, mark: char, cell: &Cell<'_>, column: &str) -> Result<bool, Fault> {
        let delimiter = self.table.other_delimiter();
        let marks =
            self.survey().of_column(column).or_else(|| delimiter.map(|_| self.marks())).unwrap_or_default();
        let is_decimal = match (marks.comma, marks.point) {
            (true, true) => return Err(ambiguous(cell)),
            (true, false) => return Ok(mark == ','),
            (false, true) => return Ok(mark == '.'),
            (false, false) => mark == '.' || delimiter == Some(b';'),
        };
        let has_commas = self.survey().among(None).comma;
        if delimiter == Some(b';') || (has_commas && (mark == ',' || delimiter.is_some())) {
            self.doubt(cell, column, is_decimal);
        }
        Ok(is_decimal)
    }

    fn doubt(&mut self, cell: &Cell<'_>, column: &str, is_decimal: bool) {
        if !self.guessed.contains(column) {
            self.guessed.insert(column.to_owned());
            let reading = if is_decimal { "a decimal" } else { "a number in the thousands" };
            let message =
                format!("{} is read as {reading}, though no other number confirms that", quoted(&cell.text));
            let help =
                "save the file without thousands separators, or with another number of decimals than three";
            self.warnings.push(Fault::new(&cell.at, message).with_help(help));
        }
    }

    fn survey(&self) -> &Survey {
        self.survey.get_or_init(|| Survey::of(self.table, self.notation))
    }

    fn marks(&self) -> Marks {
        self.survey().among(self.numeric.as_deref())
    }

    pub fn time(&mut self, cell: &Cell<'_>, column: &str) -> Result<Number, Fault> {
        refuse_formula(cell)?;
        let text = trimmed(&cell.text);
        let converted = if cell.kind == Kind::Date {
            self.converter.of_sheet(text)
        } else if self.converter.counts() {
            let count = self.number(cell, column, Decimals::Exact)?;
            self.converter.of_count(count, text)
        } else if self.converter.has_unit() {
            self.converter.of_text(text)
        } else {
            match self.plain_time(cell, column)? {
                Some(time) => Ok(time),
                None => self.converter.of_text(text),
            }
        };
        converted.map_err(|message| Fault::new(&cell.at, message))
    }

    fn plain_time(&mut self, cell: &Cell<'_>, column: &str) -> Result<Option<Number>, Fault> {
        let term = if cell.kind == Kind::String {
            self.notation.read_cell(cell.text.trim())
        } else {
            self.untyped(cell)?
        };
        match term.as_number() {
            Some(time) => Ok(Some(time.clone()).filter(|time| !time.is_nan())),
            // `0930` is a clock time.
            None if cell.text.trim().starts_with('0') && !cell.text.contains(',') => Ok(None),
            None => Ok(self
                .number(cell, column, self.notation.syntax.decimals)?
                .filter(|time| time.to_f64().is_finite())),
        }
    }
}

/// The value of a cell in a column that has a name and no type. pandas writes 3 as `3.0` in a column that has had a gap, and
/// `true` as `True`.
pub(crate) fn as_in_any_format(value: Term, cell: &Cell<'_>) -> Term {
    match (value.as_number(), trimmed(&cell.text)) {
        (Some(number), _) => Term::number(whole(number.clone())),
        (_, truth @ ("True" | "TRUE" | "False" | "FALSE")) if cell.kind == Kind::Text => {
            Term::atom(truth.to_lowercase())
        }
        _ => value,
    }
}

/// Formats differ in whether they write 12 as `12.0`, and a table should mean the same in all of them.
pub(crate) fn whole(number: Number) -> Number {
    match number {
        Number::Float(x) if x.fract() == 0.0 && x.abs() < MAX_WHOLE => Number::Int(x as i64),
        other => other,
    }
}
