//! Numerals: `42`, `1_000`, `0xff`, `16'ff`, `0'a`, `1r3`, `2.5e-3`, `1.0Inf`.

use std::borrow::Cow;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, digit1, none_of, one_of};
use nom::combinator::{consumed, map_opt, not, opt, recognize, value};
use nom::multi::many0_count;
use nom::sequence::{preceded, separated_pair, terminated};

use crate::Number;
use crate::lexing::{Lexed, escape, layout, refuse};

/// Keeps a literal such as `1.0e999999999` from filling memory when it is read exactly.
const MAX_EXACT_EXPONENT: usize = 10_000;

/// What a numeral with a decimal point stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimals {
    Float,
    /// `0.1` is `1r10`.
    Exact,
    /// `0.1` is `1r10`, and `0.1e0` is a float, so that data can hold both.
    ExactWithoutExponent,
}

/// Reads a whole text as one number, with an optional sign and layout before it.
pub fn parse_number(text: &str, decimals: Decimals) -> Option<Number> {
    let mut signed = (preceded(layout, opt(one_of("+-"))), |input| numeral(input, decimals));
    match signed.parse(text).ok()? {
        ("", (Some('-'), number)) => Some(-&number),
        ("", (_, number)) => Some(number),
        _ => None,
    }
}

pub(crate) fn numeral(input: &str, decimals: Decimals) -> Lexed<'_, Number> {
    let (rest, whole) = digits(input)?;
    if !rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '\'' || c == '.') {
        return Ok((rest, integer(whole)));
    }
    let special = alt((value(f64::INFINITY, tag("1.0Inf")), value(f64::NAN, tag("1.5NaN"))));
    alt((
        character_code,
        based,
        rational,
        special.map(Number::Float),
        |input| decimal(input, decimals),
        digits.map(integer),
    ))
    .parse(input)
}

fn digits(input: &str) -> Lexed<'_, &str> {
    recognize((digit1, many0_count((char('_'), digit1)))).parse(input)
}

fn ungrouped(digits: &str) -> Cow<'_, str> {
    if digits.contains('_') { digits.replace('_', "").into() } else { digits.into() }
}

fn big(digits: &str) -> IBig {
    ungrouped(digits).parse().unwrap_or_default()
}

fn integer(digits: &str) -> Number {
    digits.parse().map_or_else(|_| big(digits).into(), Number::Int)
}

fn character_code(input: &str) -> Lexed<'_, Number> {
    let character = alt((value('\'', tag("''")), map_opt(escape, |c| c), none_of("\\\n")));
    preceded(tag("0'"), character).map(|c| Number::Int(c as i64)).parse(input)
}

fn based(input: &str) -> Lexed<'_, Number> {
    let named = alt((value(16, tag("0x")), value(8, tag("0o")), value(2, tag("0b"))));
    let given = |radix: &str| radix.parse().ok().filter(|radix| (2..=36).contains(radix));
    let (rest, radix) = alt((named, map_opt(terminated(digit1, char('\'')), given))).parse(input)?;
    let number = |digits| IBig::from_str_radix(digits, radix).ok().map(Number::from);
    map_opt(take_while1(|c: char| c.is_digit(radix)), number).parse(rest)
}

fn rational(input: &str) -> Lexed<'_, Number> {
    let (rest, (numerator, denominator)) = separated_pair(digits, char('r'), digits).parse(input)?;
    match UBig::try_from(big(denominator)) {
        Ok(denominator) if !denominator.is_zero() => {
            Ok((rest, RBig::from_parts(big(numerator), denominator).into()))
        }
        _ => refuse(input, "a rational's denominator cannot be 0"),
    }
}

fn decimal(input: &str, decimals: Decimals) -> Lexed<'_, Number> {
    let exponent = || preceded(one_of("eE"), recognize((opt(one_of("+-")), digit1)));
    let with_point = (preceded(char('.'), digit1), opt(exponent()));
    let without_point = preceded(not(char('.')), exponent()).map(|exponent| ("", Some(exponent)));
    let (rest, (text, (whole, (fraction, exponent)))) =
        consumed((digits, alt((with_point, without_point)))).parse(input)?;
    let number = if decimals == Decimals::Exact
        || (decimals == Decimals::ExactWithoutExponent && exponent.is_none())
    {
        exact_decimal(whole, fraction, exponent.unwrap_or("0"))
    } else {
        ungrouped(text).parse().ok().filter(|x: &f64| x.is_finite()).map(Number::Float)
    };
    number.map_or_else(|| refuse(input, "this number is out of range"), |number| Ok((rest, number)))
}

fn exact_decimal(whole: &str, fraction: &str, exponent: &str) -> Option<Number> {
    let exponent = exponent.parse::<isize>().ok().filter(|e| e.unsigned_abs() <= MAX_EXACT_EXPONENT)?;
    let shift = exponent - fraction.len() as isize;
    let (mantissa, scale) = (big(&[whole, fraction].concat()), UBig::from(10u8).pow(shift.unsigned_abs()));
    Some(if shift < 0 { RBig::from_parts(mantissa, scale).into() } else { (mantissa * scale).into() })
}
