//! Characters to tokens.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, hex_digit1, line_ending, oct_digit1, one_of, satisfy};
use nom::combinator::{map_opt, opt, recognize, value};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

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

/// Why the text at `at` is no token.
#[derive(Debug)]
pub(crate) struct LexError<'a> {
    pub at: &'a str,
    pub cause: Option<&'static str>,
}

impl<'a> ParseError<&'a str> for LexError<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        LexError { at, cause: None }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub(crate) type Lexed<'a, T> = IResult<&'a str, T, LexError<'a>>;

pub(crate) fn refuse<'a, T>(at: &'a str, cause: &'static str) -> Lexed<'a, T> {
    Err(nom::Err::Failure(LexError { at, cause: Some(cause) }))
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

/// White space and comments.
pub(crate) fn layout(input: &str) -> Lexed<'_, usize> {
    let space = take_while1(|c: char| c.is_whitespace() || c == '\u{feff}');
    let line_comment = preceded(char('%'), take_till(|c| c == '\n'));
    many0_count(alt((space, line_comment, block_comment))).parse(input)
}

fn block_comment(input: &str) -> Lexed<'_, &str> {
    let (body, _) = tag("/*").parse(input)?;
    let closed: Lexed<'_, &str> = terminated(take_until("*/"), tag("*/")).parse(body);
    closed.or_else(|_| refuse(input, "this comment is never closed with `*/`"))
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

/// A backslash sequence. A backslash that ends a line stands for nothing.
pub(crate) fn escape(input: &str) -> Lexed<'_, Option<char>> {
    let code = |radix| move |digits| u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
    let hex = |count| take_while_m_n(count, count, |c: char| c.is_ascii_hexdigit());
    let named = one_of("abfnrtves\\'\"`").map(|c| match c {
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        'e' => '\x1b',
        's' => ' ',
        other => other,
    });
    let character = alt((
        named,
        map_opt(delimited(char('x'), hex_digit1, opt(char('\\'))), code(16)),
        map_opt(terminated(oct_digit1, opt(char('\\'))), code(8)),
        map_opt(preceded(char('u'), hex(4)), code(16)),
        map_opt(preceded(char('U'), hex(8)), code(16)),
    ));
    preceded(char('\\'), alt((character.map(Some), value(None, line_ending)))).parse(input)
}
