//! Atoms, characters, and the text of numbers.

use dmod_syntax::{Decimals, Number, parse_number};

use crate::{Builder, Cell, Error, Machine, Outcome};

#[derive(Clone, Copy)]
pub(super) enum Spelling {
    Chars,
    Codes,
}

pub(super) fn define(builder: &mut Builder) {
    builder.native("atom_chars", 2, |m, a| atom_spelling(m, a, Spelling::Chars));
    builder.native("atom_codes", 2, |m, a| atom_spelling(m, a, Spelling::Codes));
    builder.native("number_chars", 2, |m, a| number_spelling(m, a, Spelling::Chars));
    builder.native("number_codes", 2, |m, a| number_spelling(m, a, Spelling::Codes));
    builder.native("atom_length", 2, |m, a| {
        let length = m.name_arg(a[0])?.chars().count();
        m.optional(a[1], Machine::count_arg)?;
        m.unify(a[1], Cell::count(length))
    });
    builder.native("char_code", 2, |m, a| {
        match (m.optional(a[0], Machine::char_arg)?, m.optional(a[1], Machine::code_arg)?) {
            (Some(character), _) => m.unify(a[1], Cell::count(character as usize)),
            (_, Some(character)) => m.unify_atom(a[0], &character.to_string()),
            _ => Err(Error::instantiation()),
        }
    });
    builder.native("atom_number", 2, |m, a| match m.optional(a[0], Machine::name_arg)? {
        Some(name) => {
            parse_number(&name, Decimals::Float).map_or(Ok(false), |number| m.unify_number(a[1], number))
        }
        None => m.unify_atom(a[0], &number_arg(m, a[1])?.to_string()),
    });
    builder.native("upcase_atom", 2, |m, a| m.unify_atom(a[1], &m.atomic_text(a[0])?.to_uppercase()));
    builder.native("downcase_atom", 2, |m, a| m.unify_atom(a[1], &m.atomic_text(a[0])?.to_lowercase()));
    builder.native("atomic_list_concat", 3, atomic_list_concat);
    builder.native("$substring", 4, |m, a| {
        let (name, before, length) = (m.name_arg(a[0])?, m.count_arg(a[1])?, m.count_arg(a[2])?);
        let part: String = name.chars().skip(before).take(length).collect();
        match a[3].as_atom() {
            Some(given) => Ok(*m.atoms.name(given) == part),
            None => m.unify_atom(a[3], &part),
        }
    });
    builder.native("$occurrences", 3, |m, a| {
        let (name, part) = (m.name_arg(a[0])?, m.name_arg(a[1])?);
        let suffixes = name.char_indices().map(|(offset, _)| &name[offset..]).chain([""]);
        let places = suffixes.enumerate().filter(|(_, suffix)| suffix.starts_with(part.as_str()));
        m.unify_list(a[2], &places.map(|(before, _)| Cell::count(before)).collect::<Vec<_>>())
    });
    builder.native("char_type", 2, char_type);
}

impl Machine {
    pub(super) fn unify_spelling(&mut self, list: Cell, text: &str, spelling: Spelling) -> Outcome {
        let letter = |c: char| match spelling {
            Spelling::Chars => self.atoms.cell(c.encode_utf8(&mut [0; 4])),
            Spelling::Codes => Cell::count(c as usize),
        };
        let letters: Vec<Cell> = text.chars().map(letter).collect();
        self.unify_list(list, &letters)
    }

    /// Within a list, ISO counts any term that is no code as beyond a limit.
    fn listed_code(&self, letter: Cell) -> Result<char, Error> {
        if self.heap.deref(letter).is_var() {
            return Err(Error::instantiation());
        }
        self.code_arg(letter).map_err(|_| Error::representation("character_code"))
    }

    fn spelling_arg(&mut self, list: Cell, spelling: Spelling) -> Result<String, Error> {
        let letters = self.list_arg(list)?.into_iter();
        match spelling {
            Spelling::Chars => letters.map(|letter| self.char_arg(letter)).collect(),
            Spelling::Codes => letters.map(|letter| self.listed_code(letter)).collect(),
        }
    }
}

fn number_arg(m: &Machine, cell: Cell) -> Result<Number, Error> {
    m.heap.as_number(cell).ok_or_else(|| m.type_error("number", cell))
}

fn atom_spelling(m: &mut Machine, a: &[Cell], spelling: Spelling) -> Outcome {
    match m.optional(a[0], Machine::name_arg)? {
        Some(name) => m.unify_spelling(a[1], &name, spelling),
        None => m.spelling_arg(a[1], spelling).and_then(|text| m.unify_atom(a[0], &text)),
    }
}

fn number_spelling(m: &mut Machine, a: &[Cell], spelling: Spelling) -> Outcome {
    let number = m.optional(a[0], number_arg)?;
    m.partial_list_arg(a[1])?;
    if let Some(number) = number.filter(|_| !m.heap.is_ground(a[1])) {
        return m.unify_spelling(a[1], &number.to_string(), spelling);
    }
    let number = parse_number(&m.spelling_arg(a[1], spelling)?, Decimals::Float);
    m.unify_number(a[0], number.ok_or_else(|| Error::syntax("illegal_number"))?)
}

fn atomic_list_concat(m: &mut Machine, a: &[Cell]) -> Outcome {
    let separator = m.atomic_text(a[1])?;
    if m.heap.is_ground(a[0]) || separator.is_empty() {
        let (mut parts, mut bytes) = (Vec::new(), 0);
        for part in m.list_arg(a[0])? {
            let text = m.atomic_text(part)?;
            bytes += text.len() + separator.len();
            m.reserve(2 * bytes)?;
            parts.push(text);
        }
        return m.unify_atom(a[2], &parts.join(&separator));
    }
    let parts: Vec<Cell> = m.atomic_text(a[2])?.split(&separator).map(|part| m.atoms.cell(part)).collect();
    m.unify_list(a[0], &parts)
}

fn char_type(m: &mut Machine, a: &[Cell]) -> Outcome {
    let c = m.code_arg(a[0]).or_else(|_| m.char_arg(a[0]))?;
    let functor = m.callable_arg(a[1])?;
    Ok(match (m.atoms.name(functor.name()).as_str(), m.heap.args(a[1])) {
        ("alpha" | "csym", []) => c.is_alphanumeric() || c == '_',
        ("alnum", []) => c.is_alphanumeric(),
        ("digit", []) => c.is_ascii_digit(),
        ("space" | "white", []) => c.is_whitespace(),
        ("upper", []) => c.is_uppercase(),
        ("lower", []) => c.is_lowercase(),
        ("punct", []) => c.is_ascii_punctuation(),
        ("digit", &[weight]) => {
            c.to_digit(10).is_some_and(|digit| m.heap.unify(weight, Cell::count(digit as usize)))
        }
        _ => return Err(m.domain_error("char_type", a[1])),
    })
}
