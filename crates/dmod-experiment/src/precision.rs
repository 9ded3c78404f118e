//! When an experiment has had enough replications.

use crate::meter::Observations;
use crate::shard::Shard;
use crate::statistics::{Interval, Moments};

/// In a model that draws, a measure that has not varied is believed only after this many replications. What
/// happens in one run of a hundred has then been seen with a probability of 95%.
pub const CONSTANT_REPLICATIONS: usize = 300;

/// A spread of no more than this share of the mean is taken for rounding.
const ROUNDING: f64 = 1e-12;

/// The widest interval that is wanted of each measure.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// How far it may reach to either side, as a share of the mean.
    pub share: f64,
    pub model_draws: bool,
}

/// Whether there were no observations, or several that were all equal.
pub fn unvaried(interval: &Interval) -> bool {
    interval.mean.is_none_or(|mean| interval.half_width.is_some_and(|half| half <= ROUNDING * mean.abs()))
}

impl Precision {
    /// The least number of the shard's replications, from `least` on, with which every measure is precise enough.
    pub fn first_reached(self, shard: &Shard, least: usize) -> Option<usize> {
        let mut all = vec![Moments::default(); shard.design.scenarios.len() * shard.design.measures.len()];
        for (count, row) in (1..).zip(&shard.observations) {
            add_row(&mut all, row);
            if count >= least && all.iter().all(|moments| self.is_reached(&moments.interval(), count)) {
                return Some(count);
            }
        }
        None
    }

    fn is_reached(self, interval: &Interval, replications: usize) -> bool {
        if unvaried(interval) {
            return !self.model_draws || replications >= CONSTANT_REPLICATIONS;
        }
        interval.mean.zip(interval.half_width).is_some_and(|(mean, half)| half <= self.share * mean.abs())
    }
}

fn add_row(all: &mut [Moments], row: &[Observations]) {
    for (moments, value) in all.iter_mut().zip(row.iter().flatten()) {
        if let Some(value) = *value {
            moments.add(value);
        }
    }
}
