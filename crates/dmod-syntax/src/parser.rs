//! Tokens to terms: an operator-precedence parser that keeps its own stack, so nesting has no limit.

use crate::lexer::{self, Token};
use crate::lexing::{LexError, layout};
use crate::{Decimals, Diagnostic, Fixity, Name, Operator, Operators, SourceId, Span, Term};

/// What `"text"` stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DoubleQuotes {
    #[default]
    Codes,
    Chars,
    Atom,
}

impl DoubleQuotes {
    pub fn name(self) -> &'static str {
        ["codes", "chars", "atom"][self as usize]
    }

    pub fn from_name(name: &str) -> Option<DoubleQuotes> {
        [DoubleQuotes::Codes, DoubleQuotes::Chars, DoubleQuotes::Atom].into_iter().find(|q| q.name() == name)
    }

    fn term(self, text: &str) -> Term {
        match self {
            DoubleQuotes::Codes => Term::list(text.chars().map(|c| Term::number(c as i64))),
            DoubleQuotes::Chars => Term::list(text.chars().map(|c| Term::atom(c.to_string()))),
            DoubleQuotes::Atom => Term::atom(text),
        }
    }
}

/// The settings that directives can change while a file is read.
#[derive(Clone, Debug)]
pub struct Syntax {
    pub operators: Operators,
    pub double_quotes: DoubleQuotes,
    pub decimals: Decimals,
    /// Whether `customer:7` is the name of an entity, which a table shows as it is.
    pub entities: bool,
}

impl Syntax {
    pub fn prolog() -> Syntax {
        let operators = Operators::prolog().clone();
        Syntax { operators, double_quotes: DoubleQuotes::Codes, decimals: Decimals::Float, entities: false }
    }

    pub fn dmod() -> Syntax {
        Syntax { operators: Operators::dmod().clone(), ..Syntax::prolog() }
    }
}

/// Reads a whole text as one term. The full stop may be left out.
pub fn parse_term(text: &str, source: SourceId, syntax: &Syntax) -> Result<Term, Diagnostic> {
    let mut reader = Reader::new(text, source);
    let mut parser = Parser::start(&mut reader, syntax)?;
    let term = parser.term()?;
    if parser.token == Token::End {
        parser.advance()?;
    }
    if parser.token == Token::Eof { Ok(term) } else { Err(parser.unexpected("an operator or the end")) }
}

/// Reads the clauses of a text one by one, so that a directive can change the syntax of the next.
pub struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    source: SourceId,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, source: SourceId) -> Reader<'a> {
        Reader { text, rest: text, source }
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// The next clause. After an error, reading goes on at the clause that follows it.
    pub fn next_clause(&mut self, syntax: &Syntax) -> Option<Result<Term, Diagnostic>> {
        let (result, ended) = match Parser::start(self, syntax) {
            Ok(parser) if parser.token == Token::Eof => return None,
            Ok(mut parser) => (parser.clause(), parser.token == Token::End),
            Err(error) => (Err(error), false),
        };
        if !ended {
            self.skip_clause();
        }
        Some(result)
    }

    /// Skips past the next full stop, and says whether there was one.
    pub fn skip_clause(&mut self) -> bool {
        loop {
            match self.token(Decimals::Float) {
                Ok((Token::End, _)) => return true,
                Ok((Token::Eof, _)) => return false,
                _ => {}
            }
        }
    }

    fn token(&mut self, decimals: Decimals) -> Result<(Token, Span), Diagnostic> {
        let (text, _) = layout(self.rest).map_err(|error| self.recover(error, ""))?;
        self.rest = text;
        let start = self.offset();
        let (rest, token) =
            lexer::token(text, decimals).map_err(|error| self.recover(error, after_bad_token(text)))?;
        self.rest = rest;
        Ok((token, Span::new(self.source, start, self.offset())))
    }

    fn recover(&mut self, error: nom::Err<LexError<'_>>, resume: &'a str) -> Diagnostic {
        let (at, cause) = match error {
            nom::Err::Error(error) | nom::Err::Failure(error) => (error.at, error.cause),
            nom::Err::Incomplete(_) => ("", None),
        };
        let start = self.text.len() - at.len();
        let width = at.chars().next().map_or(0, char::len_utf8);
        self.rest = resume;
        syntax_error(Span::new(self.source, start, start + width), cause.unwrap_or("this cannot be read"))
    }
}

