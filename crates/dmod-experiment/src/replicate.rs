//! Runs replications on all cores, with results that do not depend on how they are shared out.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use dmod_history::{Failure, Run, Topic, Warning};
use dmod_syntax::{Name, Span};
use rayon::prelude::*;

use crate::measure::Measure;
use crate::meter::{Meter, Outcome};

/// One replication of one scenario.
#[derive(Clone, Copy)]
pub struct Trial {
    pub replication: u64,
    pub scenario: usize,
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
    ending: &[(Name, Span)],
    warmup: f64,
    jobs: usize,
    start: &(dyn Fn(Trial) -> Run + Sync),
    done: &(dyn Fn() + Sync),
) -> Result<Vec<Outcome>, Trouble> {
    let wordings = Wordings::default();
    share_out(trials, jobs, done, |index, is_wanted| {
        let mut run = start(trials[index]);
        let outcome =
            Meter::new(&mut run, measures, warmup, || is_wanted.now())?.measure(&mut run, ending)?;
        let warnings = run.take_warnings().into_iter().map(|warning| wordings.share(index, warning));
        Ok(Outcome { warnings: warnings.collect(), ..outcome })
    })
}

/// Whether the result of a trial is still wanted. Trials before a failed one go on, so that the failure reported is always
/// the same.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    index: usize,
    give_up_from: &'a AtomicUsize,
}

impl Wanted<'_> {
    #[inline(always)]
    pub fn now(self) -> bool {
        self.index < self.give_up_from.load(Ordering::Relaxed)
    }
}

/// Does the work of each trial, given its index.
pub(crate) fn share_out<T: Default + Send>(
    trials: &[Trial],
    jobs: usize,
    done: &(dyn Fn() + Sync),
    work: impl Fn(usize, Wanted<'_>) -> Result<T, Failure> + Sync,
) -> Result<Vec<T>, Trouble> {
    let give_up_from = AtomicUsize::new(usize::MAX);
    let try_one = |(index, &trial): (usize, &Trial)| {
        let is_wanted = Wanted { index, give_up_from: &give_up_from };
        let outcome = if is_wanted.now() { work(index, is_wanted) } else { Ok(T::default()) };
        if let Err(failure) = &outcome {
            let first = if matches!(failure, Failure::Interrupted) { 0 } else { index };
            give_up_from.fetch_min(first, Ordering::Relaxed);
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
