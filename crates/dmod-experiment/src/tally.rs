//! One measure over one replication.

use crate::measure::Statistic;

pub(crate) struct Tally {
    statistic: Statistic,
    warmup: f64,
    /// For a quantity over time: its value, and since when it has had that.
    present: Option<(f64, f64)>,
    maximum: Option<f64>,
    sum: f64,
    /// How much time or how many events `sum` covers.
    weight: f64,
    samples: Vec<f64>,
}

impl Tally {
    pub fn new(statistic: Statistic, warmup: f64) -> Tally {
        Tally { statistic, warmup, present: None, maximum: None, sum: 0.0, weight: 0.0, samples: Vec::new() }
    }

    #[inline]
    pub fn observe(&mut self, time: f64, value: f64) {
        match self.statistic {
            Statistic::TimeAverage | Statistic::Integral | Statistic::Maximum | Statistic::Final => {
                self.hold_until(time);
                self.present = Some((value, time));
            }
            _ if time < self.warmup => {}
            Statistic::Quantile(_) => self.samples.push(value),
            _ => (self.sum, self.weight) = (self.sum + value, self.weight + 1.0),
        }
    }

    /// Adds to a value that was observed at this time.
    pub fn amend(&mut self, time: f64, more: f64) {
        if time >= self.warmup {
            self.sum += more;
        }
    }

    /// Counts the present value for the time that it has lasted. One that lasts no time does not count.
    #[inline]
    fn hold_until(&mut self, time: f64) {
        if let Some((value, since)) = self.present.filter(|present| time > present.1.max(self.warmup)) {
            let duration = time - since.max(self.warmup);
            (self.sum, self.weight) = (self.sum + value * duration, self.weight + duration);
            self.maximum = Some(self.maximum.map_or(value, |maximum| maximum.max(value)));
        }
    }

    /// The result for a run that ended at `end`, unless nothing was observed.
    pub fn finish(mut self, end: f64) -> Option<f64> {
        self.hold_until(end);
        let last = self.present.map(|present| present.0);
        let result = match self.statistic {
            Statistic::TimeAverage | Statistic::Mean => (self.weight > 0.0).then(|| self.sum / self.weight),
            Statistic::Maximum => self.maximum.into_iter().chain(last).reduce(f64::max),
            Statistic::Integral => Some(self.sum),
            Statistic::Final => last,
            Statistic::Count => Some(self.weight),
            Statistic::Quantile(share) => quantile(&mut self.samples, share),
        };
        result.filter(|_| end >= self.warmup)
    }
}

/// Interpolates between order statistics, as R and NumPy do by default.
fn quantile(samples: &mut [f64], share: f64) -> Option<f64> {
    let place = share * samples.len().checked_sub(1)? as f64;
    let (_, &mut low, above) = samples.select_nth_unstable_by(place as usize, f64::total_cmp);
    let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
    Some(low + (high - low) * place.fract())
}
