//! The measures of one run.

use std::sync::Arc;

use dmod_history::{Failure, Observer, Run, StopReason, Warning};
use dmod_syntax::{Diagnostic, Name, Number, Span, Term};

use crate::automatic::{Automatics, Recorded};
use crate::measure::{Measure, Source};
use crate::tally::Tally;

/// One value for each measure, where it had any observation.
pub type Observations = Vec<Option<f64>>;

/// What one trial came to.
#[derive(Default)]
pub struct Outcome {
    pub observations: Observations,
    pub records: Vec<Recorded>,
    /// Each measure of waits whose queue was not empty at the end, with its length then.
    pub still_waiting: Vec<(usize, u64)>,
    /// The first trial that has a warning gives it in its own words. A later one may share those.
    pub warnings: Vec<Arc<Warning>>,
}

pub(crate) struct Meter<'a, F> {
    measures: &'a [Measure],
    /// One for each monitor, with its place among the measures.
    tallies: Vec<(usize, Tally)>,
    automatic: Automatics,
    /// The run stops once its result is no longer wanted.
    is_wanted: F,
}

/// The time to which the measures of a run that has stopped are taken.
pub(crate) fn end_of(run: &Run, reason: StopReason) -> f64 {
    let until = run.until().as_ref().map(Number::to_f64);
    until.filter(|until| until.is_finite() && reason != StopReason::MaxEvents).unwrap_or(run.rounded_now())
}

impl<'a, F: Fn() -> bool> Meter<'a, F> {
    pub fn new(run: &mut Run, measures: &'a [Measure], warmup: f64, is_wanted: F) -> Result<Self, Failure> {
        let mut tallies = Vec::new();
        for (index, measure) in measures.iter().enumerate() {
            if let Source::Monitored(statistic, _) = measure.source {
                tallies.push((index, Tally::new(statistic, warmup)));
            }
        }
        Ok(Meter { measures, tallies, automatic: Automatics::new(run, measures, warmup)?, is_wanted })
    }

    /// Makes the first event occur, or says why none does.
    pub fn begin(&mut self, run: &mut Run) -> Result<Option<StopReason>, Failure> {
        if let Some(reason) = run.step(None)? {
            return Ok(Some(reason));
        }
        run.finish_changes()?;
        self.automatic.start(run, run.rounded_now())?;
        self.observe(run).map(|_| None)
    }

    /// For each measure and each record, by its name, a total up to a time and what that is divided by.
    pub fn so_far(&self, time: f64, run: &Run) -> Vec<(Term, (f64, f64))> {
        let declared = self.tallies.iter().map(|(index, tally)| (*index, tally.so_far(time)));
        let named = declared
            .chain(self.automatic.so_far(time))
            .map(|(index, own)| (self.measures[index].name.clone(), own));
        let records = self.automatic.recorded_so_far(time, run);
        named.chain(records.filter(|record| self.measures.iter().all(|own| own.name != record.0))).collect()
    }

    /// Follows a run from its start to its end. `ending` has the processes whose entities are meant to end.
    pub fn measure(mut self, run: &mut Run, ending: &[(Name, Span)]) -> Result<Outcome, Failure> {
        let reason = match self.begin(run)? {
            None => run.advance(None, &mut self)?,
            reason => reason,
        };
        let Some(end) = reason.map(|reason| end_of(run, reason)) else { return Ok(Outcome::default()) };
        let Meter { measures, tallies, automatic, .. } = self;
        let mut observations = vec![None; measures.len()];
        for (index, tally) in tallies {
            observations[index] = tally.finish(end);
        }
        automatic.backlog.warn(ending, run);
        let still_waiting = automatic.still_waiting(run)?;
        let records = automatic.finish(end, &mut observations, run)?;
        crate::ratio::fill_in(measures, &mut observations, &records);
        if let Some(index) =
            observations.iter().position(|value| value.is_some_and(|value| !value.is_finite()))
        {
            let Measure { name, span, .. } = &measures[index];
            return Err(Diagnostic::error(*span, format!("the measure `{name}` is not finite")).into());
        }
        if reason == Some(StopReason::Complete) {
            run.warn(dmod_inquiry::warning_of_deadlock(run));
        }
        Ok(Outcome { observations, records, still_waiting, warnings: Vec::new() })
    }
}

impl<F: Fn() -> bool> Observer for Meter<'_, F> {
    const MINDS_TIME: bool = false;

    #[inline(always)]
    fn observe(&mut self, run: &mut Run) -> Result<bool, Failure> {
        let now = run.rounded_now();
        run.read_monitors(|index, value| self.tallies[index].1.observe(now, value))?;
        self.automatic.observe(run, now)?;
        Ok((self.is_wanted)())
    }
}
