//! Events that rules wait for, but that nothing produces.

use dmod_model::Model;
use dmod_syntax::{Diagnostic, Span, Term, suggestion};
use hashbrown::{HashMap, HashSet};

use super::Subject;
use super::names::Patterns;

/// An event with a variable wherever its text does not show what it will hold.
fn outline(event: &Term) -> Term {
    let last = event.args().len().wrapping_sub(1);
    let blank = |(index, argument): (usize, &Term)| match index == last {
        true => Term::var("_#"),
        false => argument.rewrite(&mut |inner| inner.chain().map(|_| Term::var("_#"))),
    };
    event.with_args(event.args().iter().enumerate().map(blank))
}

pub(super) fn unproduced_events(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let Some(outside) = &subject.outside else { return };
    let model = subject.model;
    let effects: Vec<Vec<Term>> = model
        .rules
        .iter()
        .map(|rule| rule.possible_effects(&subject.core.clauses).into_iter().map(outline).collect())
        .collect();
    let blank = |&(name, arity): &(&str, usize)| {
        Term::app(name, std::iter::repeat_n(Term::var("_#"), arity.min(1 << 10)))
    };
    let seeds: Vec<Term> =
        model.initial_patterns.iter().map(outline).chain(outside.iter().map(blank)).collect();
    let mixed = two_arities(subject, effects.iter().flatten(), warnings);
    if let (Some(rule), true) = (model.rules.first(), seeds.is_empty()) {
        let warning = Diagnostic::warning(rule.span, "the program has no initial event");
        return warnings.push(warning.with_help("add a fact such as `initial(start(0)).`"));
    } else if model.serial_numbers || seeds.is_empty() {
        // A translator checks its own model, in that model's terms.
        return;
    }
    let (produced, reached) =
        (Patterns::new(seeds.iter().chain(effects.iter().flatten())), reachable(subject, &seeds, &effects));
    let mut reported = HashSet::new();
    for (event, span, consequence) in
        awaited_events(model).filter(|awaited| !subject.is_in_library(awaited.1))
    {
        let Some((name, arity)) = event.indicator().filter(|_| !reached.cover(&outline(event))) else {
            continue;
        };
        let is_produced = produced.cover(&outline(event));
        // One missing event can cut off all that follows from it, which would only be noise.
        if mixed.contains(name) || (is_produced && !reported.is_empty()) || !reported.insert(outline(event)) {
            continue;
        }
        let what = if produced.names().any(|known| known == name) && !is_produced {
            event.with_blanks().abridged()
        } else {
            format!("{}/{arity}", Term::atom(name))
        };
        let reason =
            if is_produced { "no chain of causes leads from the initial event to" } else { "nothing causes" };
        let warning =
            Diagnostic::warning(event.span.or(span), format!("{reason} `{what}`, so {consequence}"));
        let warning = warning.with_help(format!(
            "if it comes from --input, declare that with `:- input({}/{arity}).`",
            Term::atom(name)
        ));
        warnings.push(
            warning.with_optional_help(suggestion(name, produced.names().filter(|&known| known != name))),
        );
    }
}

/// Each event that a rule waits for, with that rule's place and what follows if it never comes.
fn awaited_events(model: &Model) -> impl Iterator<Item = (&Term, Span, &'static str)> {
    let causes = model.rules.iter().map(|rule| (rule.cause_pattern(), rule.span));
    let changers = model.changes.iter().map(|change| (change.event_pattern(), change.span));
    let falsifiers = model.rules.iter().flat_map(|rule| rule.falsifiers().map(|event| (event, rule.span)));
    (causes.chain(changers).map(|(event, span)| (event, span, "this rule never applies")))
        .chain(falsifiers.map(|(event, span)| (event, span, "it never falsifies anything")))
}

fn reachable<'a>(subject: &Subject<'_>, seeds: &'a [Term], effects: &'a [Vec<Term>]) -> Patterns<'a> {
    let mut waiting: HashMap<Option<(&str, usize)>, Vec<usize>> = HashMap::new();
    for (index, rule) in subject.model.rules.iter().enumerate() {
        waiting.entry(rule.cause_pattern().indicator()).or_default().push(index);
    }
    let for_any_event =
        waiting.remove(&None).unwrap_or_default().into_iter().flat_map(|index| &effects[index]);
    let (mut reached, mut pending): (_, Vec<&Term>) =
        (Patterns::default(), seeds.iter().chain(for_any_event).collect());
    while let Some(event) = pending.pop() {
        reached.add(event);
        let fits = |index: &mut usize| outline(subject.model.rules[*index].cause_pattern()).may_match(event);
        if let Some(rules) = waiting.get_mut(&event.indicator()) {
            pending.extend(rules.extract_if(.., fits).flat_map(|index| &effects[index]));
        }
    }
    reached
}

/// Warns of each name that events use with different numbers of arguments, and returns those names.
fn two_arities<'a>(
    subject: &'a Subject<'_>,
    effects: impl Iterator<Item = &'a Term>,
    warnings: &mut Vec<Diagnostic>,
) -> HashSet<&'a str> {
    let mut first: HashMap<&str, (usize, Span)> = HashMap::new();
    let (in_library, mut events): (Vec<&Term>, Vec<&Term>) = subject
        .model
        .event_patterns()
        .chain(effects)
        .filter(|event| event.span.is_known() && !subject.model.serial_numbers)
        .partition(|event| subject.is_in_library(event.span));
    // A library may take an event in several forms. Any other form is held against those.
    let offered: HashSet<(&str, usize)> = in_library.iter().filter_map(|event| event.indicator()).collect();
    events.retain(|event| event.indicator().is_some_and(|own| !offered.contains(&own)));
    for (event, (name, arity)) in in_library.iter().filter_map(|event| Some((event, event.indicator()?))) {
        first.entry(name).or_insert((arity, event.span));
    }
    events.sort_by_key(|event| event.span);
    let mut mixed = HashSet::new();
    for (event, (name, arity)) in events.into_iter().filter_map(|event| Some((event, event.indicator()?))) {
        let (usual, span) = *first.entry(name).or_insert((arity, event.span));
        if usual != arity && mixed.insert(name) {
            let warning = Diagnostic::warning(
                event.span,
                format!("the event `{name}` is used both as `{name}/{arity}` and as `{name}/{usual}`"),
            );
            warnings.push(
                warning
                    .with_related(span, "the other use")
                    .with_help("these are different events; the last argument is the time stamp"),
            );
        }
    }
    mixed
}
