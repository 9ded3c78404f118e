//! Terms as Python's values, and back.

use std::hash::{DefaultHasher, Hash, Hasher};

use dmod::{Term, View};
use pyo3::IntoPyObjectExt;
use pyo3::basic::CompareOp;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyRange, PyString, PyTuple, PyType};

use crate::failure::Failure;

/// Python recurses over lists. One that lies deeper than this stays a `Term`, and none is taken that does.
const MAX_NESTING: usize = 100;

/// A term on its way to Python.
pub struct Value(pub Term);

impl<'py> IntoPyObject<'py> for Value {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        to_python(py, &self.0)
    }
}

pub fn to_python<'py>(py: Python<'py>, term: &Term) -> PyResult<Bound<'py, PyAny>> {
    nested_to_python(py, term, 0)
}

fn nested_to_python<'py>(py: Python<'py>, term: &Term, nesting: usize) -> PyResult<Bound<'py, PyAny>> {
    match term.view() {
        View::Integer(integer) => integer.into_bound_py_any(py),
        View::Float(float) => float.into_bound_py_any(py),
        View::Exact { numerator, denominator } if denominator == "1" => integer(py, &numerator),
        View::Exact { numerator, denominator } => py
            .import("fractions")?
            .call_method1("Fraction", (integer(py, &numerator)?, integer(py, &denominator)?)),
        View::Atom(name) => name.into_bound_py_any(py),
        View::List(items) if nesting < MAX_NESTING => {
            let items = items.iter().map(|item| nested_to_python(py, item, nesting + 1));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        _ => PyTerm(term.clone()).into_bound_py_any(py),
    }
}

/// `int` refuses a text of over 4,300 digits, and `Decimal` does not.
fn integer<'py>(py: Python<'py>, digits: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("decimal")?.call_method1("Decimal", (digits,))?.call_method0("__int__")
}

fn digits(integer: &Bound<'_, PyAny>) -> PyResult<String> {
    Ok(integer.py().import("decimal")?.call_method1("Decimal", (integer,))?.to_string())
}

pub fn is_a(value: &Bound<'_, PyAny>, module: &str, class: &str) -> PyResult<bool> {
    value.is_instance(&value.py().import(module)?.getattr(class)?)
}

pub fn from_python(value: &Bound<'_, PyAny>) -> PyResult<Term> {
    nested_from_python(value, 0)
}

fn nested_from_python(value: &Bound<'_, PyAny>, nesting: usize) -> PyResult<Term> {
    if nesting > MAX_NESTING {
        Err(PyValueError::new_err(format!("lists may be nested {MAX_NESTING} deep")))
    } else if let Ok(truth) = value.cast::<PyBool>() {
        Ok(truth.is_true().into())
    } else if value.is_instance_of::<PyInt>() {
        value.extract::<i64>().map(Term::from).or_else(|_| parse(&digits(value)?))
    } else if value.is_instance_of::<PyFloat>() {
        float(value)
    } else if let Ok(name) = value.cast::<PyString>() {
        Ok(name.to_str()?.into())
    } else if let Ok(term) = value.cast::<PyTerm>() {
        Ok(term.get().0.clone())
    } else if value.is_instance_of::<PyList>()
        || value.is_instance_of::<PyTuple>()
        || value.is_instance_of::<PyRange>()
    {
        let items = value.try_iter()?.map(|item| nested_from_python(&item?, nesting + 1));
        Ok(items.collect::<PyResult<Vec<_>>>()?.into())
    } else if is_a(value, "fractions", "Fraction")? {
        parse(&format!(
            "{}r{}",
            digits(&value.getattr("numerator")?)?,
            digits(&value.getattr("denominator")?)?
        ))
    } else if is_a(value, "decimal", "Decimal")? {
        decimal(value)
    } else if is_plain_array(value) {
        nested_from_python(&value.call_method0("tolist")?, nesting + 1)
    } else {
        let kind = value.get_type().name()?;
        Err(PyTypeError::new_err(format!("a value must be a number, a string, a list or a Term, not {kind}")))
    }
}

fn float(value: &Bound<'_, PyAny>) -> PyResult<Term> {
    let float: f64 = value.extract()?;
    if float.is_nan() {
        Err(PyValueError::new_err("NaN is no value that a model can use"))
    } else {
        Ok(float.into())
    }
}

/// An integer if it is whole, or else the float that is written with the same digits.
fn decimal(value: &Bound<'_, PyAny>) -> PyResult<Term> {
    if value.call_method0("is_finite")?.is_truthy()? && value.eq(value.call_method0("to_integral_value")?)? {
        return from_python(&value.call_method0("__int__")?);
    }
    let nearest = float(value)?;
    if value.eq(value.get_type().call1((value.call_method0("__float__")?.repr()?,))?)? {
        Ok(nearest)
    } else {
        Err(PyValueError::new_err(format!(
            "{value} has more digits than a float: give a float or a Fraction"
        )))
    }
}

/// An array, a Series or one of NumPy's scalars, but not of times: `tolist` would make those nanoseconds.
fn is_plain_array(value: &Bound<'_, PyAny>) -> bool {
    let kind = value.getattr("dtype").and_then(|dtype| dtype.getattr("kind")?.extract::<char>());
    kind.is_ok_and(|kind| !matches!(kind, 'M' | 'm'))
}

fn parse(text: &str) -> PyResult<Term> {
    Ok(text.parse().map_err(Failure::from)?)
}

/// A value as a model would write it.
#[pyfunction]
pub fn written(value: &Bound<'_, PyAny>) -> PyResult<String> {
    Ok(from_python(value)?.to_string())
}

/// A compound term, such as `box(3)` or `patient:7`: `Term("box", 3)`. In an answer it may also be a variable.
#[pyclass(name = "Term", module = "dmod", frozen)]
pub struct PyTerm(Term);

#[pymethods]
impl PyTerm {
    #[new]
    #[pyo3(signature = (name, /, *args))]
    fn new(name: &str, args: &Bound<'_, PyTuple>) -> PyResult<PyTerm> {
        if args.is_empty() {
            return Err(PyTypeError::new_err(
                "a Term needs arguments: an atom is a plain string, and Term.parse reads text",
            ));
        }
        let args: Vec<Term> = args.iter().map(|argument| from_python(&argument)).collect::<PyResult<_>>()?;
        Ok(PyTerm(Term::compound(name, args)))
    }

    /// The value that a text stands for in a model.
    #[classmethod]
    fn parse(_class: &Bound<'_, PyType>, text: &str) -> PyResult<Value> {
        parse(text).map(Value)
    }

    #[getter]
    fn name(&self) -> String {
        self.0.name().map_or_else(|| self.0.to_string(), str::to_owned)
    }

    #[getter]
    fn args<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.args().into_iter().map(Value))
    }

    #[classattr]
    fn __match_args__() -> (&'static str, &'static str) {
        ("name", "args")
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("Term.parse({})", PyString::new(py, &self.0.to_string()).repr()?))
    }

    fn __richcmp__(&self, other: &PyTerm, comparison: CompareOp) -> bool {
        match comparison {
            CompareOp::Eq => self.0 == other.0,
            CompareOp::Ne => self.0 != other.0,
            _ => comparison.matches(self.0.compare(&other.0)),
        }
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.hash(&mut hasher);
        hasher.finish()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (String,))> {
        Ok((py.get_type::<PyTerm>().getattr("parse")?, (self.0.to_string(),)))
    }
}
