//! The numeric tower: unbounded integers, exact rationals, and floats.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_int::IBig;
use dashu_ratio::RBig;

/// A number in its smallest form: `Big` never fits an `i64`, and `Ratio` is never whole.
///
/// `==` compares numbers as terms, so `1` and `1.0` differ. [`Number::compare`] compares their values.
#[derive(Clone, Debug)]
pub enum Number {
    Int(i64),
    Float(f64),
    Big(Arc<IBig>),
    Ratio(Arc<RBig>),
}

/// Every integer up to this size is also a float.
const EXACT_IN_FLOAT: u64 = 1 << 53;

impl Number {
    /// How a long float is shown to people. Nothing for any other number.
    pub fn to_six_decimals(&self) -> Option<String> {
        let &Number::Float(x) = self else { return None };
        ((1e-3..1e15).contains(&x.abs()) && self.to_string().len() > 12).then(|| format!("{x:.6}"))
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Number::Int(_) | Number::Big(_))
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Number::Float(_))
    }

    pub fn is_nan(&self) -> bool {
        matches!(self, Number::Float(x) if x.is_nan())
    }

    pub fn is_zero(&self) -> bool {
        self.compare(&Number::Int(0)) == Some(Ordering::Equal)
    }

    pub fn is_negative(&self) -> bool {
        self.compare(&Number::Int(0)) == Some(Ordering::Less)
    }

    /// The nearest float.
    #[inline(always)]
    pub fn to_f64(&self) -> f64 {
        match *self {
            Number::Float(x) => x,
            Number::Int(n) => n as f64,
            _ => self.rounded(),
        }
    }

    #[inline(never)]
    fn rounded(&self) -> f64 {
        match self {
            Number::Int(n) => *n as f64,
            Number::Float(x) => *x,
            Number::Big(n) => n.to_f64().value(),
            Number::Ratio(r) => r.to_f64().value(),
        }
    }

    /// The float with this very value, where that is cheap to tell.
    #[inline]
    pub fn exact_f64(&self) -> Option<f64> {
        match self {
            Number::Int(n) if n.unsigned_abs() <= EXACT_IN_FLOAT => Some(*n as f64),
            Number::Float(x) => Some(*x),
            _ => None,
        }
    }

    pub fn to_integer(&self) -> Option<IBig> {
        match self {
            Number::Int(n) => Some(IBig::from(*n)),
            Number::Big(n) => Some(IBig::clone(n)),
            _ => None,
        }
    }

    /// The exact value. Infinities and NaN have none.
    pub fn to_ratio(&self) -> Option<RBig> {
        match self {
            Number::Float(x) => RBig::try_from(*x).ok(),
            Number::Ratio(r) => Some(RBig::clone(r)),
            _ => self.to_integer().map(RBig::from),
        }
    }

    /// As [`Number::to_ratio`], but a float stands for the simplest rational that rounds to it: `0.1` for `1r10`.
    pub fn to_simplest_ratio(&self) -> Option<RBig> {
        match *self {
            Number::Float(value) if value.fract() != 0.0 => RBig::simplest_from_f64(value),
            _ => self.to_ratio(),
        }
    }

    /// Compares exact values, whatever the types. NaN has no order.
    #[inline]
    pub fn compare(&self, other: &Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Some(a.cmp(b)),
            (Number::Float(a), Number::Float(b)) => a.partial_cmp(b),
            _ => self.compare_mixed(other),
        }
    }

    fn compare_mixed(&self, other: &Number) -> Option<Ordering> {
        if let (Some(a), Some(b)) = (self.exact_f64(), other.exact_f64()) {
            return a.partial_cmp(&b);
        }
        match (self, other) {
            (Number::Big(a), Number::Big(b)) => Some(a.cmp(b)),
            (Number::Ratio(a), Number::Ratio(b)) => Some(a.cmp(b)),
            (Number::Float(x), _) if !x.is_finite() => x.partial_cmp(&0.0),
            (_, Number::Float(x)) if !x.is_finite() => 0.0.partial_cmp(x),
            _ => Some(self.to_ratio()?.cmp(&other.to_ratio()?)),
        }
    }
}

impl From<i64> for Number {
    fn from(n: i64) -> Number {
        Number::Int(n)
    }
}

impl From<f64> for Number {
    fn from(x: f64) -> Number {
        Number::Float(x)
    }
}

impl From<IBig> for Number {
    fn from(n: IBig) -> Number {
        i64::try_from(&n).map_or_else(|_| Number::Big(Arc::new(n)), Number::Int)
    }
}

impl From<RBig> for Number {
    fn from(r: RBig) -> Number {
        if r.denominator().is_one() { r.into_parts().0.into() } else { Number::Ratio(Arc::new(r)) }
    }
}

impl std::ops::Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        match self {
            Number::Int(n) => n.checked_neg().map_or_else(|| (-IBig::from(*n)).into(), Number::Int),
            Number::Float(x) => Number::Float(-x),
            Number::Big(n) => (-&**n).into(),
            Number::Ratio(r) => (-&**r).into(),
        }
    }
}

fn float_bits(x: f64) -> u64 {
    if x.is_nan() { f64::NAN.to_bits() } else { x.to_bits() }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => a == b,
            (Number::Float(a), Number::Float(b)) => float_bits(*a) == float_bits(*b),
            (Number::Big(a), Number::Big(b)) => a == b,
            (Number::Ratio(a), Number::Ratio(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Number::Int(n) => n.hash(state),
            Number::Float(x) => float_bits(*x).hash(state),
            Number::Big(n) => n.hash(state),
            Number::Ratio(r) => r.hash(state),
        }
    }
}

/// The shortest text that reads back as the same number.
impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number::Int(n) => write!(out, "{n}"),
            Number::Big(n) => write!(out, "{n}"),
            Number::Ratio(r) => write!(out, "{}r{}", r.numerator(), r.denominator()),
            Number::Float(x) if x.is_nan() => out.write_str("1.5NaN"),
            Number::Float(x) if x.is_infinite() => out.write_str(if *x < 0.0 { "-1.0Inf" } else { "1.0Inf" }),
            Number::Float(x) => {
                let mut buffer = ryu::Buffer::new();
                let text = buffer.format_finite(*x);
                match text.split_once('e') {
                    Some((digits, exponent)) if !digits.contains('.') => write!(out, "{digits}.0e{exponent}"),
                    _ => out.write_str(text),
                }
            }
        }
    }
}
