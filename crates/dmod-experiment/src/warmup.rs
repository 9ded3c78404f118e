//! Chooses a warm-up by the marginal standard error rule: White, Cobb and Spratt, "A comparison of five steady-state
//! truncation heuristics for simulation", 2000.

use std::ops::Range;

use dmod_syntax::{Term, standard_order};
use serde::{Deserialize, Serialize};

use crate::pilot::{Course, PILOTS};
use crate::statistics::Moments;
use crate::text::rounded;

/// The rule is erratic when only a few batches are left.
const LEAST_LEFT: usize = 5;
/// With ten pilots, this many half-widths of a 95% interval make one of 99%.
const SURE: f64 = 1.44;
/// A smaller change than this share of a measure's level is no drift.
const NOTABLE: f64 = 0.05;

/// What the pilot runs of an experiment have shown.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settling {
    /// Nothing if no warm-up is needed.
    pub warmup: Option<f64>,
    /// The measure that has decided it.
    pub slowest: Option<String>,
    pub drifts: Vec<Drift>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drift {
    pub scenario: usize,
    pub measure: String,
    /// Its level in the second quarter of the runs, and in the last.
    pub levels: [f64; 2],
}

impl Settling {
    /// The longest warm-up that any measure needs in any scenario. One that never settles has no say.
    pub fn of(pilots: &[Course], counts: impl Fn(&Term) -> bool) -> Settling {
        let mut settling = Settling::default();
        for (scenario, runs) in pilots.chunks(PILOTS).enumerate() {
            let mut names: Vec<&Term> =
                runs.iter().flat_map(|run| run.totals.keys()).filter(|name| counts(name)).collect();
            names.sort_by(|a, b| standard_order(a, b));
            names.dedup();
            for name in names {
                settling.add(scenario, &Series { runs, name });
            }
        }
        settling
    }

    fn add(&mut self, scenario: usize, series: &Series<'_>) {
        let length = series.length();
        let (batches, means): (Vec<usize>, Vec<f64>) = (0..length)
            .filter_map(|batch| Some((batch, series.level(series.runs, batch..batch + 1)?)))
            .unzip();
        let half = batches.partition_point(|&batch| batch <= length / 2);
        if truncation(&means, means.len()) >= half
            && let Some(levels) = series.drift()
        {
            return self.drifts.push(Drift {
                scenario,
                measure: series.name.with_blanks().to_string(),
                levels,
            });
        }
        let cut = truncation(&means, half);
        let time = (cut > 0).then(|| series.runs[0].time(batches[cut]));
        // A time that is shown in full can be given to a later command.
        let time = time.map(|time| format!("{time:.11e}").parse().unwrap_or(time));
        if time > self.warmup {
            self.warmup = time;
            self.slowest = Some(series.name.with_blanks().to_string());
        }
    }

    pub fn note(&self) -> String {
        match self.warmup.zip(self.slowest.as_ref()) {
            Some((time, slowest)) => {
                format!("The warm-up is {time}, by MSER-5 on {PILOTS} pilot runs; `{slowest}` settles last.")
            }
            None => format!("There is no warm-up, by MSER-5 on {PILOTS} pilot runs."),
        }
    }
}

impl Drift {
    /// `settings` says which scenario it is of.
    pub fn message(&self, settings: &str) -> String {
        let [early, late] = self.levels.map(rounded);
        format!(
            "`{}` is still drifting at the end{settings}: from {early} in the second quarter of the runs to {late} in the last",
            self.measure
        )
    }
}

/// One measure in the pilot runs of one scenario.
struct Series<'a> {
    runs: &'a [Course],
    name: &'a Term,
}

impl Series<'_> {
    /// How many batches all the runs have.
    fn length(&self) -> usize {
        self.runs.iter().map(|run| run.batches).min().unwrap_or(0)
    }

    /// Over some batches of some runs together. Nothing if they have no observation.
    fn level(&self, runs: &[Course], batches: Range<usize>) -> Option<f64> {
        let (mut total, mut weight) = (0.0, 0.0);
        for totals in runs.iter().filter_map(|run| run.totals.get(self.name)) {
            total += totals[batches.end].0 - totals[batches.start].0;
            weight += totals[batches.end].1 - totals[batches.start].1;
        }
        Some(total / weight).filter(|level| weight > 0.0 && level.is_finite())
    }

    /// Its levels in the second and the last quarter, if the runs agree that those differ.
    fn drift(&self) -> Option<[f64; 2]> {
        let length = self.length();
        let levels = |runs| {
            Some([self.level(runs, length / 4..length / 2)?, self.level(runs, length * 3 / 4..length)?])
        };
        let changes: Moments =
            self.runs.chunks(1).filter_map(levels).map(|[early, late]| late - early).collect();
        let (change, spread) = changes.interval().mean.zip(changes.interval().half_width)?;
        levels(self.runs).filter(|[early, _]| change.abs() > (SURE * spread).max(NOTABLE * early.abs()))
    }
}

/// How many of the first values to drop, fewer than `limit`, so that the mean of the rest has the least standard error.
fn truncation(values: &[f64], limit: usize) -> usize {
    let error = |cut: usize| {
        let rest = &values[cut..];
        let count = rest.len() as f64;
        let mean = rest.iter().sum::<f64>() / count;
        let squares: f64 = rest.iter().map(|value| (value - mean).powi(2)).sum();
        // What is constant but for rounding has settled.
        if squares <= 1e-18 * mean * mean * count { 0.0 } else { squares / (count * count) }
    };
    let cuts = 0..limit.min((values.len() + 1).saturating_sub(LEAST_LEFT));
    cuts.map(|cut| (cut, error(cut))).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |least| least.0)
}
