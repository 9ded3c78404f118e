//! Slips in what a user asks of a model, or feeds to it, that would otherwise get a confident answer to another
//! question.

use dmod_logic::{is_comparison, is_function};
use dmod_model::{Core, Model};
use dmod_syntax::{Diagnostic, Span, Term, suggestion};

/// A message and help, if no clause mentions an event that is written as users do.
pub fn unknown_event(event: &Term, core: &Core, model: &Model) -> Option<(String, Option<String>)> {
    let (name, arity) = event.indicator()?;
    let fits = |own: (&str, usize)| {
        own.0 == "=.."
            || (own.0 == name && (arity == 0 || own.1 == arity + usize::from(model.serial_numbers)))
    };
    let clauses = core.clauses.iter().filter(|clause| !clause.defines("measure", 2));
    let mut terms = clauses.flat_map(|clause| clause.head.subterms().chain(clause.body.subterms()));
    // An event that has only a time stamp has no serial number to leave out.
    let is_bare = arity == 1 && model.event_patterns().any(|own| own.indicator() == Some((name, 1)));
    if is_bare || terms.any(|term| term.indicator().is_some_and(fits)) {
        return None;
    }
    let help = match model.event_patterns().find(|own| own.parts().is_some_and(|own| own.0 == name)) {
        Some(namesake) => {
            let form = model.shown(namesake).map_args(|_| Term::var("_#")).with_blanks();
            Some(format!("write it as `{form}`, whose last argument is the time"))
        }
        None => suggestion(name, model.event_patterns().filter_map(Term::parts).map(|own| own.0)),
    };
    Some((format!("the model has no event `{}`", event.with_blanks().abridged()), help))
}

/// An error, if some goals compare or compute with the name of a parameter rather than its value.
pub fn bare_parameter(goal: &Term, span: Span, core: &Core, model: &Model) -> Option<Diagnostic> {
    let computes = |operation: &&Term| match operation.indicator() {
        // A name that is compared with a value that has been read is data.
        Some(("=" | "\\=" | "==" | "\\==", arity)) => {
            arity != 2 || !operation.args().iter().any(Term::is_var)
        }
        Some((name, arity)) => name == "is" || is_comparison(name) || is_function(name, arity),
        None => false,
    };
    let is_parameter = |term: &&Term| {
        term.indicator().is_some_and(|(name, arity)| {
            model.parameter_patterns().any(|own| own.indicator() == Some((name, arity)))
                && !core.clauses.iter().any(|clause| clause.defines(name, arity + 1))
        })
    };
    let name = goal.subterms().filter(computes).flat_map(Term::args).find(is_parameter)?.with_blanks();
    let error = Diagnostic::error(span, format!("`{name}` is the name of a parameter"));
    Some(error.with_help(format!("read it with `value({name})`")))
}

/// An error, unless a name fits one of these patterns of parameters.
pub fn unknown_parameter<'a>(name: &Term, patterns: impl Iterator<Item = &'a Term>) -> Option<Diagnostic> {
    let patterns: Vec<_> = patterns.collect();
    if patterns.iter().any(|pattern| pattern.may_match(name)) {
        return None;
    }
    let mut known: Vec<String> = patterns.iter().map(|pattern| pattern.with_blanks().to_string()).collect();
    known.sort();
    known.dedup();
    let listed = match known.len() {
        0 => "it has none: declare one with `initially/2`".to_owned(),
        1..=12 => format!("it has {}", known.join(", ")),
        _ => format!("it has {}, and more", known[..12].join(", ")),
    };
    let error = Diagnostic::error(Span::NONE, format!("the model has no parameter `{}`", name.abridged()));
    Some(error.with_help(suggestion(&name.to_string(), &known).unwrap_or(listed)))
}

/// What is amiss with a row of input, if the model mentions no such event but one very like it. `declared` has the events
/// of `:- input`. With `must_be_known`, any other event is amiss too.
pub fn misfit_row(
    (name, arity): (&str, usize),
    must_be_known: bool,
    model: &Model,
    declared: &[(&str, usize)],
) -> Option<String> {
    let shown: Vec<Term> = model.event_patterns().map(|pattern| model.shown(pattern)).collect();
    let known = || shown.iter().filter_map(Term::indicator).chain(declared.iter().copied());
    if known().any(|event| event == (name, arity)) {
        return None;
    } else if let Some((_, wanted)) = known().find(|event| event.0 == name) {
        return Some(format!(
            "the model's event is `{name}/{wanted}`, time included, and this row's is `{name}/{arity}`"
        ));
    }
    // A translated model mentions all the events that it reacts to, unless it takes any.
    let is_ignored = (model.serial_numbers || must_be_known)
        && !model.changes.iter().any(|change| change.event_pattern().is_var());
    let help = suggestion(name, known().map(|event| event.0))
        .or(is_ignored.then(|| "it has no effect".to_owned()))?;
    Some(format!("no rule mentions `{name}`: {help}"))
}
