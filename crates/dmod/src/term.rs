//! Terms, and their conversions to and from Rust values.

use std::fmt;
use std::str::FromStr;

use dmod_syntax::{Kind, Number, Operators, Sources, Style, Syntax, format_term, parse_term};

use crate::{Diagnostic, Error, Result};

/// An atom, a number, a variable or a compound term. Clones are cheap.
///
/// A string converts to an atom. To read Prolog text, parse it:
///
/// ```
/// use dmod::Term;
///
/// let event: Term = "buys(ann, [1, 2], 4.5)".parse()?;
/// assert_eq!(event, Term::compound("buys", ["ann".into(), vec![1, 2].into(), 4.5.into()]));
/// assert_eq!(event.name(), Some("buys"));
/// assert_eq!(Vec::<i64>::try_from(event.args()[1].clone())?, [1, 2]);
/// assert_eq!(event.to_string(), "buys(ann,[1,2],4.5)");
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Term(pub(crate) dmod_syntax::Term);

/// What a term is, for a `match`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum View<'a> {
    /// An integer of 64 bits.
    Integer(i64),
    /// A float.
    Float(f64),
    /// A larger integer or a fraction, in lowest terms.
    Exact {
        /// Its digits, with any sign.
        numerator: String,
        /// Its digits.
        denominator: String,
    },
    /// An atom other than `[]`.
    Atom(&'a str),
    /// A list that has an end.
    List(Vec<Term>),
    /// Any other compound term: its name and its arguments.
    Compound(&'a str, Vec<Term>),
    /// A variable, by its name.
    Variable(&'a str),
}

impl Term {
    /// What the term is.
    ///
    /// ```
    /// assert_eq!("-2r6".parse::<dmod::Term>()?.view(), dmod::View::Exact { numerator: "-1".into(), denominator: "3".into() });
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn view(&self) -> View<'_> {
        if let Some(items) = self.0.as_list() {
            return View::List(items.into_iter().cloned().map(Term).collect());
        }
        match &self.0.kind {
            Kind::Number(Number::Int(integer)) => View::Integer(*integer),
            Kind::Number(Number::Float(float)) => View::Float(*float),
            Kind::Number(Number::Big(integer)) => {
                View::Exact { numerator: integer.to_string(), denominator: "1".to_owned() }
            }
            Kind::Number(Number::Ratio(ratio)) => View::Exact {
                numerator: ratio.numerator().to_string(),
                denominator: ratio.denominator().to_string(),
            },
            Kind::Atom(name) => View::Atom(name),
            Kind::Compound(name, _) => View::Compound(name, self.args()),
            Kind::Var(name) => View::Variable(name),
        }
    }

    /// By the standard order of terms, as `compare/3` has it.
    pub fn compare(&self, other: &Term) -> std::cmp::Ordering {
        dmod_syntax::standard_order(&self.0, &other.0)
    }

    /// The names of its variables that do not start with `_`, from left to right.
    pub fn variables(&self) -> Vec<&str> {
        let names = self.0.variables().into_iter().filter_map(|variable| Some(variable.as_var()?.as_str()));
        names.filter(|name| !name.starts_with('_')).collect()
    }

    /// A compound term, or an atom if there are no arguments.
    pub fn compound(name: &str, arguments: impl IntoIterator<Item = Term>) -> Term {
        Term(dmod_syntax::Term::app(name, arguments.into_iter().map(|term| term.0)))
    }

    /// The name of an atom or a compound term.
    pub fn name(&self) -> Option<&str> {
        self.0.parts().map(|parts| parts.0)
    }

    /// The arguments of a compound term. Other terms have none.
    pub fn args(&self) -> Vec<Term> {
        self.0.args().iter().cloned().map(Term).collect()
    }

    /// Whether the term has no variables.
    pub fn is_ground(&self) -> bool {
        self.0.is_ground()
    }

    /// Text for people, in which `...` stands for what is very deep or long.
    ///
    /// ```
    /// assert_eq!(dmod::Term::from((1..100).collect::<Vec<i64>>()).abridged(4), "[1, 2, 3, 4|...]");
    /// ```
    pub fn abridged(&self, depth: usize) -> String {
        format_term(&self.0, Operators::dmod(), Style { max_depth: Some(depth), ..Style::READABLE })
    }

    pub(crate) fn read(text: &str, syntax: &Syntax) -> Result<Term> {
        let mut sources = Sources::default();
        let parsed = parse_term(text, sources.add("text", text), syntax);
        parsed
            .map(|term| Term(term.without_spans()))
            .map_err(|error| Error::Request(Diagnostic::new(&error, &sources)))
    }

    pub(crate) fn number(&self, role: &str) -> Result<Number> {
        self.0
            .as_number()
            .filter(|number| !number.is_nan())
            .cloned()
            .ok_or_else(|| self.is_not(&format!("number, as {role} must be")))
    }

    /// Checks that the term can stand for some events.
    pub(crate) fn check_is_pattern(&self) -> Result<()> {
        self.name().map(drop).ok_or_else(|| self.is_not("event: write one such as `leaves(3, _)`"))
    }

    fn is_not(&self, kind: &str) -> Error {
        Error::request(format!("`{}` is no {kind}", self.0.abridged()))
    }
}

/// As `writeq` prints it.
impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// Reads a term with the standard operators. [`Program::parse`](crate::Program::parse) knows a program's own.
impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Term> {
        Term::read(text, &Syntax::dmod())
    }
}

