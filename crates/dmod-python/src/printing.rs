//! What models print waits here for `sys.stdout` and `sys.stderr`, which are what a notebook shows.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};

use dmod::{Channel, Console};
use pyo3::prelude::*;

/// Runs of text, each with the name of its stream.
static PRINTED: Mutex<Vec<(&str, String)>> = Mutex::new(Vec::new());

thread_local! {
    static IS_MUTED: Cell<bool> = const { Cell::new(false) };
}

fn printed() -> MutexGuard<'static, Vec<(&'static str, String)>> {
    PRINTED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Streams;

impl Console for Streams {
    fn write(&self, channel: Channel, text: &str) -> std::io::Result<()> {
        if IS_MUTED.get() {
            return Ok(());
        }
        let stream = if channel == Channel::Output { "stdout" } else { "stderr" };
        let mut printed = printed();
        match printed.last_mut() {
            Some((latest, run)) if *latest == stream => run.push_str(text),
            _ => printed.push((stream, text.to_owned())),
        }
        Ok(())
    }
}

/// For the rest of a piece of work that repeats what has been printed before.
pub fn mute() {
    IS_MUTED.set(true);
}

pub fn pass_on(py: Python<'_>) -> PyResult<()> {
    let runs = std::mem::take(&mut *printed());
    for (name, text) in runs {
        let stream = py.import("sys")?.getattr(name)?;
        if !stream.is_none() {
            stream.call_method1("write", (text,))?;
        }
    }
    Ok(())
}
