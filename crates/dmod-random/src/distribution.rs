//! The distributions. Where the inverse of the distribution function is cheap it is used, so that under common
//! random numbers a draw moves smoothly with its arguments.

use std::borrow::Cow;

use dmod_logic::{Cell, Heap};
use dmod_syntax::Number;
use libm::{exp, log1p};

use crate::continuous::{
    beta, erlang, exponential, gamma, log_gamma, lognormal_moments, normal, scale_for, shifted, triangular,
    uniform, weibull,
};
use crate::stream::Stream;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Exponential,
    Uniform,
    Normal,
    Lognormal,
    LognormalMoments,
    Triangular,
    Erlang,
    Gamma,
    Beta,
    Weibull,
    Integer,
    Bernoulli,
    Binomial,
    Geometric,
    Poisson,
    Discrete,
    Empirical,
    Truncated,
}

pub(crate) const NAMES: [(&str, usize, Shape); 18] = [
    ("exponential", 1, Shape::Exponential),
    ("uniform", 2, Shape::Uniform),
    ("normal", 2, Shape::Normal),
    ("lognormal", 2, Shape::Lognormal),
    ("lognormal_moments", 2, Shape::LognormalMoments),
    ("triangular", 3, Shape::Triangular),
    ("erlang", 2, Shape::Erlang),
    ("gamma", 2, Shape::Gamma),
    ("beta", 2, Shape::Beta),
    ("weibull", 2, Shape::Weibull),
    ("integer", 2, Shape::Integer),
    ("bernoulli", 1, Shape::Bernoulli),
    ("binomial", 2, Shape::Binomial),
    ("geometric", 1, Shape::Geometric),
    ("poisson", 1, Shape::Poisson),
    ("discrete", 1, Shape::Discrete),
    ("empirical", 1, Shape::Empirical),
    ("truncated", 3, Shape::Truncated),
];

pub fn is_distribution(name: &str, arity: usize) -> bool {
    Shape::named(name, arity).is_some()
}

/// How many arguments the distribution with a name takes.
pub fn distribution_arity(name: &str) -> Option<usize> {
    NAMES.iter().find(|known| known.0 == name).map(|known| known.1)
}

impl Shape {
    pub fn named(name: &str, arity: usize) -> Option<Shape> {
        NAMES.iter().find(|known| (known.1, known.0) == (arity, name)).map(|known| known.2)
    }

    /// What the arguments of a continuous distribution must be, and whether these finite ones are. Nothing for any other.
    #[inline(always)]
    fn requirement(self, [a, b, c]: [f64; 3], is_first_whole: bool) -> Option<(bool, &'static str)> {
        Some(match self {
            Shape::Exponential => (a > 0.0, "the mean must be positive"),
            Shape::Uniform => (a <= b, "the low end must not be above the high end"),
            Shape::Normal | Shape::Lognormal => (b >= 0.0, "the standard deviation must not be negative"),
            Shape::LognormalMoments => (
                a > 0.0 && b >= 0.0,
                "the mean must be positive, and the standard deviation must not be negative",
            ),
            Shape::Triangular => (a <= b && b <= c, "its arguments must be in order: low, mode, high"),
            Shape::Erlang => (
                is_first_whole && a >= 1.0 && b > 0.0,
                "it needs a whole number of phases and a positive mean",
            ),
            Shape::Gamma | Shape::Beta | Shape::Weibull => {
                (a > 0.0 && b > 0.0, "both arguments must be positive")
            }
            _ => return None,
        })
    }

    /// Nothing unless it is continuous, and allows these arguments, which are floats or small integers.
    #[inline(always)]
    pub fn continuous(self, arguments: &[Cell]) -> Option<Continuous> {
        let float = |argument: Cell| argument.as_exact_f64().filter(|float| float.is_finite());
        let floats = match *arguments {
            [a] => [float(a)?, 0.0, 0.0],
            [a, b] => [float(a)?, float(b)?, 0.0],
            [a, b, c] => [float(a)?, float(b)?, float(c)?],
            _ => return None,
        };
        let (is_allowed, _) = self.requirement(floats, arguments[0].as_float().is_none())?;
        is_allowed.then_some(Continuous { shape: self, floats })
    }
}