/// Where to read on after a bad token: past its closing quote if it has one, else past its first character.
fn after_bad_token(text: &str) -> &str {
    let mut characters = text.chars();
    let first = characters.next();
    let rest = characters.as_str();
    let quote = first.filter(|c| matches!(c, '\'' | '"' | '`'));
    let closing = quote.and_then(|quote| rest.lines().next()?.find(quote));
    closing.map_or(rest, |offset| &rest[offset + 1..])
}

fn syntax_error(span: Span, cause: &str) -> Diagnostic {
    Diagnostic::error(span, format!("syntax error: {cause}"))
}

/// A construct that is waiting for its next term.
enum Open {
    Prefix(Name, Operator),
    Infix(Term, Name, Operator),
    Arguments(Name, Vec<Term>),
    List(Vec<Term>),
    ListTail(Vec<Term>),
    Parentheses,
    Braces,
}

#[derive(Clone, Copy)]
struct Context {
    max_priority: u16,
    /// Between the brackets of an argument list or a list, `,` and `|` are no operators.
    in_sequence: bool,
}

const WHOLE_TERM: Context = Context { max_priority: 1200, in_sequence: false };
const ELEMENT: Context = Context { max_priority: 1200, in_sequence: true };

struct Parser<'r, 'a> {
    reader: &'r mut Reader<'a>,
    syntax: &'r Syntax,
    token: Token,
    span: Span,
    previous: Span,
    context: Context,
    open: Vec<(Open, Span, Context)>,
    anonymous: usize,
}

/// A finished term and its priority, or nothing when a term must come next.
type Progress = Result<Option<(Term, u16)>, Diagnostic>;

impl<'r, 'a> Parser<'r, 'a> {
    fn start(reader: &'r mut Reader<'a>, syntax: &'r Syntax) -> Result<Self, Diagnostic> {
        let (token, span) = reader.token(syntax.decimals)?;
        let (context, open) = (WHOLE_TERM, Vec::new());
        Ok(Parser { reader, syntax, token, span, previous: span, context, open, anonymous: 0 })
    }

    fn advance(&mut self) -> Result<Token, Diagnostic> {
        let (token, span) = self.reader.token(self.syntax.decimals)?;
        self.previous = std::mem::replace(&mut self.span, span);
        Ok(std::mem::replace(&mut self.token, token))
    }

    fn accept(&mut self, punctuation: char) -> Result<bool, Diagnostic> {
        Ok(self.token == Token::Punct(punctuation) && self.advance().map(|_| true)?)
    }

    /// Whether the current token touches the one before.
    fn is_adjacent(&self) -> bool {
        self.previous.end == self.span.start
    }

    fn clause(&mut self) -> Result<Term, Diagnostic> {
        let term = self.term()?;
        if self.token == Token::End { Ok(term) } else { Err(self.unexpected("an operator or a full stop")) }
    }

    fn term(&mut self) -> Result<Term, Diagnostic> {
        let mut finished = None;
        loop {
            finished = match finished {
                None => self.operand()?,
                Some((term, priority)) => match self.operator_after(priority) {
                    Some((name, operator)) => self.apply(term, name, operator)?,
                    None => match self.open.pop() {
                        Some((open, start, outer)) => self.close(open, start, outer, term)?,
                        None => return Ok(term),
                    },
                },
            };
        }
    }

    fn enter(&mut self, open: Open, start: Span, inner: Context) -> Progress {
        self.open.push((open, start, std::mem::replace(&mut self.context, inner)));
        Ok(None)
    }

