//! Operations on unbounded integers and rationals.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;
use dashu_ratio::RBig;
use dmod_syntax::{Number, Term};

use super::Binary;
use crate::Error;

/// A number past this size (8 MiB, some twenty million digits) is a resource error.
const MAX_BITS: usize = 1 << 26;

pub(super) fn integer(x: &Number) -> Result<IBig, Error> {
    x.to_integer().ok_or_else(|| Error::wrong_type("integer", Term::number(x.clone())))
}

pub(super) fn integers(a: &Number, b: &Number, operation: fn(IBig, IBig) -> IBig) -> Result<Number, Error> {
    bounded(operation(integer(a)?, integer(b)?).into())
}

fn bits(x: &RBig) -> usize {
    x.numerator().bit_len().max(x.denominator().bit_len())
}

pub(super) fn bounded(x: Number) -> Result<Number, Error> {
    match &x {
        Number::Big(n) if n.bit_len() > MAX_BITS => Err(Error::out_of_memory()),
        Number::Ratio(r) if bits(r) > MAX_BITS => Err(Error::out_of_memory()),
        _ => Ok(x),
    }
}

/// Applies an operation to two numbers, neither of which is a float.
pub(super) fn combine(
    a: &Number,
    b: &Number,
    on_integers: fn(IBig, IBig) -> IBig,
    on_ratios: fn(RBig, RBig) -> RBig,
) -> Result<Number, Error> {
    if a.is_integer() && b.is_integer() {
        return integers(a, b, on_integers);
    }
    bounded(on_ratios(a.to_ratio().unwrap_or_default(), b.to_ratio().unwrap_or_default()).into())
}

/// `//` and `rem` round toward zero; `div` and `mod` round down.
pub(super) fn divide(operation: Binary, a: &Number, b: &Number) -> Result<Number, Error> {
    let (a, b) = (integer(a)?, integer(b)?);
    if b.is_zero() {
        return Err(Error::evaluation("zero_divisor"));
    }
    let (quotient, remainder) = dashu_base::DivRem::div_rem(a, &b);
    let rounded_up = !remainder.is_zero() && remainder.sign() != b.sign();
    Ok(Number::from(match operation {
        Binary::Div if rounded_up => quotient - 1,
        Binary::Mod if rounded_up => remainder + b,
        Binary::Quotient | Binary::Div => quotient,
        _ => remainder,
    }))
}

pub(super) fn power(base: &RBig, exponent: &IBig) -> Result<Number, Error> {
    let magnitude = exponent.unsigned_abs();
    let count = if bits(base) <= 1 && !magnitude.is_zero() {
        // Powers of 0, 1 and -1 depend only on the exponent's parity.
        2 - usize::from(magnitude.bit(0))
    } else {
        let fits = |count: &usize| count.saturating_mul(bits(base) - 1) <= MAX_BITS;
        usize::try_from(&magnitude).ok().filter(fits).ok_or_else(Error::out_of_memory)?
    };
    let power = RBig::from_parts(base.numerator().pow(count), base.denominator().pow(count));
    Ok(if *exponent < IBig::ZERO { RBig::ONE / power } else { power }.into())
}

pub(super) fn shift(value: IBig, left: IBig) -> Result<Number, Error> {
    let distance = usize::try_from((&left).unsigned_abs()).unwrap_or(usize::MAX);
    if left < IBig::ZERO || value.is_zero() {
        let distance = distance.min(value.bit_len() + 1);
        Ok((value >> distance).into())
    } else if distance > MAX_BITS {
        Err(Error::out_of_memory())
    } else {
        bounded((value << distance).into())
    }
}
