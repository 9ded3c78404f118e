//! Terms as trees, with the place where each was written.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use hashbrown::HashSet;
use smallvec::SmallVec;

use crate::{Number, Operators, Span, Style, VariableNames, descend, format_term};

pub type Name = smol_str::SmolStr;

/// A Prolog term. Clones are cheap, and equality ignores spans.
#[derive(Clone)]
pub struct Term {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone)]
pub enum Kind {
    /// Variables of one name are one variable. Each `_` gets a name of its own, starting with `_#`.
    Var(Name),
    Atom(Name),
    Number(Number),
    Compound(Name, Arguments),
}

#[derive(Clone)]
pub struct Arguments(Arc<[Term]>);

impl std::ops::Deref for Arguments {
    type Target = [Term];

    fn deref(&self) -> &[Term] {
        &self.0
    }
}

impl Arguments {
    /// Takes out the arguments that are nested more than one deep.
    fn detach_children(&mut self, detached: &mut Vec<Arguments>) {
        for term in Arc::get_mut(&mut self.0).into_iter().flatten() {
            if matches!(&term.kind, Kind::Compound(_, inner) if inner.iter().any(Term::is_compound))
                && let Kind::Compound(_, arguments) =
                    std::mem::replace(&mut term.kind, Kind::Number(0.into()))
            {
                detached.push(arguments);
            }
        }
    }
}

/// The derived drop would recurse once per element of a list.
impl Drop for Arguments {
    fn drop(&mut self) {
        let mut detached = Vec::new();
        self.detach_children(&mut detached);
        while let Some(mut arguments) = detached.pop() {
            arguments.detach_children(&mut detached);
        }
    }
}

impl Term {
    fn new(kind: Kind) -> Term {
        Term { kind, span: Span::NONE }
    }

    pub fn var(name: impl Into<Name>) -> Term {
        Term::new(Kind::Var(name.into()))
    }

    pub fn atom(name: impl Into<Name>) -> Term {
        Term::new(Kind::Atom(name.into()))
    }

    pub fn number(number: impl Into<Number>) -> Term {
        Term::new(Kind::Number(number.into()))
    }

    pub fn count(count: usize) -> Term {
        Term::number(count as i64)
    }

    /// A compound term, or an atom if there are no arguments.
    pub fn app(name: impl Into<Name>, arguments: impl IntoIterator<Item = Term>) -> Term {
        let arguments: Arc<[Term]> = arguments.into_iter().collect();
        if arguments.is_empty() {
            Term::atom(name)
        } else {
            Term::new(Kind::Compound(name.into(), Arguments(arguments)))
        }
    }

    pub fn nil() -> Term {
        Term::atom("[]")
    }

    pub fn list(items: impl IntoIterator<Item = Term>) -> Term {
        Term::list_with_tail(items.into_iter().collect(), Term::nil())
    }

    pub fn list_with_tail(items: Vec<Term>, tail: Term) -> Term {
        items.into_iter().rev().fold(tail, |rest, item| {
            let span = item.span.to(rest.span);
            Term::app(".", [item, rest]).at(span)
        })
    }

    /// Joins terms with a right-associative operator, or gives the atom `empty` if there are none.
    pub fn join(operator: &str, terms: impl IntoIterator<Item = Term>, empty: &str) -> Term {
        let terms: Vec<Term> = terms.into_iter().collect();
        let joined = terms.into_iter().rev().reduce(|rest, term| Term::app(operator, [term, rest]));
        joined.unwrap_or_else(|| Term::atom(empty))
    }

    /// The goals joined with `,`.
    pub fn conjunction(goals: impl IntoIterator<Item = Term>) -> Term {
        Term::join(",", goals, "true")
    }

    pub fn at(self, span: Span) -> Term {
        Term { span, ..self }
    }

    /// The name and arguments of an atom or a compound term, for use in slice patterns.
    pub fn parts(&self) -> Option<(&str, &[Term])> {
        match &self.kind {
            Kind::Atom(name) => Some((name, &[])),
            Kind::Compound(name, arguments) => Some((name, arguments)),
            _ => None,
        }
    }

    /// The name and arity of an atom or a compound term.
    pub fn indicator(&self) -> Option<(&str, usize)> {
        self.parts().map(|(name, arguments)| (name, arguments.len()))
    }

