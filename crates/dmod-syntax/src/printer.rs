//! Terms to text. With [`Style::QUOTED`] the text reads back as the same term.

use std::fmt::Write;

use crate::lexer::{is_symbol, is_word, starts_atom};
use crate::{Fixity, Kind, Operator, Operators, Term};

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub quoted: bool,
    pub ignore_ops: bool,
    /// Write `'$VAR'(1)` as `B`.
    pub number_vars: bool,
    /// Put spaces after commas and around loose operators.
    pub spacious: bool,
    /// Write every float with an exponent, as [`crate::Decimals::ExactWithoutExponent`] needs.
    pub float_exponents: bool,
    /// Write `...` for what is nested deeper than this, and for list elements past this many.
    pub max_depth: Option<usize>,
    /// A term of higher priority goes in parentheses.
    pub priority: u16,
}

impl Style {
    pub const PLAIN: Style = Style {
        quoted: false,
        ignore_ops: false,
        number_vars: false,
        spacious: false,
        float_exponents: false,
        max_depth: None,
        priority: 1200,
    };
    pub const QUOTED: Style = Style { quoted: true, ..Style::PLAIN };
    pub const READABLE: Style = Style { spacious: true, ..Style::QUOTED };
}

pub fn format_term(term: &Term, operators: &Operators, style: Style) -> String {
    let mut text = String::new();
    write_term(&mut text, term, operators, style);
    text
}

/// Appends a term to `out`.
pub fn write_term(out: &mut String, term: &Term, operators: &Operators, style: Style) {
    let mut printer = Printer { start: out.len(), out, operators, style, pending: Vec::new() };
    printer.term(term, style.priority, 1);
    while let Some(task) = printer.pending.pop() {
        match task {
            Task::Operand(term, priority, depth) => printer.term(term, priority, depth),
            Task::Arguments(rest, depth) => printer.arguments(rest, depth),
            Task::Tail(rest, written, depth) => printer.tail(rest, written, depth),
            Task::Operator(name, operator) => printer.operator(name, operator),
            Task::Close(bracket) => printer.out.push(bracket),
        }
    }
}

