//! `dmod._native`: the `dmod` crate for the package in `python/`, which gives it keywords and DataFrames.
//!
//! Whatever can take long is done by `work.rs` on a thread of its own, which touches no Python object. What it finds crosses
//! over as a `Table` or a `Value`.

#[cfg(all(feature = "wheel", panic = "abort"))]
compile_error!("a panic would end the interpreter: build with `--profile wheel`, and without `--release`");

mod conditions;
mod events;
mod experiment;
mod explore;
mod failure;
mod json_lines;
mod memory;
mod model;
mod printing;
mod run;
mod table;
mod value;
mod work;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Takes over the process as the `dmod` command, and gives its status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| dmod_cli::main(arguments))
}

/// No known input makes the engine panic, so the test of what then happens needs this.
#[pyfunction]
fn panic(py: Python<'_>, message: String) -> PyResult<()> {
    work::run(py, move |_| panic!("{message}"))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        command, experiment::Results, json_lines::json_lines, model::Model, panic, run::Run, value::PyTerm,
        value::written,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