    #[inline]
    pub fn args(&self) -> &[Term] {
        if let Kind::Compound(_, arguments) = &self.kind { arguments } else { &[] }
    }

    pub fn as_var(&self) -> Option<&Name> {
        if let Kind::Var(name) = &self.kind { Some(name) } else { None }
    }

    pub fn as_atom(&self) -> Option<&str> {
        if let Kind::Atom(name) = &self.kind { Some(name) } else { None }
    }

    pub fn as_number(&self) -> Option<&Number> {
        if let Kind::Number(number) = &self.kind { Some(number) } else { None }
    }

    pub fn as_i64(&self) -> Option<i64> {
        if let Kind::Number(Number::Int(n)) = self.kind { Some(n) } else { None }
    }

    pub fn is_var(&self) -> bool {
        self.as_var().is_some()
    }

    /// Whether this variable was written `_`.
    pub fn is_anonymous(&self) -> bool {
        self.as_var().is_some_and(|name| name.starts_with("_#"))
    }

    /// Whether this is the goal that does nothing.
    pub fn is_true(&self) -> bool {
        self.as_atom() == Some("true")
    }

    /// The last argument, if it is a number.
    pub fn time_stamp(&self) -> Option<&Number> {
        self.args().last()?.as_number()
    }

    pub fn is_compound(&self) -> bool {
        matches!(self.kind, Kind::Compound(..))
    }

    /// Whether this is `[]` or `[_|_]`.
    pub fn is_list_literal(&self) -> bool {
        matches!(self.parts(), Some(("[]", []) | (".", [_, _])))
    }

    pub fn is_ground(&self) -> bool {
        !self.subterms().any(Term::is_var)
    }

    /// The elements of a list, and the term that ends it.
    pub fn list_prefix(&self) -> (Vec<&Term>, &Term) {
        let (mut items, mut rest) = (Vec::new(), self);
        while let Some((".", [head, tail])) = rest.parts() {
            items.push(head);
            rest = tail;
        }
        (items, rest)
    }

    /// The elements of a proper list.
    pub fn as_list(&self) -> Option<Vec<&Term>> {
        let (items, tail) = self.list_prefix();
        (tail.as_atom() == Some("[]")).then_some(items)
    }

