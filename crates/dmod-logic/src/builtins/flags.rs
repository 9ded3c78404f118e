//! Prolog flags, operators and character conversions.

use dmod_syntax::{DoubleQuotes, Name, OperatorType, Syntax, Term};
use hashbrown::HashMap;

use super::Channel;
use crate::{Builder, Cell, Error, Functor, Machine, Outcome};

#[derive(Clone)]
pub(crate) struct Flags {
    pub syntax: Syntax,
    unknown: Name,
    debug: Name,
    char_conversion: Name,
    conversions: HashMap<char, char>,
}

impl Flags {
    pub fn new(syntax: Syntax) -> Flags {
        let (unknown, debug, char_conversion) = ("error".into(), "off".into(), "off".into());
        Flags { syntax, unknown, debug, char_conversion, conversions: HashMap::new() }
    }

    fn all(&self) -> [(&'static str, Term); 9] {
        [
            ("bounded", Term::atom("false")),
            ("max_integer", Term::number(i64::MAX)),
            ("min_integer", Term::number(i64::MIN)),
            ("integer_rounding_function", Term::atom("toward_zero")),
            ("max_arity", Term::count(Functor::MAX_ARITY)),
            ("char_conversion", Term::atom(self.char_conversion.clone())),
            ("debug", Term::atom(self.debug.clone())),
            ("unknown", Term::atom(self.unknown.clone())),
            ("double_quotes", Term::atom(self.syntax.double_quotes.name())),
        ]
    }

    /// Applies `char_conversion/2` to the characters that are not between quotes.
    pub fn convert(&self, text: &str) -> String {
        let (mut quote, mut escaped) = (None, false);
        let convert = |c: char| {
            let plain = self.conversions.get(&c).filter(|_| quote.is_none() && self.char_conversion == "on");
            let c = plain.copied().unwrap_or(c);
            match quote {
                Some(open) if c == open && !escaped => quote = None,
                None if matches!(c, '\'' | '"' | '`') => quote = Some(c),
                _ => {}
            }
            escaped = c == '\\' && !escaped;
            c
        };
        text.chars().map(convert).collect()
    }
}

pub(super) fn define(builder: &mut Builder) {
    builder.native("set_prolog_flag", 2, set_flag);
    builder.native("$flags", 1, |m, a| {
        let pairs = m.flags.all().map(|(name, value)| Term::app("-", [Term::atom(name), value]));
        m.unify_term(a[0], &Term::list(pairs))
    });
    builder.native("$unknown", 1, |m, a| m.unknown_procedure(m.callable_arg(a[0])?).map(|()| false));
    builder.native("op", 3, op);
    builder.native("$operators", 4, operators);
    builder.native("char_conversion", 2, |m, a| {
        m.effect("change the syntax")?;
        m.flags.conversions.insert(m.char_arg(a[0])?, m.char_arg(a[1])?);
        Ok(true)
    });
    builder.native("$converted", 2, |m, a| {
        let from = m.char_arg(a[0])?;
        m.optional(a[1], Machine::char_arg)?;
        m.unify_atom(a[1], &m.flags.conversions.get(&from).unwrap_or(&from).to_string())
    });
}

impl Machine {
    /// Does what the flag `unknown` asks for, short of failing.
    pub(crate) fn unknown_procedure(&mut self, functor: Functor) -> Result<(), Error> {
        let indicator = self.atoms.indicator(functor);
        match self.flags.unknown.as_str() {
            "error" => Err(Error::existence("procedure", indicator)),
            "warning" => {
                self.streams.print(Channel::Error, &format!("warning: unknown predicate `{indicator}`\n"))
            }
            _ => Ok(()),
        }
    }
}

fn set_flag(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.effect("set a flag")?;
    if a[1].is_var() {
        return Err(Error::instantiation());
    }
    let (flag, value) = (m.name_arg(a[0])?, m.term(a[1]));
    let name = value.as_atom().unwrap_or("");
    match (flag.as_str(), name, DoubleQuotes::from_name(name)) {
        ("unknown", "error" | "fail" | "warning", _) => m.flags.unknown = name.into(),
        ("debug", "on" | "off", _) => m.flags.debug = name.into(),
        ("char_conversion", "on" | "off", _) => m.flags.char_conversion = name.into(),
        ("double_quotes", _, Some(meaning)) => m.flags.syntax.double_quotes = meaning,
        ("unknown" | "debug" | "char_conversion" | "double_quotes", ..) => {
            return Err(Error::domain("flag_value", Term::app("+", [Term::atom(flag), value])));
        }
        _ if m.flags.all().iter().any(|known| known.0 == flag) => {
            return Err(Error::permission("modify", "flag", Term::atom(flag)));
        }
        _ => return Err(m.domain_error("prolog_flag", a[0])),
    }
    Ok(true)
}

fn priority_arg(m: &Machine, cell: Cell) -> Result<u16, Error> {
    let priority = u16::try_from(m.int_arg(cell)?).ok();
    priority.filter(|&priority| priority <= 1200).ok_or_else(|| m.domain_error("operator_priority", cell))
}

fn type_arg(m: &Machine, cell: Cell) -> Result<OperatorType, Error> {
    OperatorType::from_name(&m.name_arg(cell)?).ok_or_else(|| m.domain_error("operator_specifier", cell))
}

fn op(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.effect("change the syntax")?;
    let (priority, kind) = (priority_arg(m, a[0])?, type_arg(m, a[1])?);
    let names = if a[2].as_atom().is_some() && a[2] != Cell::NIL { vec![a[2]] } else { m.list_arg(a[2])? };
    let names: Vec<Name> = names.into_iter().map(|name| m.name_arg(name)).collect::<Result<_, _>>()?;
    let operators = &mut m.flags.syntax.operators;
    if let Some(name) = names.iter().find(|name| !operators.may_define(name, priority, kind)) {
        return Err(Error::permission(
            if name == "," { "modify" } else { "create" },
            "operator",
            Term::atom(name.clone()),
        ));
    }
    for name in names.iter() {
        operators.define(name, priority, kind);
    }
    Ok(true)
}

/// Checks the arguments of `current_op/3`, and lists every operator.
fn operators(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.optional(a[0], priority_arg).map_err(|_| m.domain_error("operator_priority", a[0]))?;
    m.optional(a[1], type_arg)?;
    m.optional(a[2], Machine::atom_arg)?;
    let all = m.flags.syntax.operators.all().into_iter().map(|(name, operator)| {
        Term::app(
            "op",
            [Term::count(operator.priority.into()), Term::atom(operator.kind.name()), Term::atom(name)],
        )
    });
    m.unify_term(a[3], &Term::list(all))
}
