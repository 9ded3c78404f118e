//! Finds what, of all that a run holds, can make a difference to its future. A search of states compares only that.
//!
//! It is a set-based analysis (Heintze, 1994). Each variable, and each argument of a term that a clause builds, is a
//! *node* with the set of *values* that it may have. First the values flow forwards, from the clauses that make them to
//! those that use them. Then *demands* flow back, from each test that could change a history to all that it depends on.
//!
//! A time counts only by its distance from now, and a serial number, a turn or an entity's number only by its order, until
//! some use of it is found that could tell more. Its [`Origin`] is then *exact*.
//!
//! | File | Its part |
//! |---|---|
//! | `graph.rs` | the nodes, and the two flows |
//! | `terms.rs`, `arithmetic.rs`, `goals.rs` | what building, matching, evaluating and calling mean for them |
//! | `events.rs`, `parameters.rs`, `rules.rs` | what a run keeps, and what its rules do with it |
//! | `models.pl` | stand-ins for the queues, and for the library predicates that only pass terms on |
//! | `layout.rs` | the result, as an automaton that reads a term |

mod analysis;
mod arithmetic;
mod events;
mod goals;
mod graph;
mod layout;
mod parameters;
mod rules;
mod terms;

use dmod_syntax::{Span, Term};

use self::analysis::Analysis;
pub use self::analysis::{Obstacle, Order};
pub use self::arithmetic::adds_exactly;
pub use self::layout::{Family, Layout, Numbers, Position, PositionId};
use crate::core_clauses::Core;
use crate::model::Model;

/// What a search looks at besides the rules, and the conditions of its runs.
#[derive(Default)]
pub struct Interest<'a> {
    /// A goal, and the variable that holds its history.
    pub goal: Option<(&'a Term, &'a Term)>,
    /// The pattern of an event, as users write it.
    pub event: Option<&'a Term>,
    /// Whether all that users see of each event counts.
    pub all_events: bool,
    pub parameters: &'a [Term],
    /// Whether every parameter that users know of counts.
    pub all_parameters: bool,
    /// The events from outside the model, and any that replaces the initial one.
    pub outside: Vec<&'a Term>,
    pub initial: Option<&'a Term>,
    /// Whether each outcome of a draw is followed, so that its key does not matter.
    pub ignores_keys: bool,
    pub keeps_clock: bool,
}

impl Model {
    /// How to tell the states of a run apart, unless the rules read the past in a way that no state can stand for.
    pub fn layout(&self, core: &Core, interest: &Interest<'_>) -> Result<Layout, Obstacle> {
        let mut analysis = Analysis::new(core, interest.ignores_keys);
        if interest.keeps_clock {
            analysis.make_exact(graph::Origin::Clock, Span::NONE);
        }
        analysis.add_events(interest);
        let items: Vec<_> = (0..self.rules.len()).map(|rule| analysis.add_rule(self, rule)).collect();
        for change in &self.changes {
            analysis.add_change(change);
        }
        analysis.add_questions(interest);
        analysis.propagate_values();
        analysis.add_initial_values();
        analysis.propagate_values();
        analysis.demand_identities();
        analysis.demand_parameters(self, interest);
        analysis.propagate_demands();
        analysis.into_layout(&items)
    }
}