enum Task<'a> {
    Operand(&'a Term, u16, usize),
    Arguments(&'a [Term], usize),
    Tail(&'a Term, usize, usize),
    Operator(&'a str, Operator),
    Close(char),
}

const ARGUMENT: u16 = 999;

struct Printer<'a> {
    out: &'a mut String,
    start: usize,
    operators: &'a Operators,
    style: Style,
    pending: Vec<Task<'a>>,
}

impl<'a> Printer<'a> {
    /// Writes a space if a token that starts with `first` would merge with the one before.
    fn separate(&mut self, first: char) {
        let merges = self.out[self.start..].chars().next_back().is_some_and(|last| {
            (is_word(last) && is_word(first))
                || (is_symbol(last) && is_symbol(first))
                || (first == '\'' && (last == '\'' || last.is_ascii_digit()))
        });
        if merges {
            self.out.push(' ');
        }
    }

    fn token(&mut self, text: &str) {
        self.separate(text.chars().next().unwrap_or(' '));
        self.out.push_str(text);
    }

    fn atom(&mut self, name: &str) {
        if self.style.quoted && needs_quotes(name) {
            self.separate('\'');
            write_quoted(self.out, name);
        } else {
            self.token(name);
        }
    }

    fn bracket(&mut self, open: char, close: char) {
        self.out.push(open);
        self.pending.push(Task::Close(close));
    }

    fn comma(&mut self) {
        self.out.push_str(if self.style.spacious { ", " } else { "," });
    }

    fn exceeds(&self, count: usize) -> bool {
        self.style.max_depth.is_some_and(|max| count > max)
    }

    fn term(&mut self, term: &'a Term, priority: u16, depth: usize) {
        match &term.kind {
            Kind::Var(_) if term.is_anonymous() => self.token("_"),
            Kind::Var(name) => self.token(name),
            Kind::Number(number) => {
                self.separate(if number.to_f64().is_sign_negative() { '-' } else { '0' });
                let start = self.out.len();
                let _ = write!(self.out, "{number}");
                if self.style.float_exponents
                    && number.is_float()
                    && !self.out[start..].contains(char::is_alphabetic)
                {
                    self.out.push_str("e0");
                }
            }
            Kind::Atom(name) => {
                if priority < ARGUMENT && self.operators.is_operator(name) {
                    self.bracket('(', ')');
                }
                self.atom(name);
            }
            Kind::Compound(..) if self.exceeds(depth) => self.token("..."),
            Kind::Compound(name, arguments) => self.compound(term, name, arguments, priority, depth + 1),
        }
    }

    /// The operator that `term` is written with.
    fn operator_of(&self, term: &Term) -> Option<Operator> {
        self.operators.of_term(term).filter(|_| !self.style.ignore_ops)
    }

    fn compound(
        &mut self,
        term: &'a Term,
        name: &'a str,
        arguments: &'a [Term],
        priority: u16,
        depth: usize,
    ) {
        match (name, arguments) {
            (".", [head, tail]) => {
                self.bracket('[', ']');
                self.pending.extend([Task::Tail(tail, 1, depth), Task::Operand(head, ARGUMENT, depth)]);
            }
            ("{}", [inner]) if !self.style.ignore_ops => {
                self.bracket('{', '}');
                self.pending.push(Task::Operand(inner, 1200, depth));
            }
            ("$VAR", [n]) if self.style.number_vars && n.as_i64().is_some_and(|n| n >= 0) => {
                self.token(&lettered(n.as_i64().unwrap_or(0)));
            }
            _ => match self.operator_of(term).filter(|op| !self.is_clearer_as_call(name, *op, arguments)) {
                Some(operator) => self.operation(name, operator, arguments, priority, depth),
                None => {
                    self.atom(name);
                    self.bracket('(', ')');
                    self.pending.push(Task::Arguments(&arguments[1..], depth));
                    self.pending.push(Task::Operand(&arguments[0], ARGUMENT, depth));
                }
            },
        }
    }

    /// `-(1)` is not the number `-1`, and `-((a, b) = c)` must not read as `-(a, b) = c`.
    fn is_clearer_as_call(&self, name: &str, operator: Operator, arguments: &[Term]) -> bool {
        if operator.kind.fixity() != Fixity::Prefix {
            return false;
        }
        let (mut first, mut allowed) = (&arguments[0], operator.right());
        while let Some(inner) = self.operator_of(first) {
            if inner.priority > allowed {
                return true;
            } else if inner.kind.fixity() == Fixity::Prefix {
                return false;
            }
            first = &first.args()[0];
            allowed = self.operators.left_of(inner, first);
        }
        match &first.kind {
            // Where `-` is only infix, the sign of a number would be read as that.
            Kind::Number(number) if number.to_f64().is_sign_negative() => {
                self.operators.get("-", Fixity::Prefix).is_none()
            }
            Kind::Number(_) => matches!(name, "-" | "+"),
            Kind::Atom(atom) => self.operators.is_operator(atom),
            _ => false,
        }
    }

    fn operation(
        &mut self,
        name: &'a str,
        operator: Operator,
        operands: &'a [Term],
        priority: u16,
        depth: usize,
    ) {
        if operator.priority > priority {
            self.bracket('(', ')');
        }
        let operand = |term: &'a Term, allowed: u16| {
            let is_atom = term.as_atom().is_some();
            Task::Operand(term, if is_atom { 0 } else { allowed }, depth)
        };
        let fixity = operator.kind.fixity();
        if fixity != Fixity::Postfix {
            self.pending.push(operand(&operands[operands.len() - 1], operator.right()));
        }
        self.pending.push(Task::Operator(name, operator));
        if fixity != Fixity::Prefix {
            self.pending.push(operand(&operands[0], self.operators.left_of(operator, &operands[0])));
        }
    }

    fn operator(&mut self, name: &str, operator: Operator) {
        if name == "," {
            return self.comma();
        }
        let fixity = operator.kind.fixity();
        let loose = self.style.spacious && operator.priority >= 500;
        let spaced = loose || name.starts_with(is_word);
        if spaced && fixity != Fixity::Prefix {
            self.out.push(' ');
        }
        self.atom(name);
        if spaced && fixity != Fixity::Postfix {
            self.out.push(' ');
        }
    }

    fn arguments(&mut self, rest: &'a [Term], depth: usize) {
        if let Some((next, rest)) = rest.split_first() {
            self.comma();
            self.pending.push(Task::Arguments(rest, depth));
            self.term(next, ARGUMENT, depth);
        }
    }

    fn tail(&mut self, rest: &'a Term, written: usize, depth: usize) {
        match rest.parts() {
            Some(("[]", [])) => {}
            Some((".", [_, _])) if self.exceeds(written + 1) => self.out.push_str("|..."),
            Some((".", [head, tail])) => {
                self.comma();
                self.pending.push(Task::Tail(tail, written + 1, depth));
                self.term(head, ARGUMENT, depth);
            }
            _ => {
                self.out.push('|');
                self.term(rest, ARGUMENT, depth);
            }
        }
    }
}

fn lettered(n: i64) -> String {
    let letter = char::from(b'A' + (n % 26) as u8);
    if n < 26 { letter.to_string() } else { format!("{letter}{}", n / 26) }
}

fn needs_quotes(name: &str) -> bool {
    let word = name.starts_with(starts_atom) && name.chars().all(is_word);
    let symbols = || !matches!(name, "" | ".") && !name.starts_with("/*") && name.chars().all(is_symbol);
    !(word || matches!(name, "[]" | "{}" | "!" | ";") || symbols())
}

/// Appends `text` as an atom in quotes.
pub fn write_quoted(out: &mut String, text: &str) {
    out.push('\'');
    for c in text.chars() {
        match c {
            '\'' => out.push_str("\\'"),
            '\\' => out.push_str("\\\\"),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '\r' => out.push_str("\\r"),
            c if c.is_control() => out.push_str(&format!("\\x{:x}\\", c as u32)),
            c => out.push(c),
        }
    }
    out.push('\'');
}
