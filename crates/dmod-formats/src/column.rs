//! The columns that a program names, as in `route(kind, step:integer)`.

use dmod_syntax::{Diagnostic, Name, Term, suggestion};

use crate::header::key;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Number,
    Integer,
    Atom,
    Time,
    Term,
}

const TYPES: [(&str, Type); 5] = [
    ("number", Type::Number),
    ("integer", Type::Integer),
    ("atom", Type::Atom),
    ("time", Type::Time),
    ("term", Type::Term),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub(crate) name: Name,
    pub(crate) kind: Option<Type>,
}

impl Column {
    pub(crate) fn untyped(name: &str) -> Column {
        Column { name: name.into(), kind: None }
    }

    /// The columns that the arguments of a declaration name.
    pub fn all_of(declaration: &Term) -> Result<Vec<Column>, Diagnostic> {
        let mut columns: Vec<Column> = Vec::new();
        for argument in declaration.args() {
            let column = Column::of(argument)?;
            if columns.contains(&column) {
                return Err(Diagnostic::error(
                    argument.span,
                    format!("the column `{}` is named twice", column.name),
                ));
            }
            columns.push(column);
        }
        Ok(columns)
    }

    fn of(argument: &Term) -> Result<Column, Diagnostic> {
        let (name, kind) = match argument.parts() {
            Some((":", [name, kind])) => (name, Some(type_of(kind)?)),
            _ => (argument, None),
        };
        match name.as_atom().filter(|name| !key(name).is_empty()) {
            Some(name) => Ok(Column { name: name.into(), kind }),
            None => Err(Diagnostic::error(name.span, "expected the name of a column, perhaps with a type")
                .with_help(
                    "write it in lower case or in single quotes, as in `hours:number` or `'Unit price'`",
                )),
        }
    }
}

fn type_of(kind: &Term) -> Result<Type, Diagnostic> {
    let name = kind.as_atom().unwrap_or("");
    TYPES.iter().find(|known| known.0 == name).map(|known| known.1).ok_or_else(|| {
        Diagnostic::error(kind.span, format!("`{}` is no type of a column", kind.abridged()))
            .with_help("the types are number, integer, atom, time and term")
            .with_optional_help(suggestion(name, TYPES.map(|known| known.0)))
    })
}