/// A continuous shape with arguments that it allows.
#[derive(Clone, Copy)]
pub struct Continuous {
    shape: Shape,
    floats: [f64; 3],
}

impl Continuous {
    /// It is infinite if the value is too large for a float.
    #[inline(always)]
    pub fn draw(&self, stream: &mut Stream) -> f64 {
        let [a, b, c] = self.floats;
        match self.shape {
            Shape::Exponential => a * exponential(stream),
            Shape::Uniform => uniform(a, b, stream.unit()),
            Shape::Normal => shifted(a, b, normal(stream)),
            Shape::Lognormal => exp(shifted(a, b, normal(stream))),
            Shape::LognormalMoments => lognormal_moments(a, b, normal(stream)),
            Shape::Triangular => triangular(a, b, c, stream.unit()),
            Shape::Erlang => erlang(a, b, stream),
            Shape::Gamma => gamma(a, b, stream),
            Shape::Beta => beta(a, b, stream),
            Shape::Weibull => weibull(a, b, stream),
            _ => f64::NAN,
        }
    }
}

/// Counts up to this size are exact in a float.
const MAX_COUNT: f64 = 1e15;
/// A count whose mean is no more than this is drawn by adding up its probabilities.
pub(crate) const SMALL_MEAN: f64 = 30.0;

/// A shape with arguments that it allows. Those of `Discrete` are its weights, and it draws an index.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution<'a> {
    pub(crate) shape: Shape,
    pub(crate) arguments: Cow<'a, [Number]>,
    pub(crate) floats: [f64; 3],
}

impl<'a> Distribution<'a> {
    /// Checks the arguments, or says what they must be.
    pub fn new(shape: Shape, arguments: Cow<'a, [Number]>) -> Result<Distribution<'a>, &'static str> {
        if !arguments.iter().all(|argument| argument.to_f64().is_finite()) {
            return Err("its arguments must be finite");
        }
        let float = |index: usize| arguments.get(index).map_or(0.0, Number::to_f64);
        let floats @ [a, b, _] = [float(0), float(1), float(2)];
        let is_whole = |index: usize| matches!(arguments.get(index), Some(Number::Int(_)));
        let is_probability = |p: f64| (0.0..=1.0).contains(&p);
        let (allowed, requirement) = shape.requirement(floats, is_whole(0)).unwrap_or_else(|| match shape {
            Shape::Integer => {
                let in_order = arguments[0].compare(&arguments[1]).is_some_and(|order| order.is_le());
                (
                    is_whole(0) && is_whole(1) && in_order,
                    "it needs two integers of up to 64 bits, the lower first",
                )
            }
            Shape::Bernoulli => (is_probability(a), "a probability must be from 0 to 1"),
            Shape::Binomial => (
                is_whole(0) && (0.0..=MAX_COUNT).contains(&a) && is_probability(b),
                "it needs a count up to 10^15 and a probability",
            ),
            Shape::Geometric => {
                ((1.0 / MAX_COUNT..=1.0).contains(&a), "the probability must be from 10^-15 to 1")
            }
            Shape::Poisson => ((0.0..=MAX_COUNT).contains(&a), "the mean must be from 0 to 10^15"),
            _ => (
                !arguments.iter().any(Number::is_negative)
                    && arguments.iter().any(|weight| weight.to_f64() > 0.0),
                "its weights must not be negative, nor all 0",
            ),
        });
        if allowed { Ok(Distribution { shape, arguments, floats }) } else { Err(requirement) }
    }

    #[inline(always)]
    pub fn as_continuous(&self) -> Option<Continuous> {
        self.shape
            .requirement(self.floats, true)
            .map(|_| Continuous { shape: self.shape, floats: self.floats })
    }

