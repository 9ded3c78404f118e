//! `format/2` and `format/3`.

use std::iter::Peekable;
use std::str::Chars;

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use dmod_syntax::Number;

use super::atoms::Spelling;
use super::output::{TEXT_OUTPUT, WRITE, WRITEQ, column_after};
use crate::{Builder, Cell, Error, Machine, Outcome};

/// The largest count that a directive takes, which is also the most digits that Rust will print.
const MAX_COUNT: usize = u16::MAX as usize;

pub(super) fn define(builder: &mut Builder) {
    builder.native("format", 2, |m, a| to_stream(m, None, a[0], a[1]));
    builder.native("format", 3, |m, a| {
        let (sink, &[result]) = (m.term(a[0]), m.heap.args(a[0])) else {
            return to_stream(m, Some(a[0]), a[1], a[2]);
        };
        match sink.indicator() {
            Some(("atom", _)) => render(m, a[1], a[2], 0).and_then(|text| m.unify_atom(result, &text)),
            Some(("codes", _)) => {
                render(m, a[1], a[2], 0).and_then(|text| m.unify_spelling(result, &text, Spelling::Codes))
            }
            Some(("chars", _)) => {
                render(m, a[1], a[2], 0).and_then(|text| m.unify_spelling(result, &text, Spelling::Chars))
            }
            _ => to_stream(m, Some(a[0]), a[1], a[2]),
        }
    });
}

impl Machine {
    /// The text that `format/2` would print.
    pub fn format(&mut self, template: Cell, arguments: Cell) -> Result<String, Error> {
        render(self, template, arguments, 0)
    }
}

fn to_stream(m: &mut Machine, stream: Option<Cell>, template: Cell, arguments: Cell) -> Outcome {
    let id = m.stream_for(stream, TEXT_OUTPUT)?;
    let column = m.streams.get(id)?.column;
    let text = render(m, template, arguments, column)?;
    m.put_text(id, &text)
}

fn render(m: &mut Machine, template: Cell, arguments: Cell, column: usize) -> Result<String, Error> {
    let template = m.text_arg(template)?;
    let arguments = m.heap.elements(arguments).unwrap_or_else(|| vec![arguments]).into_iter();
    let mut formatter = Formatter {
        m,
        arguments,
        out: String::new(),
        first_column: column,
        cell_start: 0,
        fills: Vec::new(),
    };
    let mut characters = template.chars().peekable();
    while let Some(c) = characters.next() {
        if c == '~' { formatter.directive(&mut characters)? } else { formatter.out.push(c) }
    }
    if formatter.arguments.next().is_some() {
        Err(complaint("has too many arguments"))
    } else {
        Ok(formatter.out)
    }
}

fn complaint(what: &str) -> Error {
    Error::system(&format!("the format {what}"))
}

struct Formatter<'a> {
    m: &'a mut Machine,
    arguments: std::vec::IntoIter<Cell>,
    out: String,
    first_column: usize,
    /// Where in `out` the latest column stop is.
    cell_start: usize,
    /// The places since then at which padding goes, each with its character.
    fills: Vec<(usize, char)>,
}