impl From<i64> for Term {
    fn from(n: i64) -> Term {
        Term(dmod_syntax::Term::number(n))
    }
}

impl From<i32> for Term {
    fn from(n: i32) -> Term {
        i64::from(n).into()
    }
}

impl From<f64> for Term {
    fn from(x: f64) -> Term {
        Term(dmod_syntax::Term::number(x))
    }
}

impl From<&str> for Term {
    fn from(name: &str) -> Term {
        Term(dmod_syntax::Term::atom(name))
    }
}

impl From<String> for Term {
    fn from(name: String) -> Term {
        name.as_str().into()
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Term {
        truth.to_string().into()
    }
}

impl<T: Into<Term>> From<Vec<T>> for Term {
    fn from(items: Vec<T>) -> Term {
        Term(dmod_syntax::Term::list(items.into_iter().map(|item| item.into().0)))
    }
}

impl TryFrom<Term> for i64 {
    type Error = Error;

    fn try_from(term: Term) -> Result<i64> {
        term.0.as_i64().ok_or_else(|| term.is_not("integer of 64 bits"))
    }
}

/// Any number converts, to the nearest float.
impl TryFrom<Term> for f64 {
    type Error = Error;

    fn try_from(term: Term) -> Result<f64> {
        term.0.as_number().map(Number::to_f64).ok_or_else(|| term.is_not("number"))
    }
}

impl TryFrom<Term> for String {
    type Error = Error;

    fn try_from(term: Term) -> Result<String> {
        term.0.as_atom().map(str::to_owned).ok_or_else(|| term.is_not("atom"))
    }
}

impl TryFrom<Term> for bool {
    type Error = Error;

    fn try_from(term: Term) -> Result<bool> {
        term.0.as_atom().and_then(|name| name.parse().ok()).ok_or_else(|| term.is_not("truth value"))
    }
}

impl<T: TryFrom<Term, Error: Into<Error>>> TryFrom<Term> for Vec<T> {
    type Error = Error;

    fn try_from(term: Term) -> Result<Vec<T>> {
        let items = term.0.as_list().ok_or_else(|| term.is_not("list"))?;
        items.into_iter().map(|item| T::try_from(Term(item.clone())).map_err(Into::into)).collect()
    }
}

/// Lets a list convert to a `Vec<Term>`.
impl From<std::convert::Infallible> for Error {
    fn from(never: std::convert::Infallible) -> Error {
        match never {}
    }
}
