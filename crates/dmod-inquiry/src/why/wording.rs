//! How events, values and times are worded.

use dmod_logic::Binary;
use dmod_model::Change;
use dmod_state::Cause;
use dmod_syntax::{Number, Span, Term};

use super::inquiry::{Inquiry, Reason};

/// The most names in one list.
const MAX_NAMED: usize = 3;

/// A term with each long float cut to six decimals, as in the table of a run.
pub fn shortened(term: &Term) -> Term {
    term.rewrite(&mut |inner| Some(Term::number(inner.as_number()?.to_six_decimals()?.parse::<f64>().ok()?)))
}

/// `a`, `a and b`, or `a, b, c and 4 more`.
pub(super) fn listed(items: Vec<String>) -> String {
    listed_as(items, |name| name)
}

/// The same for items that may be many, and are named only if they are shown.
pub(super) fn listed_as<T>(items: Vec<T>, name: impl FnMut(T) -> String) -> String {
    let count = items.len();
    let named = if count > MAX_NAMED + 1 { MAX_NAMED } else { count };
    let mut items: Vec<String> = items.into_iter().take(named).map(name).collect();
    if named < count {
        items.push(format!("{} more", count - named));
    }
    match items.split_last() {
        Some((last, front @ [_, ..])) => format!("{} and {last}", front.join(", ")),
        _ => items.concat(),
    }
}

pub(super) fn counted(count: usize, what: &str) -> String {
    format!("{count} {what}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn difference(from: &Number, to: &Number) -> Number {
    match Binary::Subtract.apply(to, from) {
        Ok(none) if none.is_zero() => Number::Int(0),
        other => other.unwrap_or(Number::Float(f64::INFINITY)),
    }
}

impl Inquiry<'_> {
    pub(super) fn term(&self, term: &Term) -> String {
        if self.is_brief { shortened(term) } else { term.clone() }.with_blanks().abridged()
    }

    pub(super) fn number(&self, number: &Number) -> String {
        self.term(&Term::number(number.clone()))
    }

    pub(super) fn time(&self, position: usize) -> String {
        self.number(&self.run.time(position))
    }

    /// The time of an event, or else of the end of the history.
    pub(super) fn time_or_end(&self, position: Option<usize>) -> Number {
        position
            .map(|position| self.run.time(position))
            .or_else(|| self.run.reached())
            .unwrap_or(Number::Int(0))
    }

    pub(super) fn duration(&self, from: usize, to: Option<usize>) -> Number {
        difference(&self.run.time(from), &self.time_or_end(to))
    }

    pub(crate) fn shown(&self, event: &Term) -> String {
        let event = self.model.shown(event);
        let counter = match event.indicator() {
            _ if !self.is_brief || !self.model.has_queues() => None,
            Some(("gets" | "preempted", 4) | ("took" | "stored", 5)) if !self.model.entities => {
                Some(event.args().len() - 2)
            }
            Some(("interrupted", 4)) if self.model.entities => Some(2),
            _ => None,
        };
        let blank = |(place, argument): (usize, &Term)| {
            if Some(place) == counter { Term::var("_#") } else { argument.clone() }
        };
        self.term(&event.with_args(event.args().iter().enumerate().map(blank)))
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
            Cause::Outside(index) => match &self.run.frame().outside[index].origin {
                Some((file, line)) => Reason::plain(format!("comes from {file}:{line}")),
                None => Reason::plain("comes from outside"),
            },
        }
    }

    /// A parameter as users know it, unless it is not worth their knowing.
    pub(super) fn shown_parameter(&self, parameter: &Term) -> Option<Term> {
        let is_visible = parameter.indicator().is_none_or(|(name, arity)| self.model.is_visible(name, arity));
        self.model.shown_parameter(parameter).filter(|_| is_visible || !self.is_brief)
    }

    pub(super) fn value(&self, parameter: &Term, value: &Term, setter: Option<usize>) -> Reason {
        let name = self.model.shown_parameter(parameter);
        let statement = format!("{} = {}", self.term(name.as_ref().unwrap_or(parameter)), self.term(value));
        let Some(position) = setter else { return Reason::plain(format!("{statement}, its initial value")) };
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
        let span = self.step_of(position).filter(|_| self.is_brief).unwrap_or(span);
        Reason::new(format!("{statement}, set by {}", self.event(position)), span)
    }

    /// What stands at a place in the model, on one line, unless that would be long.
    pub(super) fn text_at(&self, span: Span) -> Option<String> {
        let text = self.subject.sources.text(span).filter(|text| text.len() <= 100)?;
        Some(text.split_whitespace().collect::<Vec<_>>().join(" "))
    }

    /// In a brief answer, cites only what the user wrote. Leaves out the statements that are empty, and any that is said twice.
    pub(super) fn tidied(&self, reason: Reason) -> Reason {
        let mut because: Vec<Reason> = Vec::new();
        for inner in reason.because {
            let inner = dmod_syntax::descend(|| self.tidied(inner));
            for own in if inner.text.is_empty() { inner.because } else { vec![inner] } {
                if !self.is_brief || because.iter().all(|earlier| earlier.text != own.text) {
                    because.push(own);
                }
            }
        }
        let span = if self.is_brief && !self.is_own(reason.span) { Span::NONE } else { reason.span };
        Reason { text: reason.text, span, because }
    }
}
