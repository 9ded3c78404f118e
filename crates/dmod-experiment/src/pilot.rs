//! Pilot runs, which show the course of each measure over time.

use dmod_history::{Failure, Observer, Run};
use dmod_syntax::Term;
use hashbrown::HashMap;

use crate::measure::Measure;
use crate::meter::{Meter, end_of};
use crate::replicate::{Trial, Trouble, Wanted, share_out};

/// For each scenario.
pub const PILOTS: usize = 10;
/// Beyond the replications of any experiment, so that the choice of a warm-up does not depend on what it is applied to.
const FIRST_PILOT: u64 = 1_000_000_001;
/// A run is cut into 500 equal slices, and MSER-5 looks only at batches of five.
pub(crate) const BATCHES: usize = 100;

/// A total, and what it is divided by.
pub(crate) type Total = (f64, f64);

/// One pilot run.
#[derive(Default)]
pub struct Course {
    pub(crate) start: f64,
    /// The duration of a batch.
    pub(crate) width: f64,
    /// For each measure, its total at the start and at the end of each batch.
    pub(crate) totals: HashMap<Term, Vec<Total>>,
    /// How many batches the run has lasted.
    pub(crate) batches: usize,
}

/// The pilot runs of each scenario in turn.
pub fn pilots(
    scenarios: usize,
    measures: &[Measure],
    jobs: usize,
    start: &(dyn Fn(Trial) -> Run + Sync),
    done: &(dyn Fn() + Sync),
) -> Result<Vec<Course>, Trouble> {
    let trial = |scenario, pilot| Trial { replication: FIRST_PILOT + pilot as u64, scenario };
    let firsts: Vec<Trial> = (0..scenarios).map(|scenario| trial(scenario, 0)).collect();
    let ends = share_out(&firsts, jobs, &|| (), |index, _| horizon(&mut start(firsts[index])))?;
    let trials: Vec<Trial> =
        (0..scenarios * PILOTS).map(|index| trial(index / PILOTS, index % PILOTS)).collect();
    share_out(&trials, jobs, done, |index, is_wanted| {
        follow(&mut start(trials[index]), measures, ends[index / PILOTS], is_wanted)
    })
}

/// The time limit, or else where this run ends.
fn horizon(run: &mut Run) -> Result<f64, Failure> {
    let reason = run.step(None)?;
    let until = run.until().map(|until| until.to_f64()).filter(|until| until.is_finite());
    match until.filter(|_| run.frame().max_events.is_none()) {
        Some(until) => Ok(until),
        None => reason.map_or_else(|| run.finish(None), Ok).map(|reason| end_of(run, reason)),
    }
}

fn follow(run: &mut Run, measures: &[Measure], end: f64, is_wanted: Wanted<'_>) -> Result<Course, Failure> {
    let mut meter = Meter::new(run, measures, f64::NEG_INFINITY, || is_wanted.now())?;
    if meter.begin(run)?.is_some() || end <= run.rounded_now() {
        return Ok(Course::default());
    }
    let start = run.rounded_now();
    let course = Course { start, width: (end - start) / BATCHES as f64, ..Course::default() };
    let mut pilot = Pilot { meter, course };
    pilot.read(0, run);
    if let Some(reason) = run.advance(None, &mut pilot)? {
        let own_end = end_of(run, reason);
        pilot.catch_up(if own_end >= end { f64::INFINITY } else { own_end }, run);
    }
    Ok(pilot.course)
}

struct Pilot<'a, F> {
    meter: Meter<'a, F>,
    course: Course,
}

impl Course {
    pub(crate) fn time(&self, batches: usize) -> f64 {
        self.start + self.width * batches as f64
    }
}

impl<F: Fn() -> bool> Pilot<'_, F> {
    fn read(&mut self, batches: usize, run: &Run) {
        for (name, total) in self.meter.so_far(self.course.time(batches), run) {
            self.course.totals.entry(name).or_insert_with(|| vec![(0.0, 0.0); BATCHES + 1])[batches] = total;
        }
        self.course.batches = batches;
    }

    /// Reads the totals at the end of each batch that is over by a time.
    fn catch_up(&mut self, time: f64, run: &Run) {
        while self.course.batches < BATCHES && self.course.time(self.course.batches + 1) <= time {
            self.read(self.course.batches + 1, run);
        }
    }
}

impl<F: Fn() -> bool> Observer for Pilot<'_, F> {
    const MINDS_TIME: bool = false;

    fn observe(&mut self, run: &mut Run) -> Result<bool, Failure> {
        self.catch_up(run.rounded_now(), run);
        self.meter.observe(run)
    }
}
