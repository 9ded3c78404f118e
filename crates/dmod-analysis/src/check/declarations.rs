//! Declarations that say more than is read of them.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Term};
use hashbrown::{HashMap, HashSet};

use super::Subject;

/// Whether a goal surely has several solutions, as far as its text shows.
pub(super) fn is_generator(goal: &Term, subject: &Subject<'_>) -> bool {
    match goal.parts() {
        Some(("member", [_, list])) => list.list_prefix().0.len() > 1,
        Some(("between", [low, high, number])) => number.is_var() && low != high,
        Some((name, arguments)) if arguments.iter().all(Term::is_var) => {
            subject
                .core
                .clauses
                .iter()
                .filter(|clause| clause.defines(name, arguments.len()) && clause.is_fact())
                .count()
                > 1
        }
        _ => false,
    }
}

/// Only the first solution of `initial/1` and of `until/1` counts.
pub(super) fn ignored_alternatives(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    for (name, message, help) in [
        ("initial", "only the first initial event occurs", "let the first cause the others"),
        ("until", "only the first time limit counts", "keep one `until`"),
    ] {
        let own: Vec<&Clause> =
            subject.core.clauses.iter().filter(|clause| clause.defines(name, 1)).collect();
        let warning = |span| Diagnostic::warning(span, message).with_help(help);
        // A rule may fail, and then those after it are a default.
        if let Some(first) = own.iter().position(|clause| clause.is_fact()) {
            let ignored = own[first + 1..].iter().map(|clause| warning(clause.span));
            warnings
                .extend(ignored.map(|warning| warning.with_related(own[first].span, "this is the first")));
        }
        let enumerates = |clause: &&&Clause| {
            is_generator(&clause.body, subject)
                && clause.head.variables().into_iter().any(|var| clause.body.mentions(var))
        };
        warnings.extend(own.iter().filter(enumerates).map(|clause| warning(clause.span)));
    }
}

/// Only the first initial value of a parameter counts. A table easily has two rows for one. A setting is meant to come first.
pub(super) fn repeated_values(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let mut first = HashMap::new();
    for clause in
        subject.core.clauses.iter().filter(|clause| clause.is_fact() && clause.defines("initially", 2))
    {
        let [parameter, value] = clause.head.args() else { continue };
        let (known, span) = *first.entry(parameter.to_string()).or_insert((value, clause.span));
        if parameter.is_ground() && known != value && span.is_known() && !subject.is_in_library(clause.span) {
            let message =
                format!("`{}` has an initial value already, and only the first counts", parameter.abridged());
            warnings.push(Diagnostic::warning(clause.span, message).with_related(span, "this is the first"));
        }
    }
}

/// The predicates that measures call, and so may take their expressions from.
fn used_by_measures<'a>(subject: &'a Subject<'_>) -> HashSet<&'a str> {
    let mut used = HashSet::<&str>::from(["measure"]);
    loop {
        let known = used.len();
        for clause in subject.rules() {
            if clause.head.parts().is_some_and(|(name, _)| used.contains(name)) {
                used.extend(super::goals_in(&clause.body).filter_map(|goal| Some(goal.parts()?.0)));
            }
        }
        if used.len() == known {
            return used;
        }
    }
}

/// `value(P)` is read in the short form and in measures. Whatever is left of it in core clauses is mere data.
pub(super) fn unread_values(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let (clauses, model) = (&subject.core.clauses, subject.model);
    if clauses.iter().any(|clause| clause.defines("value", 1) || clause.defines("value", 2)) {
        return;
    }
    let exempt = used_by_measures(subject);
    let is_reading = |term: &&Term| match term.parts() {
        Some(("value", [parameter])) => {
            !parameter.is_var()
                && model.parameter_patterns().any(|own| !own.is_var() && own.may_match(parameter))
        }
        _ => false,
    };
    for clause in
        clauses.iter().filter(|clause| clause.head.parts().is_some_and(|(name, _)| !exempt.contains(name)))
    {
        for term in clause.head.subterms().chain(clause.body.subterms()).filter(is_reading) {
            if term.span.is_known() && !warnings.iter().any(|warning| warning.span == term.span) {
                let parameter = term.args()[0].abridged();
                let help = format!(
                    "read it in a `causes` or `sets` rule and pass it on, or ask for its initial value with `value({parameter}, V, [])`"
                );
                let message = format!("`{}` is not read here, so it stays a term", term.abridged());
                warnings.push(Diagnostic::warning(term.span, message).with_help(help));
            }
        }
    }
}
