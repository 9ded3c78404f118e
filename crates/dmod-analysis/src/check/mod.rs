//! Finds likely modelling mistakes. Where the text cannot settle a question, it keeps quiet.

mod clauses;
mod declarations;
mod draws;
mod events;
mod keys;
mod measures;
mod names;
pub mod questions;

use dmod_logic::{Clause, Dialect, goal_arguments, is_comparison, is_function};
use dmod_model::{Core, Model};
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::HashSet;

/// A program at each stage of loading.
pub struct Subject<'a> {
    /// The clauses as they were written.
    pub statements: &'a [(Term, Dialect)],
    /// Directives and queries.
    pub goals: Vec<&'a Term>,
    pub core: &'a Core,
    pub model: &'a Model,
    /// The names and arities of the events that come from outside, unless any may yet.
    pub outside: Option<HashSet<(&'a str, usize)>>,
    pub processes: Option<&'a dmod_translate::Processes>,
}

impl Subject<'_> {
    fn is_in_library(&self, span: Span) -> bool {
        self.core.libraries.contains(&span.source)
    }

    /// The core clauses that have a body.
    fn rules(&self) -> impl Iterator<Item = &Clause> {
        self.core.clauses.iter().filter(|clause| !clause.is_fact())
    }
}

/// The warnings for a program, in the order of its text.
pub fn check(subject: &Subject<'_>) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for lint in [
        names::undefined_predicates,
        names::undefined_parameters,
        clauses::singletons,
        clauses::unevaluated_arguments,
        clauses::settled_comparisons,
        clauses::indistinct_waiters,
        clauses::uncached_recursion,
        events::unproduced_events,
        measures::impossible_events,
        measures::open_parameters,
        declarations::ignored_alternatives,
        declarations::repeated_values,
        keys::dependent_draws,
        // This one leaves out the places that have a warning already.
        declarations::unread_values,
    ] {
        lint(subject, &mut warnings);
    }
    if let Some(processes) = subject.processes {
        // An event from outside has a serial number and a time stamp.
        let outside = subject.outside.as_ref();
        warnings.extend(
            processes.warnings(|name, arity| outside.is_none_or(|all| all.contains(&(name, arity + 2)))),
        );
    }
    warnings.sort_by_key(|warning| warning.span);
    warnings.dedup();
    warnings
}

/// Every goal within a body, control constructs included.
fn goals_in(body: &Term) -> impl Iterator<Item = &Term> {
    let mut pending = vec![body];
    std::iter::from_fn(move || {
        let goal = pending.pop()?;
        let inner = goal.indicator().map_or(&[][..], |(name, arity)| goal_arguments(name, arity));
        pending.extend(inner.iter().rev().map(|&index| &goal.args()[index]));
        Some(goal)
    })
}

/// The terms that a goal evaluates by calling a predicate of the program.
fn functions_in(goal: &Term) -> impl Iterator<Item = &Term> {
    let mut pending: Vec<&Term> = match goal.parts() {
        Some(("is", [_, value])) => vec![value],
        Some((name, both @ [_, _])) if is_comparison(name) => both.iter().collect(),
        _ => Vec::new(),
    };
    std::iter::from_fn(move || {
        loop {
            let term = pending.pop()?;
            match term.indicator() {
                Some(("length", 1) | (".", 2)) | None => {}
                Some((name, arity)) if is_function(name, arity) => pending.extend(term.args()),
                Some(_) => return Some(term),
            }
        }
    })
}
