//! What every explanation has at hand.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use dmod_history::Run;
use dmod_logic::{Clause, Dialect};
use dmod_model::{Model, Rule, matches_pattern};
use dmod_syntax::{Sources, Span, Term, VariableNames};
use dmod_translate::Formalism;
use hashbrown::HashSet;

use crate::ledger::Ledger;

/// A statement, the place in the model that it is about, and the statements that support it.
#[derive(Clone, Debug)]
pub struct Reason {
    /// If it is empty, the statements that support it take its place.
    pub text: String,
    pub span: Span,
    pub because: Vec<Reason>,
}

impl Reason {
    pub(crate) fn new(text: impl Into<String>, span: Span) -> Reason {
        Reason { text: text.into(), span, because: Vec::new() }
    }

    pub(crate) fn plain(text: impl Into<String>) -> Reason {
        Reason::new(text, Span::NONE)
    }

    pub(crate) fn because(mut self, reasons: Vec<Reason>) -> Reason {
        self.because.extend(reasons);
        self
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// In the model's own terms.
    Brief,
    /// By the core rules, with every digit.
    Full,
}

/// The program that a run is of.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub statements: &'a [(Term, Dialect)],
    pub clauses: &'a [Clause],
    pub sources: &'a Sources,
    /// With the place where it is declared, which its translator's own rules cite.
    pub formalism: Option<(&'a Formalism, Span)>,
}

/// One question about a run that has kept its history.
pub struct Inquiry<'a> {
    pub(crate) run: &'a mut Run,
    pub(crate) model: Arc<Model>,
    pub(super) subject: Subject<'a>,
    pub(super) is_brief: bool,
    /// Gives names that no rule uses.
    pub(super) names: VariableNames,
    /// How many more goals may be solved to look inside helper predicates.
    pub(super) budget: usize,
    /// The events whose absence is being explained.
    pub(super) asked: Vec<Term>,
    /// The absent causes that a full answer has explained already.
    pub(super) explained: HashSet<Term>,
    ledger: OnceCell<Rc<Ledger>>,
}

impl<'a> Inquiry<'a> {
    pub fn new(run: &'a mut Run, subject: Subject<'a>, detail: Detail) -> Inquiry<'a> {
        let model = run.model().clone();
        let names = VariableNames::avoiding(model.rules.iter().flat_map(Rule::terms));
        let is_brief = detail == Detail::Brief;
        Inquiry {
            run,
            model,
            subject,
            is_brief,
            names,
            budget: 0,
            asked: Vec::new(),
            explained: HashSet::new(),
            ledger: OnceCell::new(),
        }
    }

    pub(super) fn formalism(&self) -> Option<&'a Formalism> {
        self.subject.formalism.map(|formalism| formalism.0)
    }

    pub fn ledger(&self) -> Rc<Ledger> {
        self.ledger.get_or_init(|| Rc::new(Ledger::of(self.run, self.run.len()))).clone()
    }

    pub(super) fn occurrences(&self, pattern: &Term) -> impl DoubleEndedIterator<Item = usize> {
        let name = pattern.parts().map(|(name, _)| name);
        let is_named = move |position| name.is_none_or(|name| self.run.name(position) == name);
        (0..self.run.len()).filter(move |&position| {
            is_named(position) && matches_pattern(&self.model.shown(&self.run.event(position)), pattern)
        })
    }

    /// Whether the user wrote what stands there.
    pub(super) fn is_own(&self, span: Span) -> bool {
        span.is_known()
            && !self.model.libraries.contains(&span.source)
            && self.subject.formalism.is_none_or(|(_, declared)| declared != span)
    }

    /// What the user wrote that an event comes of, or else no place.
    pub fn own_line(&self, position: usize) -> Span {
        Some(self.line_of(position)).filter(|&span| self.is_own(span)).unwrap_or(Span::NONE)
    }

    /// The user's clauses for a relation of the formalism.
    pub(super) fn written(&self, name: &str, arity: usize) -> Vec<Clause> {
        let clauses = self.subject.statements.iter().map(|(term, dialect)| Clause::new(term, *dialect));
        clauses.filter(|clause| clause.defines(name, arity)).collect()
    }
}
