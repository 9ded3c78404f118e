//! Following parameters through a run.

use dmod_syntax::Term as Tree;

use crate::{Diagnostic, Error, Result, Simulation, Term};

/// The watched values at the end of an instant.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The time of the instant.
    pub time: Term,
    /// One for each parameter, unless it has no value yet.
    pub values: Vec<Option<Term>>,
}

/// Runs a simulation, and yields a row for its first instant and for each that ends with different values.
///
/// ```
/// let program = dmod::Program::from_text(
///     "initial(tick(0)). until(5). initially(half, 0).
///      tick(T) causes tick(T+1).
///      tick(T) sets half = T // 2.",
/// )?;
/// let mut simulation = program.simulation(&dmod::Frame::new());
/// let rows = simulation.watch(&["half".into()])?.collect::<dmod::Result<Vec<_>>>()?;
/// assert_eq!(rows.iter().map(|row| row.time.to_string()).collect::<Vec<_>>(), ["0", "2", "4"]);
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct Watch<'a> {
    simulation: &'a mut Simulation,
    inner: dmod_inquiry::Watch,
    finished: bool,
}

impl Simulation {
    /// Follows some parameters from the next event on.
    pub fn watch(&mut self, parameters: &[Term]) -> Result<Watch<'_>> {
        parameters.iter().try_for_each(|parameter| self.check_parameter(parameter))?;
        let names: Vec<Tree> = parameters.iter().map(|parameter| parameter.0.clone()).collect();
        let inner = dmod_inquiry::Watch::new(&mut self.run, &names);
        Ok(Watch { inner: self.checked(inner)?, simulation: self, finished: false })
    }
}

impl Watch<'_> {
    /// Runs to the end or, with `is_paused`, until there is a new row. Says whether it has stopped at one.
    fn advance(&mut self, is_paused: bool) -> Result<bool> {
        if self.finished {
            return Ok(false);
        }
        let Watch { simulation, inner, .. } = self;
        inner.pauses = is_paused;
        let stopped = simulation.run_observed(inner);
        self.finished = !matches!(stopped, Ok(None));
        Ok(stopped?.is_none() || self.inner.finish(&self.simulation.run))
    }

    fn row(&self) -> Option<Row> {
        let run = &self.simulation.run;
        let (time, values) = self.inner.row(run)?;
        Some(Row { time: Term(time), values: values.into_iter().map(|value| value.map(Term)).collect() })
    }

    /// As [`Simulation::take_warnings`].
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.simulation.take_warnings()
    }

    /// Runs to the end without building each row. Gives the last row, and the error if one ended the run.
    pub fn finish(mut self) -> (Option<Row>, Option<Error>) {
        let error = self.advance(false).err();
        (self.row(), error)
    }
}

impl Iterator for Watch<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        self.advance(true).map(|is_new| self.row().filter(|_| is_new)).transpose()
    }
}