impl Formatter<'_> {
    fn next(&mut self) -> Result<Cell, Error> {
        self.arguments.next().ok_or_else(|| complaint("has too few arguments"))
    }

    fn number(&mut self) -> Result<Number, Error> {
        let cell = self.next()?;
        self.m.evaluate(cell)?.ok_or_else(|| self.m.type_error("number", cell))
    }

    fn integer(&mut self) -> Result<dashu_int::IBig, Error> {
        let cell = self.next()?;
        self.m
            .heap
            .as_number(cell)
            .and_then(|n| n.to_integer())
            .ok_or_else(|| self.m.type_error("integer", cell))
    }

    fn count(&mut self, characters: &mut Peekable<Chars<'_>>) -> Result<Option<usize>, Error> {
        if characters.next_if_eq(&'`').is_some() {
            return Ok(characters.next().map(|c| c as usize));
        }
        let count = match characters.next_if_eq(&'*') {
            Some(_) => Some(self.next().and_then(|cell| self.m.count_arg(cell))?),
            None => std::iter::from_fn(|| characters.next_if(char::is_ascii_digit))
                .collect::<String>()
                .parse()
                .ok(),
        };
        if count > Some(MAX_COUNT) { Err(complaint("has a count that is too large")) } else { Ok(count) }
    }

    fn directive(&mut self, characters: &mut Peekable<Chars<'_>>) -> Result<(), Error> {
        let count = self.count(characters)?;
        let digits = count.unwrap_or(6).min(MAX_COUNT - 1);
        let text = match characters.next().ok_or_else(|| complaint("ends with `~`"))? {
            'w' | 'a' => self.next().map(|cell| self.m.text_of(cell, WRITE))?,
            'q' | 'p' => self.next().map(|cell| self.m.text_of(cell, WRITEQ))?,
            's' => self.next().and_then(|cell| self.m.text_arg(cell))?,
            'c' => self.next().and_then(|cell| self.m.code_arg(cell))?.to_string().repeat(count.unwrap_or(1)),
            'i' => self.next().map(|_| String::new())?,
            'd' => with_point(&self.integer()?, count.unwrap_or(0)),
            'D' => grouped(&with_point(&self.integer()?, count.unwrap_or(0))),
            'f' => fixed(&self.number()?, digits),
            'e' => scientific(self.number()?.to_f64(), digits),
            'g' => general(self.number()?.to_f64()),
            'r' => match count {
                Some(radix @ 2..=36) => self.integer()?.in_radix(radix as _).to_string(),
                _ => return Err(complaint("needs a radix from 2 to 36 in `~r`")),
            },
            'n' => "\n".repeat(count.unwrap_or(1)),
            '~' => "~".to_owned(),
            stop @ ('t' | '|' | '+') => {
                self.column(stop, count);
                return Ok(());
            }
            other => return Err(complaint(&format!("has no directive `~{other}`"))),
        };
        self.out.push_str(&text);
        Ok(())
    }

    fn column(&mut self, directive: char, count: Option<usize>) {
        let line_start = self.out.rfind('\n').map_or(0, |offset| offset + 1);
        self.cell_start = self.cell_start.max(line_start);
        self.fills.retain(|fill| fill.0 >= line_start);
        let column_at = |offset: usize| column_after(self.first_column, &self.out[..offset]);
        let (start, now) = (column_at(self.cell_start), column_at(self.out.len()));
        let wanted = match directive {
            't' => {
                return self
                    .fills
                    .push((self.out.len(), count.and_then(|c| char::from_u32(c as u32)).unwrap_or(' ')));
            }
            '|' => count.unwrap_or(now),
            _ => start + count.unwrap_or(8),
        };
        if self.fills.is_empty() {
            self.fills.push((self.out.len(), ' '));
        }
        let mut padding = wanted.saturating_sub(now);
        while let Some((offset, fill)) = self.fills.pop() {
            let share = padding.div_ceil(self.fills.len() + 1);
            self.out.insert_str(offset, &fill.to_string().repeat(share));
            padding -= share;
        }
        self.cell_start = self.out.len();
    }
}

/// An integer with a decimal point before its last `decimals` digits.
fn with_point(n: &dashu_int::IBig, decimals: usize) -> String {
    let digits = n.unsigned_abs().to_string();
    let mut text = "0".repeat((decimals + 1).saturating_sub(digits.len())) + &digits;
    if decimals > 0 {
        text.insert(text.len() - decimals, '.');
    }
    if *n < dashu_int::IBig::ZERO { format!("-{text}") } else { text }
}

fn grouped(number: &str) -> String {
    let (first, end) = (usize::from(number.starts_with('-')), number.find('.').unwrap_or(number.len()));
    let mut text = number.to_owned();
    for offset in (first + 1..end).rev().skip(2).step_by(3) {
        text.insert(offset, ',');
    }
    text
}

fn fixed(number: &Number, decimals: usize) -> String {
    match number.to_ratio() {
        Some(exact) => with_point(&(exact * UBig::from(10u8).pow(decimals)).round(), decimals),
        None => number.to_f64().to_string().to_lowercase(),
    }
}

/// As C's `%e`.
fn scientific(x: f64, decimals: usize) -> String {
    let text = format!("{x:.decimals$e}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}

/// Six significant digits, with an exponent only if the number is very large or small.
fn general(x: f64) -> String {
    let magnitude = if x == 0.0 { 0.0 } else { libm::log10(x.abs()).floor() };
    if (-4.0..6.0).contains(&magnitude) {
        format!("{x:.*}", (5.0 - magnitude) as usize)
    } else {
        scientific(x, 5)
    }
}
