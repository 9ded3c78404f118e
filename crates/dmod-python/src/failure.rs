//! What can go wrong, and the `dmod.Error` for it.

use std::any::Any;

use dmod::{Diagnostic, Error};
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Failure>;

pub enum Failure {
    Engine(Error),
    Own(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Engine(error)
    }
}

impl Failure {
    pub fn of_panic(payload: &(dyn Any + Send)) -> Failure {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let message = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Failure::Own(format!("this is a fault in dmod itself: {message}"))
    }

    fn first_diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Failure::Engine(Error::Load(all)) => all.first(),
            Failure::Engine(Error::Input(one) | Error::Run(one) | Error::Request(one)) => Some(one),
            _ => None,
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> PyErr {
        let text = match &failure {
            Failure::Engine(error) => error.to_string(),
            Failure::Own(message) => message.clone(),
        };
        let place = failure.first_diagnostic().and_then(Diagnostic::position);
        let place = place.map(|at| (at.file.as_str(), at.line, at.column));
        Python::attach(|py| {
            let error = py.import("dmod._messages").and_then(|own| own.call_method1("error", (text, place)));
            error.map_or_else(|failed| failed, PyErr::from_value)
        })
    }
}
