//! Explains a history: why an event occurred, why one did not, and where a value came from.

mod case;
mod causes;
mod goals;
mod obstacles;

use std::sync::Arc;

use dmod_logic::Clause;
use dmod_syntax::{Sources, Span, Term, VariableNames};

use crate::{Cause, Failure, Model, Simulation, matches_pattern};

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

/// One question about a simulation that has kept its history.
pub struct Inquiry<'a> {
    pub(crate) simulation: &'a mut Simulation,
    model: Arc<Model>,
    clauses: &'a [Clause],
    sources: &'a Sources,
    /// Gives names that no rule uses.
    names: VariableNames,
    /// How many more goals may be solved to look inside helper predicates.
    budget: usize,
    /// The events whose absence is being explained.
    asked: Vec<Term>,
}

impl<'a> Inquiry<'a> {
    pub fn new(simulation: &'a mut Simulation, clauses: &'a [Clause], sources: &'a Sources) -> Inquiry<'a> {
        let model = simulation.model.clone();
        let names = VariableNames::avoiding(model.rules.iter().flat_map(crate::Rule::terms));
        Inquiry { simulation, model, clauses, sources, names, budget: 0, asked: Vec::new() }
    }

    /// Whether an event that fits the pattern has occurred, and why or why not.
    pub fn why(&mut self, pattern: &Term) -> Result<(bool, Reason), Failure> {
        self.simulation.finish_changes()?;
        let mut found = self.occurrences(pattern);
        let (first, others) = (found.next(), found.count());
        let Some(first) = first else {
            let text = format!("{} has not occurred", pattern.with_blanks().abridged());
            return Ok((false, Reason::new(text, Span::NONE).because(self.obstacles(pattern)?)));
        };
        let more = if others > 0 { format!(", the first of {} that fit", others + 1) } else { String::new() };
        Ok((
            true,
            Reason::new(format!("{} occurred{more}", self.event(first)), Span::NONE)
                .because(self.chain(first)?),
        ))
    }

    /// Which event gave a parameter the value that it had after the first `length` events.
    pub fn why_value(&mut self, parameter: &Term, length: usize) -> Result<(bool, Reason), Failure> {
        let Some((value, setter)) = self.simulation.value(parameter, length)? else {
            return Ok((
                false,
                Reason::new(format!("{} has no value yet", parameter.abridged()), Span::NONE),
            ));
        };
        let mut reason = self.value(parameter, &value, setter);
        if let Some(position) = setter {
            reason.because = self.chain(position)?;
        }
        Ok((true, reason))
    }

    fn occurrences(&self, pattern: &Term) -> impl DoubleEndedIterator<Item = usize> {
        let (machine, name) = (&self.simulation.state.run.machine, pattern.parts().map(|parts| parts.0));
        let is_named = move |position| {
            machine
                .heap
                .tape
                .node(position)
                .functor()
                .is_some_and(|functor| name.is_none_or(|name| machine.atoms.name(functor.name()) == name))
        };
        (0..self.simulation.len()).filter(move |&position| {
            is_named(position)
                && matches_pattern(&self.model.shown(&self.simulation.event(position)), pattern)
        })
    }

    pub(crate) fn shown(&self, event: &Term) -> String {
        self.model.shown(event).with_blanks().abridged()
    }

    /// An event with its number in the history.
    pub(crate) fn event(&self, position: usize) -> String {
        format!("#{} {}", position + 1, self.shown(&self.simulation.event(position)))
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
                let origin = &self.simulation.frame().outside[index].origin;
                Reason::new(
                    origin.as_ref().map_or("comes from outside".to_owned(), |(file, line)| {
                        format!("comes from {file}:{line}")
                    }),
                    Span::NONE,
                )
            }
        }
    }

    fn value(&self, parameter: &Term, value: &Term, setter: Option<usize>) -> Reason {
        let statement = format!(
            "{} = {}",
            self.model.shown_parameter(parameter).as_ref().unwrap_or(parameter).abridged(),
            value.abridged()
        );
        let Some(position) = setter else {
            return Reason::new(format!("{statement}, its initial value"), Span::NONE);
        };
        let event = self.simulation.event(position);
        let sets = |change: &&crate::Change| {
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
