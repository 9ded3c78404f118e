//! Terms in, core clauses out: the short form, grammar rules, and the formalisms.

mod activity_diagram;
mod devs;
mod event_graph;
mod expression;
mod formalism;
mod grammar;
mod machine;
mod processes;
mod reading;
mod short_form;
mod stations;
mod translation;
mod vocabulary;

use dmod_logic::{Clause, Dialect};
use dmod_syntax::{Diagnostic, Term};

pub use activity_diagram::{Activity, ActivityDiagram, Timing};
pub use devs::{Component, Devs, End};
pub use event_graph::{Edge, EdgeKind, EventGraph, Vertex, VertexKey, occurrence_count, vertex_key};
pub use expression::{has_draws, streams};
pub use formalism::Formalism;
pub use machine::{Machine, Row, State, merged};
pub use processes::habits::habitual_step;
pub use processes::{Action, Node, Process, Processes, STEPS, Source, Step, define_process_operators, units};
pub use reading::Reading;
pub use short_form::Causes;
pub use stations::{Mention, STATIONS, Use, with_computed_capacity};
pub use translation::{Prepare, Solver, Translation};
pub use vocabulary::Vocabulary;

/// The core clauses that a term of a program stands for.
///
/// A clause that was rewritten has the span of the term, and a head with no span.
pub fn clauses(term: &Term, dialect: Dialect) -> Result<Vec<Clause>, Diagnostic> {
    let clause = Clause::new(term, dialect);
    match clause.head.indicator() {
        Some(("causes", 2)) if dialect.functions => Ok(vec![Causes::parse(&clause)?.clause(&clause)]),
        Some(("sets", 2)) if dialect.functions => short_form::sets(&clause),
        Some((word @ ("when" | "unless"), 2)) if dialect.functions => {
            Err(short_form::misplaced(word, &clause.head))
        }
        Some(("-->", 2)) => Ok(vec![grammar::clause(&clause)?]),
        _ => match clause.body.indicator() {
            Some((word @ ("when" | "unless"), 2)) if dialect.functions => {
                Err(short_form::misplaced(word, &clause.body))
            }
            _ => Ok(vec![clause]),
        },
    }
}

/// The goals joined with `&`.
pub fn all(goals: impl IntoIterator<Item = Term>) -> Term {
    let goals: Vec<Term> = goals.into_iter().collect();
    let conjuncts = goals.iter().flat_map(Term::conjuncts).filter(|goal| !goal.is_true());
    Term::join("&", conjuncts.cloned(), "true")
}

fn equation(a: Term, b: Term) -> Term {
    let span = b.span;
    Term::app("=", [a, b]).at(span)
}

/// `front*[event]`
fn extended(front: &Term, event: &Term) -> Term {
    Term::app("*", [front.clone(), Term::list([event.clone()])])
}

fn not(goal: Term) -> Term {
    let span = goal.span;
    Term::app("not", [goal]).at(span)
}

/// `( Test -> Then ; Otherwise )`
fn choose(test: Term, then: Term, otherwise: Term) -> Term {
    Term::app(";", [Term::app("->", [test, then]), otherwise])
}

/// The head and body of a causal rule. `E` stays a variable only if the body needs it.
fn causal_clause([event, past, effect, since]: [Term; 4], cause: Term, body: Term) -> (Term, Term) {
    let (cause, body) = match !cause.is_var() && body.mentions(&event) {
        true => (event.clone(), all([equation(event, cause), body])),
        false => (cause, body),
    };
    (Term::app("causal_connection", [cause, past, effect, since]), body)
}
