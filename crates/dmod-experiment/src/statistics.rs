//! Means with Student-t intervals.

use crate::student::critical_value;

/// A sample's size, mean and spread, by Welford's method.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    count: usize,
    mean: f64,
    squares: f64,
}

/// A mean over replications, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// How many replications had an observation.
    pub count: usize,
    /// Nothing if none had.
    pub mean: Option<f64>,
    /// How far the interval reaches on either side. That takes two replications.
    pub half_width: Option<f64>,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let deviation = value - self.mean;
        self.mean += deviation / self.count as f64;
        self.squares += deviation * (value - self.mean);
    }

    pub fn interval(&self) -> Interval {
        let count = self.count as f64;
        let half_width = (self.count > 1)
            .then(|| critical_value(self.count - 1) * (self.squares / (count - 1.0) / count).sqrt());
        Interval { count: self.count, mean: (self.count > 0).then_some(self.mean), half_width }
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Moments {
        let mut moments = Moments::default();
        for value in values {
            moments.add(value);
        }
        moments
    }
}

impl Interval {
    /// The two ends.
    pub fn bounds(&self) -> Option<[f64; 2]> {
        self.mean.zip(self.half_width).map(|(mean, half)| [mean - half, mean + half])
    }
}
