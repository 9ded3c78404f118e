//! Operator tables.

use std::sync::{Arc, LazyLock};

use hashbrown::HashMap;

use crate::{Name, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperatorType {
    Fx,
    Fy,
    Xfx,
    Xfy,
    Yfx,
    Xf,
    Yf,
}

use OperatorType::{Fx, Fy, Xf, Xfx, Xfy, Yf, Yfx};

impl OperatorType {
    pub fn from_name(name: &str) -> Option<OperatorType> {
        [Fx, Fy, Xfx, Xfy, Yfx, Xf, Yf].into_iter().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        ["fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"][self as usize]
    }

    pub(crate) fn fixity(self) -> Fixity {
        match self {
            Fx | Fy => Fixity::Prefix,
            Xfx | Xfy | Yfx => Fixity::Infix,
            Xf | Yf => Fixity::Postfix,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    pub priority: u16,
    pub kind: OperatorType,
}

impl Operator {
    /// The highest priority that the left operand may have.
    pub fn left(self) -> u16 {
        self.priority - u16::from(!matches!(self.kind, Yfx | Yf))
    }

    /// The highest priority that the right operand may have.
    pub fn right(self) -> u16 {
        self.priority - u16::from(!matches!(self.kind, Xfy | Fy))
    }
}

/// Clones share the table until one of them changes it.
#[derive(Clone, Debug, Default)]
pub struct Operators(Arc<HashMap<Name, [Option<Operator>; 3]>>);

const PROLOG: &[(u16, OperatorType, &str)] = &[
    (1200, Xfx, ":- -->"),
    (1200, Fx, ":- ?-"),
    (1150, Fx, "dynamic discontiguous initialization multifile"),
    (1100, Xfy, "; |"),
    (1050, Xfy, "-> *->"),
    (1000, Xfy, ","),
    (900, Fy, "\\+"),
    (700, Xfx, "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= =@= \\=@="),
    (500, Yfx, "+ - /\\ \\/ xor"),
    (400, Yfx, "* / // mod rem div rdiv << >>"),
    (200, Xfx, "**"),
    (200, Xfy, "^ :"),
    (200, Fy, "- + \\"),
];

const DMOD: &[(u16, OperatorType, &str)] = &[
    (1200, Xfx, "if"),
    (1190, Xfx, "causes sets"),
    (1180, Xfx, "unless"),
    (1170, Xfx, "when"),
    (980, Xfy, "or"),
    (950, Xfy, "&"),
    (900, Fy, "not"),
    (800, Xfx, ":="),
];

impl Operators {
    /// The operators of a `.pl` file.
    pub fn prolog() -> &'static Operators {
        static TABLE: LazyLock<Operators> = LazyLock::new(|| Operators::default().with(PROLOG));
        &TABLE
    }

    /// The operators of a `.dmod` file.
    pub fn dmod() -> &'static Operators {
        static TABLE: LazyLock<Operators> = LazyLock::new(|| Operators::prolog().clone().with(DMOD));
        &TABLE
    }

    fn with(mut self, rows: &[(u16, OperatorType, &str)]) -> Operators {
        for &(priority, kind, names) in rows {
            for name in names.split(' ') {
                self.define(name, priority, kind);
            }
        }
        self
    }

    pub fn get(&self, name: &str, fixity: Fixity) -> Option<Operator> {
        self.0.get(name)?[fixity as usize]
    }

    /// The operator that a term is written with.
    pub(crate) fn of_term(&self, term: &Term) -> Option<Operator> {
        match term.parts()? {
            ("|", _) => None,
            (name, [_, _]) => self.get(name, Fixity::Infix),
            (name, [_]) => self.get(name, Fixity::Prefix).or_else(|| self.get(name, Fixity::Postfix)),
            _ => None,
        }
    }

    /// The highest priority at which a left operand needs no brackets. An `fy` or `xfy` operand of the
    /// operator's own priority needs them, or it would take the operator into its right side.
    pub(crate) fn left_of(&self, operator: Operator, operand: &Term) -> u16 {
        match self.of_term(operand) {
            Some(inner) if inner.right() == operator.priority => operator.priority - 1,
            _ => operator.left(),
        }
    }

    pub fn is_operator(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|row| row.iter().any(Option::is_some))
    }

    /// Defines an operator, or with priority 0 removes it.
    pub fn define(&mut self, name: &str, priority: u16, kind: OperatorType) {
        let row = Arc::make_mut(&mut self.0).entry(name.into()).or_default();
        row[kind.fixity() as usize] = (priority > 0).then_some(Operator { priority, kind });
    }

    /// Adds or removes the operators that DMOD has and Prolog lacks.
    pub fn set_dmod(&mut self, wanted: bool) {
        for &(priority, kind, names) in DMOD {
            for name in names.split(' ') {
                self.define(name, if wanted { priority } else { 0 }, kind);
            }
        }
    }

    /// The `op/3` directives that turn `base` into this table.
    pub fn changes_from<'a>(&'a self, base: &'a Operators) -> Vec<(&'a str, u16, OperatorType)> {
        let removed = base.all().into_iter().filter(|(name, op)| self.get(name, op.kind.fixity()).is_none());
        let added = self.all().into_iter().filter(|(name, op)| base.get(name, op.kind.fixity()) != Some(*op));
        removed
            .map(|(name, op)| (name, 0, op.kind))
            .chain(added.map(|(name, op)| (name, op.priority, op.kind)))
            .collect()
    }

    /// Whether ISO lets `op/3` make this definition.
    pub fn may_define(&self, name: &str, priority: u16, kind: OperatorType) -> bool {
        let rival = match kind.fixity() {
            Fixity::Infix => self.get(name, Fixity::Postfix),
            Fixity::Postfix => self.get(name, Fixity::Infix),
            Fixity::Prefix => None,
        };
        match name {
            "," | "[]" | "{}" => false,
            "|" => kind.fixity() == Fixity::Infix && (priority == 0 || priority > 1000),
            _ => rival.is_none() || priority == 0,
        }
    }

    /// Every definition, sorted by name.
    pub fn all(&self) -> Vec<(&str, Operator)> {
        let rows = self.0.iter();
        let mut all: Vec<_> =
            rows.flat_map(|(name, row)| row.iter().flatten().map(move |op| (name.as_str(), *op))).collect();
        all.sort_by_key(|(name, op)| (*name, op.kind as usize));
        all
    }
}
