//! One measure over one replication.

use crate::measure::Statistic;

/// The integral of a quantity over the time since the warm-up.
#[derive(Clone, Copy)]
pub(crate) struct Integral {
    value: f64,
    /// How far it has been taken.
    since: f64,
    area: f64,
    duration: f64,
}

impl Integral {
    pub fn new(start: f64, value: f64) -> Integral {
        Integral { value, since: start, area: 0.0, duration: 0.0 }
    }

    /// Gives the quantity a new value. Gives back the old one, unless that has lasted no time.
    #[inline(always)]
    pub fn set(&mut self, time: f64, value: f64) -> Option<f64> {
        let old = std::mem::replace(&mut self.value, value);
        if time <= self.since {
            return None;
        }
        let duration = time - std::mem::replace(&mut self.since, time);
        self.area += old * duration;
        self.duration += duration;
        Some(old)
    }

    /// The area and the duration up to a time.
    pub fn until(mut self, end: f64) -> (f64, f64) {
        self.set(end, 0.0);
        (self.area, self.duration)
    }
}

pub(crate) struct Tally {
    statistic: Statistic,
    warmup: f64,
    /// For a quantity over time, once it has had a value.
    integral: Option<Integral>,
    maximum: Option<f64>,
    sum: f64,
    count: f64,
    samples: Vec<f64>,
}

impl Tally {
    pub fn new(statistic: Statistic, warmup: f64) -> Tally {
        Tally { statistic, warmup, integral: None, maximum: None, sum: 0.0, count: 0.0, samples: Vec::new() }
    }

    #[inline]
    pub fn observe(&mut self, time: f64, value: f64) {
        match self.statistic {
            Statistic::TimeAverage | Statistic::Maximum | Statistic::Final => self.set(time, value),
            _ if time < self.warmup => {}
            Statistic::Quantile(_) => {
                self.samples.push(value);
                self.add(time, value);
            }
            _ => self.add(time, value),
        }
    }

    /// The same for a mean or a count.
    #[inline(always)]
    pub fn add(&mut self, time: f64, value: f64) {
        if time >= self.warmup {
            self.sum += value;
            self.count += 1.0;
        }
    }

    /// Adds to a value that was observed at this time.
    pub fn amend(&mut self, time: f64, more: f64) {
        if time >= self.warmup {
            self.sum += more;
        }
    }

    /// A value that lasts no time does not count.
    fn set(&mut self, time: f64, value: f64) {
        let integral = self.integral.get_or_insert_with(|| Integral::new(time.max(self.warmup), value));
        if let Some(old) = integral.set(time, value) {
            self.maximum = Some(self.maximum.map_or(old, |maximum| maximum.max(old)));
        }
    }

    /// A total up to a time, and what that is divided by. So a count or a sum becomes a rate, a maximum a time average, and a
    /// quantile a mean. A final value has no such course.
    pub fn so_far(&self, time: f64) -> (f64, f64) {
        match self.statistic {
            Statistic::Final => (0.0, 0.0),
            Statistic::TimeAverage | Statistic::Maximum => {
                self.integral.map_or((0.0, 0.0), |own| own.until(time))
            }
            Statistic::Count => (self.count, time),
            Statistic::Sum => (self.sum, time),
            Statistic::Mean | Statistic::Quantile(_) => (self.sum, self.count),
        }
    }

    /// The result for a run that ended at `end`, unless nothing was observed.
    pub fn finish(mut self, end: f64) -> Option<f64> {
        let last = self.integral.map(|integral| integral.value);
        let (sum, weight) = self.integral.map_or((self.sum, self.count), |integral| integral.until(end));
        let result = match self.statistic {
            Statistic::TimeAverage | Statistic::Mean => (weight > 0.0).then(|| sum / weight),
            Statistic::Maximum => self.maximum.into_iter().chain(last).reduce(f64::max),
            Statistic::Final => last,
            Statistic::Count => Some(weight),
            Statistic::Sum => Some(sum),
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
