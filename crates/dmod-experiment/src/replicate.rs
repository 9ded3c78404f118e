//! Runs replications on all cores, with results that do not depend on how they are shared out.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use dmod_history::{Failure, Observer, Run, StopReason, Topic, Warning};
use dmod_syntax::{Diagnostic, Number, Span};
use rayon::prelude::*;

use crate::automatic::{Automatics, Recorded};
use crate::measure::{Measure, Source};
use crate::tally::Tally;

/// One value for each measure, where it had any observation.
pub type Observations = Vec<Option<f64>>;

/// One replication of one scenario.
#[derive(Clone, Copy)]
pub struct Trial {
    pub replication: u64,
    pub scenario: usize,
}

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

/// Keeps ten million trials with one warning from holding as many copies of it.
#[derive(Default)]
struct Wordings(Mutex<HashMap<Topic, (usize, Arc<Warning>)>>);

impl Wordings {
    fn share(&self, trial: usize, warning: Warning) -> Arc<Warning> {
        let mut earliest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match earliest.get(&warning.topic) {
            Some((first, shared)) if *first < trial => shared.clone(),
            _ => {
                let own = Arc::new(warning);
                earliest.insert(own.topic, (trial, own.clone()));
                own
            }
        }
    }
}

/// The first trial that failed, and how.
pub struct Trouble(pub Trial, pub Failure);

/// Runs each trial on the run that `start` makes for it, and calls `done` after each.
pub fn replicate(
    trials: &[Trial],
    measures: &[Measure],
    warmup: f64,
    jobs: usize,
    start: &(dyn Fn(Trial) -> Run + Sync),
    done: &(dyn Fn() + Sync),
) -> Result<Vec<Outcome>, Trouble> {
    // Trials before a failed one go on, so that the failure reported is always the same.
    let give_up_from = AtomicUsize::new(usize::MAX);
    let wordings = Wordings::default();
    let try_one = |(index, &trial): (usize, &Trial)| {
        let is_wanted = || index < give_up_from.load(Ordering::Relaxed);
        let mut outcome = Ok(Outcome::default());
        if is_wanted() {
            let mut run = start(trial);
            outcome = observe(&mut run, measures, warmup, is_wanted).map(|outcome| {
                let warnings = run.take_warnings().into_iter().map(|warning| wordings.share(index, warning));
                Outcome { warnings: warnings.collect(), ..outcome }
            });
        }
        if let Err(failure) = &outcome {
            give_up_from.fetch_min(
                if matches!(failure, Failure::Interrupted) { 0 } else { index },
                Ordering::Relaxed,
            );
        }
        done();
        outcome.map_err(|failure| Trouble(trial, failure))
    };
    let outcomes: Vec<_> =
        match rayon::ThreadPoolBuilder::new().num_threads(jobs.min(trials.len())).stack_size(8 << 20).build()
        {
            Ok(pool) => pool.install(|| trials.par_iter().with_max_len(1).enumerate().map(try_one).collect()),
            Err(_) => trials.iter().enumerate().map(try_one).collect(),
        };
    outcomes.into_iter().collect()
}

/// The measures of one run.
struct Meter<F> {
    /// One for each monitor, with its place among the measures.
    tallies: Vec<(usize, Tally)>,
    automatic: Automatics,
    is_wanted: F,
}

impl<F: Fn() -> bool> Meter<F> {
    /// Runs to the end, unless the result is no longer wanted.
    fn follow(&mut self, run: &mut Run) -> Result<Option<StopReason>, Failure> {
        if let Some(reason) = run.step(None)? {
            return Ok(Some(reason));
        }
        run.finish_changes()?;
        self.automatic.start(run, run.rounded_now())?;
        self.observe(run)?;
        run.advance(None, self)
    }
}

impl<F: Fn() -> bool> Observer for Meter<F> {
    const MINDS_TIME: bool = false;

    #[inline(always)]
    fn observe(&mut self, run: &mut Run) -> Result<bool, Failure> {
        let now = run.rounded_now();
        run.read_monitors(|index, value| self.tallies[index].1.observe(now, value))?;
        self.automatic.observe(run, now)?;
        Ok((self.is_wanted)())
    }
}

fn observe(
    run: &mut Run,
    measures: &[Measure],
    warmup: f64,
    is_wanted: impl Fn() -> bool,
) -> Result<Outcome, Failure> {
    let mut tallies = Vec::new();
    for (index, measure) in measures.iter().enumerate() {
        if let Source::Monitored(statistic, _) = measure.source {
            tallies.push((index, Tally::new(statistic, warmup)));
        }
    }
    let automatic = Automatics::new(run, measures, warmup)?;
    let mut meter = Meter { tallies, automatic, is_wanted };
    let Some(reason) = meter.follow(run)? else { return Ok(Outcome::default()) };
    let Meter { tallies, automatic, .. } = meter;
    let until = run
        .until()
        .as_ref()
        .map(Number::to_f64)
        .filter(|until| until.is_finite() && reason != StopReason::MaxEvents);
    let end = until.unwrap_or(run.rounded_now());
    let mut observations = vec![None; measures.len()];
    for (index, tally) in tallies {
        observations[index] = tally.finish(end);
    }
    let still_waiting = automatic.still_waiting(run)?;
    let records = automatic.finish(end, &mut observations, run)?;
    if let Some(index) = observations.iter().position(|value| value.is_some_and(|value| !value.is_finite())) {
        let span = measures[index].monitor().map_or(Span::NONE, |monitor| monitor.span);
        return Err(
            Diagnostic::error(span, format!("the measure `{}` is not finite", measures[index].name)).into()
        );
    }
    Ok(Outcome { observations, records, still_waiting, warnings: Vec::new() })
}
