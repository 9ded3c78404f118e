//! Tables on their way to pandas. Each column arrives as its heading, the narrowest type that loses nothing, and its cells.

use dmod::{Term, View};
use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyList};

use crate::value::to_python;

/// Beyond this, not every integer is a float.
const MAX_WHOLE: u64 = 1 << 53;

#[derive(Clone, Copy)]
enum Cell {
    Missing,
    Integer(i64),
    Float(f64),
    /// Its index among the column's terms.
    Other(usize),
}

pub struct Column {
    heading: String,
    cells: Vec<Cell>,
    terms: IndexSet<Term, DefaultHashBuilder>,
    /// Whether 1 must stay apart from 1.0, as in the arguments of events.
    keeps_integers: bool,
}

#[derive(IntoPyObject)]
pub struct Table(pub Vec<Column>);

/// What CSV has for a term in a heading.
pub fn label(term: &Term) -> String {
    if let View::Atom(name) = term.view() { name.to_owned() } else { term.to_string() }
}

/// The heading for a parameter, beside others that the table needs.
pub fn heading_beside(parameter: String, taken: &[impl AsRef<str>]) -> String {
    if taken.iter().any(|other| other.as_ref() == parameter) {
        format!("value({parameter})")
    } else {
        parameter
    }
}

impl Table {
    pub fn new(headings: impl IntoIterator<Item: Into<String>>) -> Table {
        Table(headings.into_iter().map(Column::new).collect())
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Option<Term>>) {
        let mut row = row.into_iter();
        for column in &mut self.0 {
            column.push(row.next().flatten());
        }
    }
}

impl Column {
    fn new(heading: impl Into<String>) -> Column {
        Column {
            heading: heading.into(),
            cells: Vec::new(),
            terms: IndexSet::default(),
            keeps_integers: false,
        }
    }

    /// A column that starts with so many empty cells.
    pub fn of_arguments(heading: String, empty: usize) -> Column {
        Column { cells: vec![Cell::Missing; empty], keeps_integers: true, ..Column::new(heading) }
    }

    fn push(&mut self, cell: Option<Term>) {
        let Some(term) = cell else { return self.cells.push(Cell::Missing) };
        self.cells.push(match term.name().is_none().then(|| term.view()) {
            Some(View::Integer(integer)) => Cell::Integer(integer),
            Some(View::Float(float)) => Cell::Float(float),
            _ => Cell::Other(self.terms.insert_full(term).0),
        });
    }

    fn has(&self, test: fn(&Cell) -> bool) -> bool {
        self.cells.iter().any(test)
    }

    fn numbers<'py>(&self, py: Python<'py>, bytes: fn(Cell) -> [u8; 8]) -> PyResult<Bound<'py, PyAny>> {
        let array = PyByteArray::new_with(py, 8 * self.cells.len(), |out| {
            for (place, &cell) in out.chunks_exact_mut(8).zip(&self.cells) {
                place.copy_from_slice(&bytes(cell));
            }
            Ok(())
        });
        array.map(Bound::into_any)
    }

    /// A byte for each cell that says whether it is missing, if any is.
    fn mask<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyByteArray>> {
        let mask: Vec<u8> = self.cells.iter().map(|cell| u8::from(matches!(cell, Cell::Missing))).collect();
        mask.contains(&1).then(|| PyByteArray::new(py, &mask))
    }

    /// Rows share one object for a term, unless that is a list, which can be changed.
    fn objects<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let shared: Vec<_> = self.terms.iter().map(|term| to_python(py, term)).collect::<PyResult<_>>()?;
        let list = PyList::empty(py);
        for &cell in &self.cells {
            match cell {
                Cell::Missing => list.append(py.None())?,
                Cell::Integer(integer) => list.append(integer)?,
                Cell::Float(float) => list.append(float)?,
                Cell::Other(at) if shared[at].is_instance_of::<PyList>() => {
                    list.append(to_python(py, &self.terms[at])?)?
                }
                Cell::Other(at) => list.append(&shared[at])?,
            }
        }
        Ok(list.into_any())
    }
}

fn as_integer(cell: Cell) -> [u8; 8] {
    if let Cell::Integer(integer) = cell { integer.to_ne_bytes() } else { [0; 8] }
}

fn as_float(cell: Cell) -> [u8; 8] {
    match cell {
        Cell::Integer(integer) => (integer as f64).to_ne_bytes(),
        Cell::Float(float) => float.to_ne_bytes(),
        _ => f64::NAN.to_ne_bytes(),
    }
}

impl<'py> IntoPyObject<'py> for Column {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        py.check_signals()?;
        let has_integers = self.has(|cell| matches!(cell, Cell::Integer(_)));
        let has_floats = self.has(|cell| matches!(cell, Cell::Float(_)));
        let has_large =
            self.has(|cell| matches!(cell, Cell::Integer(integer) if integer.unsigned_abs() > MAX_WHOLE));
        let is_mixed = has_integers && has_floats && (self.keeps_integers || has_large);
        let (kind, cells, mask) = if is_mixed || !self.terms.is_empty() {
            ("object", self.objects(py)?, None)
        } else if has_integers && !has_floats {
            ("int64", self.numbers(py, as_integer)?, self.mask(py))
        } else {
            ("float64", self.numbers(py, as_float)?, None)
        };
        (self.heading, kind, cells, mask).into_bound_py_any(py)
    }
}
