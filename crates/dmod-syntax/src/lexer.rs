//! Characters to tokens.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{take_till, take_while, take_while1};
use nom::character::complete::{char, satisfy};
use nom::combinator::{recognize, value};

use crate::lexing::{Lexed, escape, refuse};
use crate::numeral::numeral;
use crate::{Decimals, Name, Number};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Atom(Name),
    /// An atom in quotes, which is never the comma or the bar operator.
    Quoted(Name),
    Var(Name),
    Number(Number),
    DoubleQuoted(String),
    BackQuoted(String),
    Punct(char),
    End,
    Eof,
}

pub(crate) fn is_symbol(c: char) -> bool {
    matches!(c, '#' | '$' | '&' | '*' | '+' | '-' | '.' | '/' | ':' | '<'..='@' | '\\' | '^' | '~')
}

pub(crate) fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(crate) fn starts_atom(c: char) -> bool {
    c.is_alphabetic() && !c.is_uppercase()
}

pub(crate) fn token(input: &str, decimals: Decimals) -> Lexed<'_, Token> {
    let word = || recognize((satisfy(is_word), take_while(is_word))).map(Name::new);
    let Some(first) = input.chars().next() else { return Ok((input, Token::Eof)) };
    match first {
        '0'..='9' => numeral(input, decimals).map(|(rest, number)| (rest, Token::Number(number))),
        '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => Ok((&input[1..], Token::Punct(first))),
        '!' | ';' => Ok((&input[1..], Token::Atom(input[..1].into()))),
        '\'' => quoted(input, first).map(|(rest, text)| (rest, Token::Quoted(text.into()))),
        '"' => quoted(input, first).map(|(rest, text)| (rest, Token::DoubleQuoted(text))),
        '`' => quoted(input, first).map(|(rest, text)| (rest, Token::BackQuoted(text))),
        '.' if input[1..].chars().next().is_none_or(|c| c.is_whitespace() || c == '%') => {
            Ok((&input[1..], Token::End))
        }
        _ if first == '_' || first.is_uppercase() => word().map(Token::Var).parse(input),
        _ if starts_atom(first) => word().map(Token::Atom).parse(input),
        _ if is_symbol(first) => take_while1(is_symbol).map(|s| Token::Atom(Name::new(s))).parse(input),
        '‘' | '’' | '‚' | '“' | '”' | '„' | '«' | '»' | '´' => {
            refuse(input, "this is a typographic quote: replace it with a plain ' or \"")
        }
        '–' | '—' | '−' => refuse(input, "this is a typographic dash: replace it with a plain -"),
        _ => refuse(input, "this character can only be used between quotes"),
    }
}

fn quoted(input: &str, quote: char) -> Lexed<'_, String> {
    let (mut rest, mut text) = (&input[1..], String::new());
    loop {
        let (after, plain) = take_till(|c| c == quote || c == '\\' || c == '\n').parse(rest)?;
        text.push_str(plain);
        let mut piece = alt((escape, value(Some(quote), (char(quote), char(quote)))));
        match piece.parse(after) {
            Ok((after, character)) => {
                text.extend(character);
                rest = after;
            }
            Err(_) if after.starts_with(quote) => return Ok((&after[1..], text)),
            Err(_) if after.starts_with('\\') => {
                return refuse(after, "this is no escape sequence: write a backslash as \\\\");
            }
            Err(_) if text.contains(['’', '”']) => {
                return refuse(input, "this quote is closed by a typographic quote: use a plain one");
            }
            Err(_) => return refuse(input, "this quote is not closed on its line"),
        }
    }
}
