//! A distribution on condition that its draw lies between two bounds.
//!
//! Draws are repeated until one does. So under common random numbers, a draw that is within the bounds is the one that
//! would have been made without them. Bounds that leave little probability need a method of their own.

use dmod_syntax::Number;
use libm::{exp, expm1, log, log1p, pow};

use crate::continuous::{exponential, log_moments, normal, uniform};
use crate::distribution::{Distribution, Shape};
use crate::stream::Stream;

/// After so many draws outside the bounds, a shape's own method takes over, if it has one.
const FIRST_TRIES: usize = 32;
const MOST_TRIES: usize = 1_000_000;

/// Both ends are included.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Bounds {
    pub low: Number,
    pub high: Number,
}

pub(crate) fn is_at_most(a: &Number, b: &Number) -> bool {
    a.compare(b).is_some_and(|order| order.is_le())
}

impl Bounds {
    pub fn contain(&self, value: &Number) -> bool {
        is_at_most(&self.low, value) && is_at_most(value, &self.high)
    }

    pub fn within(self, other: Bounds) -> Bounds {
        Bounds {
            low: if is_at_most(&self.low, &other.low) { other.low } else { self.low },
            high: if is_at_most(&other.high, &self.high) { other.high } else { self.high },
        }
    }

    /// The least and the greatest of a range of integers that lie within them.
    pub fn clip(&self, low: i64, high: i64) -> Option<[i64; 2]> {
        let first_where = |holds: &dyn Fn(Number) -> bool| {
            let (mut from, mut to) = (i128::from(low), i128::from(high) + 1);
            while from < to {
                let middle = (from + to) >> 1;
                if holds(Number::Int(middle as i64)) { to = middle } else { from = middle + 1 }
            }
            from
        };
        let first = first_where(&|value| is_at_most(&self.low, &value));
        let end = first_where(&|value| !is_at_most(&value, &self.high));
        (first < end).then(|| [first as i64, (end - 1) as i64])
    }

    /// Nothing if they leave too little probability to find a draw.
    pub fn draw(&self, distribution: &Distribution<'_>, stream: &mut Stream) -> Option<Number> {
        for tries in 0..MOST_TRIES {
            if tries == FIRST_TRIES
                && let Some(value) = self.draw_directly(distribution, stream)
            {
                return value.is_finite().then(|| value.into());
            } else if let Some(value) = distribution.draw(stream).filter(|value| self.contain(value)) {
                return Some(value);
            }
        }
        None
    }

    /// Nothing if the shape has no method of its own, and NaN if the bounds leave it no value.
    fn draw_directly(&self, distribution: &Distribution<'_>, stream: &mut Stream) -> Option<f64> {
        let [a, b, c] = distribution.floats;
        let [least, most] = match distribution.shape {
            Shape::Normal => [f64::MIN, f64::MAX],
            Shape::Uniform => [a, b],
            Shape::Triangular => [a, c],
            Shape::Exponential | Shape::Weibull => [0.0, f64::MAX],
            Shape::Lognormal | Shape::LognormalMoments => [f64::MIN_POSITIVE, f64::MAX],
            _ => return None,
        };
        let (low, high) = (self.low.to_f64().max(least), self.high.to_f64().min(most));
        if low > high {
            return Some(f64::NAN);
        }
        let logarithm = |(mu, sigma), stream| exp(normal_between(mu, sigma, log(low), log(high), stream));
        let value = match distribution.shape {
            Shape::Normal => normal_between(a, b, low, high, stream),
            Shape::Lognormal => logarithm((a, b), stream),
            Shape::LognormalMoments => logarithm(log_moments(a, b), stream),
            Shape::Uniform => uniform(low, high, stream.unit()),
            Shape::Triangular => triangular_between([a, b, c], low, high, stream),
            Shape::Exponential => low + a * exponential_below((high - low) / a, stream),
            _ => weibull_between(a, b, low, high, stream),
        };
        Some(value.clamp(low, high))
    }
}

/// With mean 1 but for its bound.
fn exponential_below(most: f64, stream: &mut Stream) -> f64 {
    -log1p(stream.unit() * expm1(-most))
}

fn weibull_between(shape: f64, scale: f64, low: f64, high: f64, stream: &mut Stream) -> f64 {
    let [start, end] = [low, high].map(|bound| pow(bound / scale, shape));
    if start.is_infinite() {
        return low;
    } else if end < f64::MIN_POSITIVE {
        // So near 0, the density is a power.
        let share = pow(low / high, shape);
        return if low == high { low } else { high * pow(uniform(share, 1.0, stream.unit()), 1.0 / shape) };
    }
    scale * pow(start + exponential_below(end - start, stream), 1.0 / shape)
}

/// At least half of the uniform draws are accepted.
fn triangular_between([start, mode, end]: [f64; 3], low: f64, high: f64, stream: &mut Stream) -> f64 {
    let height = |x: f64| match x {
        _ if x < mode => (x / 2.0 - start / 2.0) / (mode / 2.0 - start / 2.0),
        _ if x > mode => (end / 2.0 - x / 2.0) / (end / 2.0 - mode / 2.0),
        _ => 1.0,
    };
    let greatest = height(mode.clamp(low, high));
    loop {
        let value = uniform(low, high, stream.unit());
        if stream.unit() * greatest <= height(value) || !greatest.is_normal() {
            return value;
        }
    }
}

/// NaN if a deviation of 0 puts it outside the bounds.
fn normal_between(mean: f64, deviation: f64, low: f64, high: f64, stream: &mut Stream) -> f64 {
    let score = |bound: f64| (bound / 2.0 - mean / 2.0) / deviation * 2.0;
    let width = (high / 2.0 - low / 2.0) / deviation * 2.0;
    if deviation == 0.0 {
        return f64::NAN;
    } else if low >= mean {
        return low + deviation * excess(score(low), width, stream);
    } else if high <= mean {
        return high - deviation * excess(-score(high), width, stream);
    }
    let scores = score(low)..=score(high);
    loop {
        let found =
            if width > 2.0 { normal(stream) } else { uniform(score(low), score(high), stream.unit()) };
        if scores.contains(&found) && (width > 2.0 || exponential(stream) >= found * found / 2.0) {
            return mean + deviation * found;
        }
    }
}

/// How far a standard normal variate lies beyond `start`, which is not negative, given that this is at most `width`. By
/// rejection from an exponential distribution, as in Robert, "Simulation of truncated normal variables", 1995.
fn excess(start: f64, width: f64, stream: &mut Stream) -> f64 {
    let peak = 2.0 / (start + libm::hypot(start, 2.0));
    let rate = start + peak;
    if rate.is_infinite() {
        return 0.0;
    }
    loop {
        let found = exponential_below(rate * width, stream) / rate;
        if exponential(stream) >= (found - peak) * (found - peak) / 2.0 {
            return found;
        }
    }
}
