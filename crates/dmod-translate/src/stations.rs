//! Resources, stores and containers, as `library(resources)` and processes both declare them.

use dmod_logic::Clause;
use dmod_syntax::{Number, Term, VariableNames};

use crate::{Reading, all};

/// The clauses that give the declarations their meaning.
pub const STATIONS: &str = include_str!("stations.dmod");

/// What some step or event needs a station to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Resource,
    Store,
    Container,
    /// A store or a container.
    Stock,
    Any,
}

/// A place that names a station.
#[derive(Clone)]
pub struct Mention {
    /// With a variable for whatever is computed.
    pub name: Term,
    pub wanted: Use,
    /// How much of its capacity is needed at once, if the text shows that.
    pub size: Option<Number>,
}

pub(crate) fn is_declaration(clause: &Clause) -> bool {
    matches!(clause.head.indicator(), Some(("resource" | "store", 2) | ("container", 3)))
}

/// A declaration of `library(resources)` in which the capacity, the level and each `value(P)` are computed at the start.
pub fn with_computed_capacity(clause: Clause) -> Clause {
    if !is_declaration(&clause) || !clause.dialect.functions {
        return clause;
    }
    let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
    let mut reading = Reading { history: Term::nil(), names: &mut names };
    let mut goals = vec![reading.goal(&clause.body)];
    let mut arguments = clause.head.args().to_vec();
    for size in &mut arguments[1..] {
        *size = reading.computed(size, Some("Size"), &mut goals);
    }
    if goals == [clause.body.clone()] {
        return clause;
    }
    Clause { head: clause.head.with_args(arguments), body: all(goals), ..clause }
}
