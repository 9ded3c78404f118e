//! What the readers of tokens and of numerals share: errors, layout and escapes.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while_m_n, take_while1};
use nom::character::complete::{char, hex_digit1, line_ending, oct_digit1, one_of};
use nom::combinator::{map_opt, opt, value};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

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
