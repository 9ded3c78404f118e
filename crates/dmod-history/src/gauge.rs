//! Quantities that are read after events, without being part of the model.

use dmod_syntax::{Span, Term};

use crate::{Failure, Simulation};

/// After an event that fits the pattern, the first solution of the goals gives a number.
#[derive(Clone)]
pub struct Gauge {
    pub event: Term,
    /// The variable for the history up to and including the event.
    pub history: Term,
    pub goals: Vec<Term>,
    pub value: Term,
    pub span: Span,
}

impl Simulation {
    /// Hands over the index and the value of each gauge that the latest event gives a value.
    #[inline]
    pub fn read_gauges(&mut self, mut take: impl FnMut(usize, f64)) -> Result<(), Failure> {
        self.finish_changes()?;
        let (length, Simulation { model, state }) = (self.len(), self);
        let (run, gauges) = (&mut state.run, &model.handlers[state.kind].gauges);
        if gauges.is_empty() {
            return Ok(());
        }
        let mark = run.machine.heap.mark();
        let read = gauges.iter().try_for_each(|&index| {
            let ((procedure, span), mut first) = (&model.compiled_gauges[index], None);
            let solved = run.solve(model, procedure, |run, [value, ..], _| {
                first = first.or_else(|| {
                    value.as_exact_f64().or_else(|| Some(run.machine.heap.as_number(value)?.to_f64()))
                });
                Ok(())
            });
            first.into_iter().for_each(|value| take(index, value));
            solved.map_err(|error| run.failure(model, &error, *span, Some(length - 1)))
        });
        run.machine.heap.release(mark);
        read
    }
}