    /// The leaves of a tree of the given binary operators, left to right.
    pub fn operands(&self, operators: &[&str]) -> Vec<&Term> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match term.parts() {
                Some((name, [left, right])) if operators.contains(&name) => pending.extend([right, left]),
                _ => found.push(term),
            }
        }
        found
    }

    /// The goals of a conjunction, written with `,` or `&`.
    pub fn conjuncts(&self) -> Vec<&Term> {
        self.operands(&[",", "&"])
    }

    /// The operands of a concatenation: a chain of `*` with a list literal among them.
    pub fn chain(&self) -> Option<Vec<&Term>> {
        let Some(("*", [_, _])) = self.parts() else { return None };
        Some(self.operands(&["*"])).filter(|parts| parts.iter().any(|part| part.is_list_literal()))
    }

    /// This term and all that it holds, parents first.
    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut siblings = std::slice::from_ref(self);
        let mut pending = SmallVec::<[&[Term]; 8]>::new();
        std::iter::from_fn(move || {
            if siblings.is_empty() {
                siblings = pending.pop()?;
            }
            let term = siblings.split_off_first()?;
            if let Kind::Compound(_, arguments) = &term.kind {
                if !siblings.is_empty() {
                    pending.push(siblings);
                }
                siblings = arguments;
            }
            Some(term)
        })
    }

    /// The distinct variables, in order of first appearance.
    pub fn variables(&self) -> Vec<&Term> {
        let mut seen = HashSet::new();
        self.subterms().filter(|term| term.as_var().is_some_and(|name| seen.insert(name))).collect()
    }

    pub fn mentions(&self, wanted: &Term) -> bool {
        self.subterms().any(|term| term == wanted)
    }

    /// Whether the terms could unify, if no variable occurred twice.
    pub fn may_match(&self, other: &Term) -> bool {
        let mut pending = vec![(self, other)];
        while let Some((a, b)) = pending.pop() {
            if !a.is_var() && !b.is_var() && !a.same_root(b) {
                return false;
            }
            pending.extend(a.args().iter().zip(b.args()));
        }
        true
    }

    /// The same functor and span over other arguments.
    pub fn with_args(&self, arguments: impl IntoIterator<Item = Term>) -> Term {
        match &self.kind {
            Kind::Atom(name) | Kind::Compound(name, _) => Term::app(name.clone(), arguments).at(self.span),
            _ => self.clone(),
        }
    }

    /// This term with more arguments at the end.
    pub fn extended(&self, more: impl IntoIterator<Item = Term>) -> Term {
        self.with_args(self.args().iter().cloned().chain(more))
    }

    pub fn map_args(&self, mut change: impl FnMut(&Term) -> Term) -> Term {
        if self.is_compound() {
            descend(|| self.with_args(self.args().iter().map(&mut change)))
        } else {
            self.clone()
        }
    }

    /// Replaces each outermost subterm for which `replacement` gives one.
    pub fn rewrite(&self, replacement: &mut impl FnMut(&Term) -> Option<Term>) -> Term {
        replacement(self).unwrap_or_else(|| self.map_args(|argument| argument.rewrite(replacement)))
    }

    pub fn replace(&self, old: &Term, new: &Term) -> Term {
        self.rewrite(&mut |term| (term == old).then(|| new.clone().at(term.span)))
    }

    /// The term with `_` for each variable.
    pub fn with_blanks(&self) -> Term {
        let mut names = VariableNames::default();
        self.rewrite(&mut |term| term.is_var().then(|| names.anonymous()))
    }

    /// A copy whose variables are new to `names`.
    pub fn renamed(&self, names: &mut VariableNames) -> Term {
        let mut fresh = hashbrown::HashMap::new();
        self.rewrite(&mut |term| {
            Some(
                fresh
                    .entry(term.as_var()?.clone())
                    .or_insert_with_key(|name| names.fresh(name))
                    .clone()
                    .at(term.span),
            )
        })
    }

    pub fn without_spans(&self) -> Term {
        self.map_args(Term::without_spans).at(Span::NONE)
    }

    /// Short text for a message.
    pub fn abridged(&self) -> String {
        let style = Style { max_depth: Some(12), ..Style::READABLE };
        format_term(self, Operators::dmod(), style)
    }

    fn same_root(&self, other: &Term) -> bool {
        match (&self.kind, &other.kind) {
            (Kind::Var(a), Kind::Var(b)) | (Kind::Atom(a), Kind::Atom(b)) => a == b,
            (Kind::Number(a), Kind::Number(b)) => a == b,
            (Kind::Compound(a, left), Kind::Compound(b, right)) => a == b && left.len() == right.len(),
            _ => false,
        }
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Term) -> bool {
        self.same_root(other)
            && (!self.is_compound() || self.subterms().zip(other.subterms()).all(|(a, b)| a.same_root(b)))
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for term in self.subterms() {
            match &term.kind {
                Kind::Var(name) | Kind::Atom(name) | Kind::Compound(name, _) => name.hash(state),
                Kind::Number(number) => number.hash(state),
            }
        }
    }
}

/// As `writeq` prints it, with the DMOD operators.
impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format_term(self, Operators::dmod(), Style::QUOTED))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// The standard order of terms: variables, then numbers by value, then atoms, then structures.
pub fn standard_order(a: &Term, b: &Term) -> std::cmp::Ordering {
    let class = |term: &Term| match &term.kind {
        Kind::Var(_) => 0,
        Kind::Number(_) => 1,
        _ => 2 + term.args().len(),
    };
    let compare_roots = |(a, b): (&Term, &Term)| match (a.as_number(), b.as_number()) {
        (Some(x), Some(y)) => {
            x.compare(y).unwrap_or_else(|| y.is_nan().cmp(&x.is_nan())).then(y.is_float().cmp(&x.is_float()))
        }
        _ => (class(a), a.indicator(), a.as_var()).cmp(&(class(b), b.indicator(), b.as_var())),
    };
    a.subterms()
        .zip(b.subterms())
        .map(compare_roots)
        .find(|order| order.is_ne())
        .unwrap_or(std::cmp::Ordering::Equal)
}
