//! What a `measure/2` fact asks for.

use dmod_model::Monitor;
use dmod_syntax::{Diagnostic, Number, Span, Term, VariableNames, suggestion};
use dmod_translate::Reading;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Statistic {
    TimeAverage,
    Maximum,
    Final,
    Count,
    Sum,
    Mean,
    Quantile(f64),
}

/// A measure whose name says what it is: one of these, with the station or the process as its argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Automatic {
    Queued,
    Waited,
    Utilisation,
    Level,
    Stay,
    Finished,
}

#[derive(Clone)]
pub(crate) enum Source {
    Monitored(Statistic, Box<Monitor>),
    Automatic(Automatic),
    /// Each side is a number, or the name of a measure or a record.
    Ratio(Box<[Term; 2]>),
}

#[derive(Clone)]
pub struct Measure {
    pub name: Term,
    pub span: Span,
    /// If not, it is taken only for a ratio.
    pub is_shown: bool,
    pub(crate) source: Source,
}

impl Automatic {
    fn named(name: &Term) -> Option<Automatic> {
        Some(match name.indicator()? {
            ("queued", 1) => Automatic::Queued,
            ("waited", 1) => Automatic::Waited,
            ("utilisation", 1) => Automatic::Utilisation,
            ("level", 1) => Automatic::Level,
            ("stay", 1) => Automatic::Stay,
            ("finished", 1) => Automatic::Finished,
            _ => return None,
        })
    }
}

const FORMS: [&str; 8] = [
    "time_average(X)",
    "maximum(X)",
    "final(X)",
    "count(Event)",
    "sum(Event, X)",
    "mean(Event, X)",
    "quantile(Q, Event, X)",
    "ratio(Measure, Measure)",
];

fn unknown_form(name: &str, what: &Term, span: Span) -> Diagnostic {
    let others = FORMS.iter().filter_map(|form| form.split('(').next()).filter(|&known| known != name);
    let help = suggestion(name, others).unwrap_or_else(|| format!("write one of {}", FORMS.join(", ")));
    let message = format!("`{}` is nothing that can be measured", what.with_blanks().abridged());
    Diagnostic::error(span, message).with_help(help)
}

impl Measure {
    /// What is solved after events, unless the measure is automatic.
    pub fn monitor(&self) -> Option<&Monitor> {
        if let Source::Monitored(_, monitor) = &self.source { Some(monitor) } else { None }
    }

    pub fn is_automatic(&self) -> bool {
        matches!(self.source, Source::Automatic(_))
    }

    /// The names in a ratio.
    pub fn operands(&self) -> impl Iterator<Item = &Term> {
        let sides = if let Source::Ratio(sides) = &self.source { &sides[..] } else { &[] };
        sides.iter().filter(|side| side.as_number().is_none())
    }

    pub fn is_ratio(&self) -> bool {
        matches!(self.source, Source::Ratio(_))
    }

    /// Whether a term says what to measure, as `count(Event)` does.
    pub fn is_form(term: &Term) -> bool {
        let name = term.parts().filter(|_| term.is_compound()).map(|parts| parts.0);
        FORMS.iter().any(|form| form.split('(').next() == name)
    }

    /// `complete` turns an event as users write it into one as rules do.
    pub fn parse(
        name: &Term,
        what: &Term,
        span: Span,
        complete: impl Fn(&Term, &mut VariableNames) -> Term,
    ) -> Result<Measure, Diagnostic> {
        let from = |source| Ok(Measure { name: name.clone(), span, is_shown: true, source });
        if let Some(kind) = Automatic::named(name).filter(|_| what.as_atom() == Some("automatic")) {
            return from(Source::Automatic(kind));
        } else if let Some(("ratio", [above, below])) = what.parts() {
            return from(Source::Ratio(Box::new([above.clone(), below.clone()])));
        }
        let mut names = VariableNames::avoiding([what]);
        let (any, one) = (names.anonymous(), Term::count(1));
        let (statistic, event, observed) = match what.parts().unwrap_or(("", &[])) {
            ("time_average", [x]) => (Statistic::TimeAverage, &any, x),
            ("maximum", [x]) => (Statistic::Maximum, &any, x),
            ("final", [x]) => (Statistic::Final, &any, x),
            ("count", [event]) => (Statistic::Count, event, &one),
            ("sum", [event, x]) => (Statistic::Sum, event, x),
            ("mean", [event, x]) => (Statistic::Mean, event, x),
            ("quantile", [share, event, x]) => {
                let share = share.as_number().map(Number::to_f64).filter(|share| (0.0..=1.0).contains(share));
                let share = share
                    .ok_or_else(|| Diagnostic::error(span, "a quantile must be a number from 0 to 1"))?;
                (Statistic::Quantile(share), event, x)
            }
            (other, _) => return Err(unknown_form(other, what, span)),
        };
        let (conjuncts, [history, value]) = (event.conjuncts(), [names.anonymous(), names.anonymous()]);
        let (event, mut goals) = match conjuncts[0].as_atom() {
            Some(_) => (
                any.clone(),
                vec![Term::app("functor", [any.clone(), conjuncts[0].clone(), names.anonymous()])],
            ),
            None => (complete(conjuncts[0], &mut names), Vec::new()),
        };
        let mut reading = Reading { history: history.clone(), names: &mut names };
        goals.extend(conjuncts[1..].iter().map(|goal| reading.goal(goal)));
        let expression = reading.computed(observed, None, &mut goals);
        goals.push(Term::app("is", [value.clone(), expression]));
        let monitor = Box::new(Monitor { event, history, goals, value, span });
        from(Source::Monitored(statistic, monitor))
    }
}
