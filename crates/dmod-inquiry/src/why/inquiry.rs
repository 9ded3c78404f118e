//! What every explanation has at hand, and how it words events and values.

use std::sync::Arc;

use dmod_history::Run;
use dmod_logic::Clause;
use dmod_model::{Change, Model, Rule, matches_pattern};
use dmod_state::Cause;
use dmod_syntax::{Sources, Span, Term, VariableNames};

/// A statement, the place in the model that it is about, and the statements that support it.
#[derive(Clone, Debug)]
pub struct Reason {
    pub text: String,
    pub span: Span,
    pub because: Vec<Reason>,
}

impl Reason {
    pub(crate) fn new(text: impl Into<String>, span: Span) -> Reason {
        Reason { text: text.into(), span, because: Vec::new() }
    }

    pub(crate) fn because(mut self, reasons: Vec<Reason>) -> Reason {
        self.because.extend(reasons);
        self
    }
}

/// One question about a run that has kept its history.
pub struct Inquiry<'a> {
    pub(crate) run: &'a mut Run,
    pub(crate) model: Arc<Model>,
    pub(super) clauses: &'a [Clause],
    pub(super) sources: &'a Sources,
    /// Gives names that no rule uses.
    pub(super) names: VariableNames,
    /// How many more goals may be solved to look inside helper predicates.
    pub(super) budget: usize,
    /// The events whose absence is being explained.
    pub(super) asked: Vec<Term>,
}

impl<'a> Inquiry<'a> {
    pub fn new(run: &'a mut Run, clauses: &'a [Clause], sources: &'a Sources) -> Inquiry<'a> {
        let model = run.model().clone();
        let names = VariableNames::avoiding(model.rules.iter().flat_map(Rule::terms));
        Inquiry { run, model, clauses, sources, names, budget: 0, asked: Vec::new() }
    }

    pub(super) fn occurrences(&self, pattern: &Term) -> impl DoubleEndedIterator<Item = usize> {
        let name = pattern.parts().map(|(name, _)| name);
        let is_named = move |position| name.is_none_or(|name| self.run.name(position) == name);
        (0..self.run.len()).filter(move |&position| {
            is_named(position) && matches_pattern(&self.model.shown(&self.run.event(position)), pattern)
        })
    }

    pub(crate) fn shown(&self, event: &Term) -> String {
        self.model.shown(event).with_blanks().abridged()
    }

    /// An event with its number in the history.
    pub(crate) fn event(&self, position: usize) -> String {
        format!("#{} {}", position + 1, self.shown(&self.run.event(position)))
    }

    /// The end of a sentence about an event with this cause.
    pub(crate) fn origin(&self, cause: Cause) -> Reason {
        match cause {
            Cause::Initial => Reason::new(
                "is the initial event",
                self.model.initial.map_or(Span::NONE, |initial| initial.1),
            ),
            Cause::Rule { position, rule } => Reason::new(
                format!("is caused by {}", self.event(position)),
                self.model.rules[rule as usize].span,
            ),
            Cause::Outside(index) => {
                let origin = &self.run.frame().outside[index].origin;
                Reason::new(
                    origin.as_ref().map_or("comes from outside".to_owned(), |(file, line)| {
                        format!("comes from {file}:{line}")
                    }),
                    Span::NONE,
                )
            }
        }
    }

    pub(super) fn value(&self, parameter: &Term, value: &Term, setter: Option<usize>) -> Reason {
        let statement = format!(
            "{} = {}",
            self.model.shown_parameter(parameter).as_ref().unwrap_or(parameter).abridged(),
            value.abridged()
        );
        let Some(position) = setter else {
            return Reason::new(format!("{statement}, its initial value"), Span::NONE);
        };
        let event = self.run.event(position);
        let sets = |change: &&Change| {
            change.event_pattern().may_match(&event)
                && change.parameter_patterns().iter().any(|own| own.may_match(parameter))
        };
        let mut changes = self.model.changes.iter().filter(sets);
        let span = changes
            .next()
            .filter(|first| changes.all(|other| other.span == first.span))
            .map_or(Span::NONE, |only| only.span);
        Reason::new(format!("{statement}, set by {}", self.event(position)), span)
    }
}
