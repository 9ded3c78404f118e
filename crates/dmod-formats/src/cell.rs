//! Terms in the cells of a CSV file.

use dmod_syntax::{Kind, Number, Style, Term, parse_number, write_quoted, write_term};

use crate::notation::Notation;

/// A cell without the space around it, visible or not.
pub(crate) fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}')
}

/// Whether text is digits with no leading zero, and perhaps a sign, a fraction, an exponent or a denominator.
pub(crate) fn is_plain_numeral(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let whole = unsigned.bytes().take_while(u8::is_ascii_digit).count();
    let rest = &unsigned[whole..];
    let is_plain = rest.bytes().all(|byte| byte.is_ascii_digit() || b".eE+-r".contains(&byte))
        || matches!(rest, ".0Inf" | ".5NaN");
    (whole == 1 || (whole > 1 && !unsigned.starts_with('0'))) && is_plain
}

impl Notation {
    pub(crate) fn number(&self, text: &str) -> Option<Number> {
        is_plain_numeral(text).then(|| parse_number(text, self.syntax.decimals)).flatten()
    }

    /// The term that a trimmed cell stands for.
    pub(crate) fn read_cell(&self, text: &str) -> Term {
        self.number(text)
            .map(Term::number)
            .or_else(|| self.bracketed(text))
            .or_else(|| self.entity(text))
            .unwrap_or_else(|| Term::atom(text))
    }

    /// `customer:7`, in a model that has entities.
    fn entity(&self, text: &str) -> Option<Term> {
        let (process, number) = text.split_once(':').filter(|_| self.syntax.entities)?;
        let is_word = process.starts_with(|c: char| c.is_ascii_lowercase())
            && process.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let number = self.number(number).filter(|number| matches!(number, Number::Int(1..)) && is_word)?;
        Some(Term::app(":", [Term::atom(process), Term::number(number)]))
    }

    /// A ground `[...]`, `name(...)` or `'quoted atom'`, and nothing more.
    fn bracketed(&self, text: &str) -> Option<Term> {
        let term = text.ends_with([']', ')', '\'']).then(|| self.ground_term(text)).flatten()?;
        let is_whole = match term.parts()? {
            _ if text.starts_with('[') => term.is_list_literal(),
            (_, []) => text.starts_with('\''),
            // An operator term such as `a+f(b)` ends with a bracket too, but its first operand starts it.
            (_, [first, ..]) => {
                first.span.start > 0
                    && text.starts_with(|c: char| c == '\'' || c.is_alphabetic())
                    && is_call(text, first)
            }
        };
        is_whole.then_some(term)
    }

    /// Appends the text that [`Notation::read_cell`] reads back as `term`, and that no spreadsheet runs.
    pub(crate) fn write_cell(&self, out: &mut String, term: &Term) {
        match &term.kind {
            Kind::Number(number) => {
                // A spreadsheet takes `-1r3` for a formula, but not after a space.
                let is_numeral = matches!(number, Number::Int(_) | Number::Big(_))
                    || number.exact_f64().is_some_and(f64::is_finite);
                if number.is_negative() && !is_numeral {
                    out.push(' ');
                }
                self.write(out, term);
            }
            Kind::Atom(name) if self.is_safe(name) => out.push_str(name),
            Kind::Atom(name) => write_quoted(out, name),
            Kind::Compound(..) if self.syntax.entities && self.entity(&self.text(term)).is_some() => {
                self.write(out, term)
            }
            Kind::Compound(name, arguments)
                if !term.is_list_literal()
                    && (self.syntax.operators.is_operator(name)
                        || !name.starts_with(char::is_alphabetic)) =>
            {
                write_quoted(out, name);
                for (index, argument) in arguments.iter().enumerate() {
                    out.push(if index == 0 { '(' } else { ',' });
                    write_term(out, argument, &self.syntax.operators, Style { priority: 999, ..self.style });
                }
                out.push(')');
            }
            _ => self.write(out, term),
        }
    }

    fn is_safe(&self, name: &str) -> bool {
        let starts_formula = name.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let is_fragile = name.is_empty()
            || trimmed(name) != name
            || name.starts_with('"')
            || name.contains(char::is_control);
        !starts_formula
            && !is_fragile
            && self.number(name).is_none()
            && self.entity(name).is_none()
            && self.bracketed(name).is_none_or(|term| term.as_atom() == Some(name))
    }
}

/// Whether the text before a first argument is a name that touches its bracket.
fn is_call(text: &str, first: &Term) -> bool {
    let name = text.get(..first.span.start as usize).and_then(|before| before.trim_end().strip_suffix('('));
    name.is_some_and(|name| !name.ends_with(char::is_whitespace))
}
