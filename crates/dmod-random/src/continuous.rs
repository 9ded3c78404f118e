//! The continuous samplers. Where a step of the plain formula would overflow or underflow though the value does
//! not, each takes another way: scaling by a power of two, which is exact, or logarithms.

use std::f64::consts::TAU;

use libm::{cos, exp, log, log1p, pow, scalbn};

use crate::stream::Stream;

/// A power of two that brings a size to where it can be squared.
pub(crate) fn scale_for(size: f64) -> f64 {
    match size {
        1e140.. => scalbn(1.0, -600),
        ..1e-140 => scalbn(1.0, 600),
        _ => 1.0,
    }
}

/// With mean 1.
#[inline]
pub(crate) fn exponential(stream: &mut Stream) -> f64 {
    -log(1.0 - stream.unit())
}

/// Standard, by Box and Muller's method.
pub(crate) fn normal(stream: &mut Stream) -> f64 {
    (2.0 * exponential(stream)).sqrt() * cos(TAU * stream.unit())
}

/// `mean + deviation * score`
#[inline]
pub(crate) fn shifted(mean: f64, deviation: f64, score: f64) -> f64 {
    let value = mean + deviation * score;
    if value.is_finite() { value } else { 2.0 * (mean / 2.0 + deviation / 2.0 * score) }
}

/// The mean and the standard deviation of the logarithm of a lognormal variate with these moments.
pub(crate) fn log_moments(mean: f64, deviation: f64) -> (f64, f64) {
    let square = (deviation / mean) * (deviation / mean);
    let variance = if square.is_finite() { log1p(square) } else { 2.0 * (log(deviation) - log(mean)) };
    (log(mean) - variance / 2.0, variance.sqrt())
}

pub(crate) fn lognormal_moments(mean: f64, deviation: f64, score: f64) -> f64 {
    let (mu, sigma) = log_moments(mean, deviation);
    if sigma == 0.0 { mean } else { exp(mu + sigma * score) }
}

#[inline]
pub(crate) fn uniform(low: f64, high: f64, unit: f64) -> f64 {
    let width = high - low;
    if width.is_finite() { low + width * unit } else { low * (1.0 - unit) + high * unit }
}

pub(crate) fn triangular(low: f64, mode: f64, high: f64, unit: f64) -> f64 {
    let scale = scale_for(low.abs().max(high.abs()));
    let [low, mode, high] = [low, mode, high].map(|point| point * scale);
    let width = high - low;
    let value = if unit * width < mode - low {
        low + (unit * width * (mode - low)).sqrt()
    } else {
        high - ((1.0 - unit) * width * (high - mode)).sqrt()
    };
    value / scale
}

pub(crate) fn erlang(phases: f64, mean: f64, stream: &mut Stream) -> f64 {
    let scale = mean / phases;
    let logarithm = log_gamma(phases, stream);
    if scale.is_normal() { scale * exp(logarithm) } else { mean * (exp(logarithm) / phases) }
}

pub(crate) fn gamma(shape: f64, scale: f64, stream: &mut Stream) -> f64 {
    let logarithm = log_gamma(shape, stream);
    let standard = exp(logarithm);
    if standard.is_normal() { scale * standard } else { exp(log(scale) + logarithm) }
}

pub(crate) fn weibull(shape: f64, scale: f64, stream: &mut Stream) -> f64 {
    let base = exponential(stream);
    let standard = pow(base, 1.0 / shape);
    if standard.is_normal() { scale * standard } else { exp(log(scale) + log(base) / shape) }
}

pub(crate) fn beta(a: f64, b: f64, stream: &mut Stream) -> f64 {
    let (x, x_drop) = gamma_parts(a, stream);
    let (y, y_drop) = gamma_parts(b, stream);
    let log_odds = (y - y_drop / b) - (x - x_drop / a);
    if log_odds.is_nan() {
        // Both logarithms have overflowed, so one variate is all of the sum.
        return f64::from(x_drop * (b / a) < y_drop);
    }
    let odds = exp(log_odds);
    if odds.is_finite() { 1.0 / (1.0 + odds) } else { exp(-log_odds) }
}

/// The logarithm of a gamma variate, which for a small shape would itself underflow.
pub(crate) fn log_gamma(shape: f64, stream: &mut Stream) -> f64 {
    let (logarithm, drop) = gamma_parts(shape, stream);
    logarithm - drop / shape
}

/// That logarithm is the first number, less the second over the shape. Marsaglia and Tsang's method.
fn gamma_parts(shape: f64, stream: &mut Stream) -> (f64, f64) {
    if shape < 1.0 {
        return (log_gamma(shape + 1.0, stream), exponential(stream));
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let x = normal(stream);
        let t = x / (9.0 * d).sqrt();
        // With v = (1 + t)^3, written so that no precision is lost when the shape is large.
        let log_v = 3.0 * log1p(t);
        let v_less_one = t * (3.0 + t * (3.0 + t));
        if t > -1.0 && -exponential(stream) < 0.5 * x * x + d * (log_v - v_less_one) {
            return (log(d) + log_v, 0.0);
        }
    }
}