    /// Nothing if the value is too large for a float.
    pub fn draw(&self, stream: &mut Stream) -> Option<Number> {
        match self.as_continuous() {
            Some(law) => Some(law.draw(stream)).filter(|value| value.is_finite()).map(Number::from),
            None => Some(self.draw_whole(stream)),
        }
    }

    /// The same as a term.
    #[inline(always)]
    pub fn draw_onto(&self, heap: &mut Heap, stream: &mut Stream) -> Option<Cell> {
        match self.as_continuous() {
            Some(law) => Cell::finite(law.draw(stream)),
            None => Some(heap.number(self.draw_whole(stream))),
        }
    }

    #[inline(never)]
    fn draw_whole(&self, stream: &mut Stream) -> Number {
        let [a, b, _] = self.floats;
        match (self.shape, &*self.arguments) {
            (Shape::Integer, &[Number::Int(low), Number::Int(high)]) => {
                low.wrapping_add_unsigned(stream.up_to(high.abs_diff(low))).into()
            }
            (Shape::Bernoulli, _) => i64::from(stream.unit() < a).into(),
            (Shape::Binomial, _) => (binomial(a, b, stream) as i64).into(),
            (Shape::Geometric, _) => ((exponential(stream) / -log1p(-a)) as i64 + 1).into(),
            (Shape::Poisson, _) => (poisson(a, stream) as i64).into(),
            (_, weights) => (weighted_index(weights, stream.unit()) as i64).into(),
        }
    }
}

/// The first count at which the probabilities pass a uniform draw. `ratio(k)` is P(k + 1) / P(k).
fn by_inversion(mut probability: f64, ratio: impl Fn(f64) -> f64, stream: &mut Stream) -> f64 {
    let mut left = stream.unit() - probability;
    let mut count = 0.0;
    while left > 0.0 && probability * ratio(count) > 0.0 {
        probability *= ratio(count);
        left -= probability;
        count += 1.0;
    }
    count
}

/// A large case is halved by drawing the median of its `n` uniforms, which has a beta distribution.
fn binomial(n: f64, p: f64, stream: &mut Stream) -> f64 {
    if p > 0.5 {
        return n - binomial(n, 1.0 - p, stream);
    } else if n * p <= SMALL_MEAN {
        return by_inversion(exp(n * log1p(-p)), |k| (n - k) / (k + 1.0) * p / (1.0 - p), stream);
    }
    let rank = (n / 2.0).floor() + 1.0;
    let median = beta(rank, n + 1.0 - rank, stream);
    if median >= p {
        binomial(rank - 1.0, p / median, stream)
    } else {
        rank + binomial(n - rank, (p - median) / (1.0 - median), stream)
    }
}

/// A large case is cut down by drawing the time of one of its last arrivals, which has a gamma distribution.
fn poisson(mean: f64, stream: &mut Stream) -> f64 {
    if mean <= SMALL_MEAN {
        return by_inversion(exp(-mean), |k| mean / (k + 1.0), stream);
    }
    let arrivals = (0.875 * mean).floor();
    let time = exp(log_gamma(arrivals, stream));
    if time < mean {
        arrivals + poisson(mean - time, stream)
    } else {
        binomial(arrivals - 1.0, mean / time, stream)
    }
}

fn weighted_index(weights: &[Number], unit: f64) -> usize {
    let scale = scale_for(weights.iter().map(Number::to_f64).fold(0.0, f64::max));
    let mut left = unit * weights.iter().map(|weight| weight.to_f64() * scale).sum::<f64>();
    let passes = |weight: &Number| {
        left -= weight.to_f64() * scale;
        left < 0.0
    };
    weights
        .iter()
        .position(passes)
        .or_else(|| weights.iter().rposition(|weight| !weight.is_zero()))
        .unwrap_or(0)
}
