//! Components of one type that draw. A relation is not told which component it is about, so they draw alike.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Term};
use hashbrown::{HashMap, HashSet};

use super::Devs;
use crate::translation::{Prepare, Translation};

/// Only so many types with several components are looked at.
const MAX_TYPES: usize = 100;

fn names(clause: &Clause) -> impl Iterator<Item = &str> {
    let parts = clause.head.args().iter().chain([&clause.body]);
    parts.flat_map(Term::subterms).filter_map(|term| Some(term.parts()?.0))
}

/// The clauses that draw, by themselves or through the predicates that they name.
fn drawing(clauses: &[Clause]) -> Vec<&Clause> {
    let mut sources: HashSet<&str> = HashSet::from(["sample"]);
    loop {
        let found: Vec<&Clause> =
            clauses.iter().filter(|own| names(own).any(|name| sources.contains(name))).collect();
        let known = sources.len();
        sources.extend(found.iter().filter_map(|clause| Some(clause.head.parts()?.0)));
        if sources.len() == known {
            return found;
        }
    }
}

/// The first clause of a type that draws in its first state, which all its components share.
fn first_draw<'a>(drawing: &[&'a Clause], kind: &Term, state: &Term) -> Option<&'a Clause> {
    drawing.iter().copied().find(|clause| match clause.head.parts() {
        Some(("initial_state", [own, _])) => own.may_match(kind),
        Some(("time_advance" | "output" | "internal", [own, from, _])) => {
            own.may_match(kind) && from.may_match(state)
        }
        _ => false,
    })
}

pub(super) fn warn_of_shared_draws(
    devs: &Devs,
    clauses: &[Clause],
    prepare: Prepare<'_>,
    out: &mut Translation,
) {
    let drawing = drawing(clauses);
    if drawing.is_empty() {
        return;
    }
    let (mut labels, mut pairs) = (HashMap::<&Term, Vec<&Term>>::new(), Vec::new());
    for (_, component) in devs.atomic() {
        let alike = labels.entry(&component.kind).or_default();
        alike.push(&component.label);
        if let [first, second] = alike[..] {
            pairs.push((&component.kind, first, second));
        }
    }
    if pairs.is_empty() {
        return;
    }
    let Ok(mut solve) = prepare(Vec::new()) else { return };
    let mut warned = HashSet::new();
    for (kind, first, second) in pairs.into_iter().take(MAX_TYPES) {
        let state = Term::var("State");
        let found =
            solve(&state, &Term::app("initial_state", [kind.clone(), state.clone()]), 1).unwrap_or_default();
        if let Some(clause) = found.first().and_then(|state| first_draw(&drawing, kind, state))
            && warned.insert(clause.span)
        {
            let message = format!(
                "`{first}` and `{second}` are both of type `{}`, so they draw the same numbers",
                kind.abridged()
            );
            let help = "give each component a type of its own, such as `machine(I)`, and put `I` in the key";
            out.diagnostics.push(Diagnostic::warning(clause.span, message).with_help(help));
        }
    }
}
