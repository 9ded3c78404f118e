//! Work on a thread of its own. The thread that asked for it lets go of the GIL, and looks up now and then for Ctrl-C, for
//! what the model has printed, and at the memory that is left.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use dmod::{Canceller, Diagnostic, Error};
use pyo3::prelude::*;

use crate::failure::{Failure, Result};
use crate::memory::Gauge;
use crate::printing;

const POLL: Duration = Duration::from_millis(20);
/// Work that has taken no notice of being cancelled for this long is left to end by itself.
const GRACE: Duration = Duration::from_secs(1);
/// What the command has on its main thread.
const STACK: usize = 8 << 20;

/// What work knows of its caller.
pub struct Job {
    pub canceller: Canceller,
    is_cancelled: Arc<AtomicBool>,
    warnings: Vec<String>,
}

impl Job {
    pub fn warn(&mut self, warnings: &[Diagnostic]) {
        self.warnings.extend(warnings.iter().map(Diagnostic::to_string));
    }

    /// For loops that do not pass through the engine.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled.into()) } else { Ok(()) }
    }
}

type Outcome<T> = (Result<T>, Vec<String>);

pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&mut Job) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run_under(py, &Canceller::default(), work)
}

/// For work on something that has its canceller already.
pub fn run_under<T: Send + 'static>(
    py: Python<'_>,
    canceller: &Canceller,
    work: impl FnOnce(&mut Job) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = channel();
    let mut job = Job { canceller: canceller.clone(), is_cancelled: canceller.flag(), warnings: Vec::new() };
    std::thread::Builder::new().name("dmod".to_owned()).stack_size(STACK).spawn(move || {
        let done = catch_unwind(AssertUnwindSafe(|| work(&mut job)));
        let _ = sender.send((done.unwrap_or_else(|panic| Err(Failure::of_panic(&*panic))), job.warnings));
    })?;
    match supervise(py, &mut receiver) {
        Ok((result, warnings)) => {
            report(py, warnings)?;
            Ok(result?)
        }
        Err(reason) => {
            let outcome = stop(py, canceller, &mut receiver);
            // The reason for stopping is the error to raise.
            let _ = report(py, outcome.map_or(Vec::new(), |(_, warnings)| warnings));
            Err(reason)
        }
    }
}

fn report(py: Python<'_>, warnings: Vec<String>) -> PyResult<()> {
    printing::pass_on(py)?;
    for warning in warnings {
        py.import("dmod._messages")?.call_method1("warn", (warning,))?;
    }
    Ok(())
}

fn wait<T: Send>(py: Python<'_>, receiver: &mut Receiver<Outcome<T>>) -> Option<Outcome<T>> {
    py.detach(move || receiver.recv_timeout(POLL).ok())
}

/// An error is a reason to stop the work.
fn supervise<T: Send>(py: Python<'_>, receiver: &mut Receiver<Outcome<T>>) -> PyResult<Outcome<T>> {
    let mut gauge = None;
    loop {
        if let Some(outcome) = wait(py, receiver) {
            return Ok(outcome);
        }
        py.check_signals()?;
        printing::pass_on(py)?;
        py.detach(|| gauge.get_or_insert_with(Gauge::new).check())?;
    }
}

/// The first thread of the work to notice the flag clears it, so it is set until all have.
fn stop<T: Send>(
    py: Python<'_>,
    canceller: &Canceller,
    receiver: &mut Receiver<Outcome<T>>,
) -> Option<Outcome<T>> {
    let start = Instant::now();
    while start.elapsed() < GRACE {
        canceller.cancel();
        if let Some(outcome) = wait(py, receiver) {
            return Some(outcome);
        }
    }
    None
}