    fn finish(&self, term: Term, start: Span, priority: u16) -> Progress {
        Ok(Some((term.at(start.to(self.previous)), priority)))
    }

    fn operand(&mut self) -> Progress {
        if !self.is_opening() {
            return Err(self.unexpected("a term"));
        }
        let start = self.span;
        let term = match self.advance()? {
            Token::Number(number) => Term::number(number),
            Token::Var(name) if name == "_" => {
                self.anonymous += 1;
                Term::var(smol_str::format_smolstr!("_#{}", self.anonymous))
            }
            Token::Var(name) => Term::var(name),
            Token::DoubleQuoted(text) => self.syntax.double_quotes.term(&text),
            Token::BackQuoted(text) => DoubleQuotes::Codes.term(&text),
            Token::Atom(name) if name == "-" && self.is_adjacent() => match &self.token {
                Token::Number(number) => {
                    let negative = Term::number(-number);
                    self.advance()?;
                    negative
                }
                _ => return self.after_name(name, start),
            },
            Token::Atom(name) | Token::Quoted(name) => return self.after_name(name, start),
            Token::Punct('[') if self.accept(']')? => return self.after_name("[]".into(), start),
            Token::Punct('{') if self.accept('}')? => return self.after_name("{}".into(), start),
            Token::Punct('[') => return self.enter(Open::List(Vec::new()), start, ELEMENT),
            Token::Punct('{') => return self.enter(Open::Braces, start, WHOLE_TERM),
            _ => return self.enter(Open::Parentheses, start, WHOLE_TERM),
        };
        self.finish(term, start, 0)
    }

    fn is_opening(&self) -> bool {
        !matches!(self.token, Token::Punct(')' | ']' | '}' | ',' | '|') | Token::End | Token::Eof)
    }

    fn after_name(&mut self, name: Name, start: Span) -> Progress {
        if self.is_adjacent() && self.accept('(')? {
            return self.enter(Open::Arguments(name, Vec::new()), start, ELEMENT);
        }
        match self.syntax.operators.get(&name, Fixity::Prefix) {
            Some(operator) if self.operand_follows() => {
                // `X = \+ a` breaks the priorities, but has only one reading.
                let operator = Operator {
                    priority: operator.priority.min(self.context.max_priority.max(1)),
                    ..operator
                };
                let inner = Context { max_priority: operator.right(), ..self.context };
                self.enter(Open::Prefix(name, operator), start, inner)
            }
            _ => self.finish(Term::atom(name), start, 0),
        }
    }

    /// After a prefix operator, tells `- a` from `- = a`.
    fn operand_follows(&self) -> bool {
        let (Token::Atom(name) | Token::Quoted(name)) = &self.token else { return self.is_opening() };
        let is = |fixity| self.syntax.operators.get(name, fixity).is_some();
        let quoted_punctuation = matches!(name.as_str(), "," | "|");
        !is(Fixity::Infix) || is(Fixity::Prefix) || quoted_punctuation || self.reader.rest.starts_with('(')
    }

    fn operator_name(&self) -> Option<&str> {
        match &self.token {
            Token::Atom(name) => Some(name),
            Token::Quoted(name) if name != "," && name != "|" => Some(name),
            Token::Punct(',') if !self.context.in_sequence => Some(","),
            Token::Punct('|') if !self.context.in_sequence => Some("|"),
            _ => None,
        }
    }

    fn operator_after(&self, left: u16) -> Option<(Name, Operator)> {
        let name = self.operator_name()?;
        let operators = &self.syntax.operators;
        let operator = operators.get(name, Fixity::Infix).or_else(|| operators.get(name, Fixity::Postfix))?;
        (operator.priority <= self.context.max_priority && left <= operator.left())
            .then(|| (name.into(), operator))
    }

