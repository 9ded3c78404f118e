//! The built-in functions, on any kind of number.
//!
//! Floats go through `libm` rather than the platform's library, so that results are the same everywhere.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::IBig;
use dashu_ratio::RBig;
use dmod_syntax::{Number, Term};

use super::exact::{self, integer, integers};
use crate::store::RAISE;
use crate::{Cell, Dialect, Error};

#[derive(Clone, Copy, Debug)]
pub enum Function {
    Constant(f64),
    IntegerConstant(i64),
    Unary(Unary),
    Binary(Binary),
}

macro_rules! functions {
    ($kind:ident, $table:ident: $($variant:ident $(= $($name:literal)|+)?,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $kind { $($variant),* }

        const $table: &[(&str, $kind)] = &[$($($(($name, $kind::$variant),)+)?)*];
    };
}

functions! { Unary, UNARY:
    Negate = "-", Plus = "+", Abs = "abs", Sign = "sign", Complement = "\\", Msb = "msb", Succ = "succ",
    Float = "float", Round = "round" | "integer", Truncate = "truncate", Floor = "floor", Ceiling = "ceiling",
    IntegerPart = "float_integer_part", FractionalPart = "float_fractional_part",
    Rational = "rational", Rationalize = "rationalize", Numerator = "numerator", Denominator = "denominator",
    Sqrt = "sqrt", Exp = "exp", Log = "log", Log2 = "log2", Log10 = "log10",
    Sin = "sin", Cos = "cos", Tan = "tan", Asin = "asin", Acos = "acos", Atan = "atan",
    Sinh = "sinh", Cosh = "cosh", Tanh = "tanh", Erf = "erf", LogGamma = "lgamma",
}

functions! { Binary, BINARY:
    Add = "+", Subtract = "-", Multiply = "*", Divide = "/", ExactDivide, Rdiv = "rdiv",
    Quotient = "//", Div = "div", Mod = "mod", Rem = "rem", Min = "min", Max = "max", Gcd = "gcd",
    Power = "**", ExactPower, IntegerPower = "^", Atan2 = "atan2" | "atan", LogBase = "log", CopySign = "copysign",
    ShiftLeft = "<<", ShiftRight = ">>", And = "/\\", Or = "\\/", Xor = "xor",
}

const CONSTANTS: &[(&str, Function)] = &[
    ("pi", Function::Constant(std::f64::consts::PI)),
    ("e", Function::Constant(std::f64::consts::E)),
    ("inf", Function::Constant(f64::INFINITY)),
    ("nan", Function::Constant(f64::NAN)),
    ("epsilon", Function::Constant(f64::EPSILON)),
    ("max_integer", Function::IntegerConstant(i64::MAX)),
    ("min_integer", Function::IntegerConstant(i64::MIN)),
];

/// Every function, with its name and arity.
pub(crate) fn all_functions() -> impl Iterator<Item = (&'static str, usize, Function)> {
    let constants = CONSTANTS.iter().map(|&(name, constant)| (name, 0, constant));
    let unary = UNARY.iter().map(|&(name, function)| (name, 1, Function::Unary(function)));
    let binary = BINARY.iter().map(|&(name, function)| (name, 2, Function::Binary(function)));
    binary.chain(unary).chain(constants)
}

impl Function {
    pub fn find(name: &str, arity: usize) -> Option<Function> {
        match arity {
            0 => CONSTANTS.iter().find(|known| known.0 == name).map(|known| known.1),
            1 => UNARY.iter().find(|known| known.0 == name).map(|known| Function::Unary(known.1)),
            2 => BINARY.iter().find(|known| known.0 == name).map(|known| Function::Binary(known.1)),
            _ => None,
        }
    }
}

/// Whether arithmetic knows this function without the program's help.
pub fn is_function(name: &str, arity: usize) -> bool {
    (name, arity) == ("length", 1) || Function::find(name, arity).is_some()
}

/// Whether evaluating an expression calls a predicate of the program, which may have no solution.
pub fn calls_function(expression: &Term) -> bool {
    let mut pending = vec![expression];
    while let Some(term) = pending.pop() {
        match term.parts() {
            None | Some(("length", [_]) | (".", [_, _])) => {}
            Some(("sample", [distribution, _])) => {
                let mut inner = distribution;
                while let Some(("truncated", [within, low, high])) = inner.parts() {
                    pending.extend([low, high]);
                    inner = within;
                }
                pending.extend(inner.args());
            }
            Some((name, operands)) if is_function(name, operands.len()) => pending.extend(operands),
            Some(_) => return true,
        }
    }
    false
}

/// A float result, which may be infinite or NaN only if an operand was.
fn checked(result: f64, operands: &[&Number]) -> Result<Number, Error> {
    let infinite_operand = || operands.iter().any(|x| matches!(x, Number::Float(x) if !x.is_finite()));
    if result.is_nan() && !operands.iter().any(|x| x.is_nan()) {
        Err(Error::evaluation("undefined"))
    } else if result.is_infinite() && !infinite_operand() {
        Err(Error::evaluation("float_overflow"))
    } else {
        Ok(Number::Float(result))
    }
}

fn ratio(x: &Number) -> Result<RBig, Error> {
    x.to_ratio().ok_or_else(|| Error::evaluation("undefined"))
}

fn rational(x: &Number) -> Result<RBig, Error> {
    if x.is_float() { Err(Error::wrong_type("rational", Term::number(x.clone()))) } else { ratio(x) }
}

fn rounded(x: &Number, on_float: fn(f64) -> f64, on_ratio: fn(&RBig) -> IBig) -> Result<Number, Error> {
    match x {
        Number::Int(_) | Number::Big(_) => Ok(x.clone()),
        Number::Float(x) if x.abs() < 1e18 => Ok(Number::Int(on_float(*x) as i64)),
        _ => Ok(on_ratio(&ratio(x)?).into()),
    }
}

fn logarithm(x: &Number, log: fn(f64) -> f64) -> Result<Number, Error> {
    if x.is_zero() { Err(Error::evaluation("undefined")) } else { checked(log(x.to_f64()), &[x]) }
}

impl Unary {
    pub fn apply(self, x: &Number) -> Result<Number, Error> {
        let float = |function: fn(f64) -> f64| checked(function(x.to_f64()), &[x]);
        match self {
            Unary::Negate => Ok(-x),
            Unary::Plus => Ok(x.clone()),
            Unary::Abs if x.is_float() => float(f64::abs),
            Unary::Abs => Ok(if x.is_negative() { -x } else { x.clone() }),
            Unary::Sign if x.is_float() => float(|x| if x == 0.0 { x } else { x.signum() }),
            Unary::Sign => Ok(Number::Int(x.compare(&0.into()).map_or(0, |order| order as i64))),
            Unary::Complement => Ok((!integer(x)?).into()),
            Unary::Msb if x.is_zero() || x.is_negative() => Err(Error::evaluation("undefined")),
            Unary::Msb => Ok(Number::Int(integer(x)?.bit_len() as i64 - 1)),
            Unary::Succ => Ok((integer(x)? + 1u8).into()),
            Unary::Float => float(|x| x),
            Unary::Round => rounded(x, f64::round, RBig::round),
            Unary::Truncate => rounded(x, f64::trunc, RBig::trunc),
            Unary::Floor => rounded(x, f64::floor, RBig::floor),
            Unary::Ceiling => rounded(x, f64::ceil, RBig::ceil),
            Unary::IntegerPart => float(f64::trunc),
            Unary::FractionalPart => float(f64::fract),
            Unary::Rationalize if x.is_float() => RBig::simplest_from_f64(x.to_f64())
                .map(Number::from)
                .ok_or_else(|| Error::evaluation("undefined")),
            Unary::Rational | Unary::Rationalize => Ok(ratio(x)?.into()),
            Unary::Numerator => Ok(rational(x)?.into_parts().0.into()),
            Unary::Denominator => Ok(IBig::from(rational(x)?.into_parts().1).into()),
            Unary::Sqrt => float(f64::sqrt),
            Unary::Exp => float(libm::exp),
            Unary::Log => logarithm(x, libm::log),
            Unary::Log2 => logarithm(x, libm::log2),
            Unary::Log10 => logarithm(x, libm::log10),
            Unary::Sin => float(libm::sin),
            Unary::Cos => float(libm::cos),
            Unary::Tan => float(libm::tan),
            Unary::Asin => float(libm::asin),
            Unary::Acos => float(libm::acos),
            Unary::Atan => float(libm::atan),
            Unary::Sinh => float(libm::sinh),
            Unary::Cosh => float(libm::cosh),
            Unary::Tanh => float(libm::tanh),
            Unary::Erf => float(libm::erf),
            Unary::LogGamma => float(libm::lgamma),
        }
    }
}

impl Binary {
    /// Under `exact_decimals`, dividing integers gives a rational rather than a float.
    pub fn in_dialect(self, dialect: Dialect) -> Binary {
        match self {
            Binary::Divide if dialect.exact_division => Binary::ExactDivide,
            Binary::Power | Binary::IntegerPower if dialect.exact_division => Binary::ExactPower,
            _ => self,
        }
    }

    /// The result, where it and both operands are floats or small integers and nothing can go wrong.
    #[inline(always)]
    pub fn on_cells(self, a: Cell, b: Cell) -> Option<Cell> {
        if let Some((x, y)) = a.as_raised_ints(b) {
            return match self {
                Binary::Add => x.checked_add(y).map(Cell::from_raised_int),
                Binary::Subtract => x.checked_sub(y).map(Cell::from_raised_int),
                Binary::Multiply => x.checked_mul(y >> RAISE).map(Cell::from_raised_int),
                // Both are exact as floats, so their quotient is rounded only once.
                Binary::Divide if y != 0 && (x >> RAISE) % (y >> RAISE) != 0 => {
                    Some(Cell::float((x >> RAISE) as f64 / (y >> RAISE) as f64))
                }
                _ => self.on_small(x >> RAISE, y >> RAISE).and_then(Cell::small_int),
            };
        } else if matches!(self, Binary::Min | Binary::Max) {
            let order = b.as_exact_f64()?.partial_cmp(&a.as_exact_f64()?)?;
            return Some(if order == if self == Binary::Min { Ordering::Less } else { Ordering::Greater } {
                b
            } else {
                a
            });
        }
        Cell::finite(self.on_floats(a.as_exact_f64()?, b.as_exact_f64()?)?)
    }

    /// The result on two machine integers, where it is one too and nothing can go wrong.
    #[inline(always)]
    fn on_small(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide => (a.checked_rem(b)? == 0).then(|| a / b),
            Binary::Quotient => a.checked_div(b),
            Binary::Rem => a.checked_rem(b),
            Binary::Div => (b > 0).then(|| a.div_euclid(b)),
            Binary::Mod => (b > 0).then(|| a.rem_euclid(b)),
            Binary::Min => Some(a.min(b)),
            Binary::Max => Some(a.max(b)),
            Binary::ShiftRight => (0..64).contains(&b).then(|| a >> b),
            Binary::ShiftLeft => (0..63).contains(&b).then(|| a.checked_mul(1 << b))?,
            Binary::And => Some(a & b),
            Binary::Or => Some(a | b),
            Binary::Xor => Some(a ^ b),
            _ => None,
        }
    }

    /// The result on two floats, for the four basic operations.
    #[inline(always)]
    pub fn on_floats(self, a: f64, b: f64) -> Option<f64> {
        match self {
            Binary::Add => Some(a + b),
            Binary::Subtract => Some(a - b),
            Binary::Multiply => Some(a * b),
            Binary::Divide | Binary::ExactDivide => Some(a / b),
            _ => None,
        }
    }

    pub fn apply(self, a: &Number, b: &Number) -> Result<Number, Error> {
        if let (Number::Int(a), Number::Int(b)) = (a, b)
            && let Some(result) = self.on_small(*a, *b)
        {
            return Ok(Number::Int(result));
        }
        let inexact = a.is_float() || b.is_float();
        let float = |function: fn(f64, f64) -> f64| checked(function(a.to_f64(), b.to_f64()), &[a, b]);
        match self {
            Binary::Divide | Binary::ExactDivide | Binary::Rdiv if b.is_zero() => {
                Err(Error::evaluation("zero_divisor"))
            }
            Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::ExactDivide
                if inexact =>
            {
                checked(self.on_floats(a.to_f64(), b.to_f64()).unwrap_or(f64::NAN), &[a, b])
            }
            Binary::Add => exact::combine(a, b, |a, b| a + b, |a, b| a + b),
            Binary::Subtract => exact::combine(a, b, |a, b| a - b, |a, b| a - b),
            Binary::Multiply => exact::combine(a, b, |a, b| a * b, |a, b| a * b),
            Binary::Divide | Binary::ExactDivide | Binary::Rdiv => {
                let quotient = exact::bounded((rational(a)? / rational(b)?).into())?;
                let keep = self != Binary::Divide || !a.is_integer() || !b.is_integer();
                if keep || quotient.is_integer() { Ok(quotient) } else { checked(quotient.to_f64(), &[]) }
            }
            Binary::Quotient | Binary::Div | Binary::Mod | Binary::Rem => exact::divide(self, a, b),
            Binary::Min => Ok(if b.compare(a) == Some(Ordering::Less) || b.is_nan() { b } else { a }.clone()),
            Binary::Max => {
                Ok(if b.compare(a) == Some(Ordering::Greater) || b.is_nan() { b } else { a }.clone())
            }
            Binary::Gcd => integers(a, b, |a, b| match a.is_zero() || b.is_zero() {
                true => (a + b).unsigned_abs().into(),
                false => a.gcd(b).into(),
            }),
            Binary::Power | Binary::ExactPower | Binary::IntegerPower if a.is_zero() && b.is_negative() => {
                Err(Error::evaluation("zero_divisor"))
            }
            Binary::Power | Binary::ExactPower | Binary::IntegerPower if a.is_float() || !b.is_integer() => {
                float(libm::pow)
            }
            Binary::Power | Binary::ExactPower | Binary::IntegerPower => {
                match exact::power(&ratio(a)?, &integer(b)?)? {
                    power if power.is_integer() || self == Binary::ExactPower || !a.is_integer() => Ok(power),
                    power if self == Binary::Power => checked(power.to_f64(), &[]),
                    _ => Err(Error::wrong_type("float", Term::number(a.clone()))),
                }
            }
            Binary::Atan2 if a.is_zero() && b.is_zero() => Err(Error::evaluation("undefined")),
            Binary::Atan2 => float(libm::atan2),
            Binary::LogBase => Binary::Divide.apply(&Unary::Log.apply(b)?, &Unary::Log.apply(a)?),
            Binary::CopySign => float(f64::copysign),
            Binary::ShiftLeft => exact::shift(integer(a)?, integer(b)?),
            Binary::ShiftRight => exact::shift(integer(a)?, -integer(b)?),
            Binary::And => integers(a, b, |a, b| a & b),
            Binary::Or => integers(a, b, |a, b| a | b),
            Binary::Xor => integers(a, b, |a, b| a ^ b),
        }
    }
}