    fn apply(&mut self, left: Term, name: Name, operator: Operator) -> Progress {
        let (start, is_bar) = (left.span, self.advance()? == Token::Punct('|'));
        if operator.kind.fixity() == Fixity::Postfix {
            return self.finish(Term::app(name, [left]), start, operator.priority);
        }
        let name = if is_bar && operator.priority == 1100 { ";".into() } else { name };
        let inner = Context { max_priority: operator.right(), ..self.context };
        self.enter(Open::Infix(left, name, operator), start, inner)
    }

    fn close(&mut self, open: Open, start: Span, outer: Context, last: Term) -> Progress {
        self.context = outer;
        let (term, closing, expected) = match open {
            Open::Prefix(name, op) => return self.finish(Term::app(name, [last]), start, op.priority),
            Open::Infix(left, name, op) => {
                return self.finish(Term::app(name, [left, last]), start, op.priority);
            }
            Open::Arguments(name, mut items) => {
                items.push(last);
                if self.accept(',')? {
                    return self.enter(Open::Arguments(name, items), start, ELEMENT);
                }
                (Term::app(name, items), ')', "`,` or `)`")
            }
            Open::List(mut items) => {
                items.push(last);
                if self.accept(',')? {
                    return self.enter(Open::List(items), start, ELEMENT);
                } else if self.accept('|')? {
                    return self.enter(Open::ListTail(items), start, ELEMENT);
                }
                (Term::list(items), ']', "`,`, `|` or `]`")
            }
            Open::ListTail(items) => (Term::list_with_tail(items, last), ']', "`]`"),
            Open::Parentheses => (last, ')', "an operator or `)`"),
            Open::Braces => (Term::app("{}", [last]), '}', "an operator or `}`"),
        };
        if self.accept(closing)? { self.finish(term, start, 0) } else { Err(self.unexpected(expected)) }
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let written = self.reader.text.get(self.span.start as usize..self.span.end as usize).unwrap_or("");
        let (span, found) = match self.token {
            Token::Eof => (self.previous, "the end of the text".to_owned()),
            Token::End => (self.span, "a full stop".to_owned()),
            _ => (self.span, format!("`{}`", written.chars().take(40).collect::<String>())),
        };
        syntax_error(span, &format!("expected {expected}, found {found}"))
            .with_optional_help(self.hint(written))
    }

    fn hint(&self, written: &str) -> Option<String> {
        let text = |from: u32, to: u32| self.reader.text.get(from as usize..to as usize).unwrap_or("");
        let line = |at: u32| {
            let (front, back) = (text(0, at), text(at, self.reader.text.len() as u32));
            let start = front.rfind('\n').map_or(0, |end| end + 1);
            &self.reader.text[start..front.len() + back.find('\n').unwrap_or(back.len())]
        };
        let habit = crate::habits::advice(line(self.previous.start), line(self.span.start));
        let hint = match (written, &self.token) {
            ("does", _) if self.syntax.operators.get("does", Fixity::Infix).is_none() => {
                "a model of processes starts with the line `:- formalism(processes).`"
            }
            ("<=", _) => "less than or equal is written `=<`",
            ("=>", _) => "greater than or equal is written `>=`",
            ("!", _) if self.reader.rest.starts_with('=') => {
                "not equal is `=\\=` for numbers, `\\==` for terms"
            }
            ("and" | "&&", _) => "join goals with `&`",
            ("#" | "//", _) => "a comment starts with `%`",
            _ if habit.is_some() => habit?,
            ("<" | ">" | "=<" | ">=", _) => "compare two at a time, as in `0 < X, X < 2`",
            ("[", _) if self.is_adjacent() => "an index goes in round brackets, as in `stock(Item)`",
            (_, Token::Atom(name)) if self.syntax.operators.get(name, Fixity::Infix).is_some() => {
                "the operator's priority does not fit here: add parentheses"
            }
            ("(", _) if self.is_adjacent() => "a name before `(` must start with a lower-case letter",
            ("(", _) => "put no space between a name and its `(`",
            _ if text(self.previous.end, self.span.start).contains('\n') => {
                "is a full stop, `,` or `&` missing at the end of the line before?"
            }
            _ => return None,
        };
        Some(hint.to_owned())
    }
}
