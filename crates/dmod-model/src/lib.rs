//! From core clauses to analysed rules.
//!
//! A [`Model`] is made once from a [`Core`]. Each causal rule is split at its first look at `HEF`, into a prediction
//! and a test, and each part becomes a [`Procedure`] for the engine. The analyses say what a run may take for granted:
//! which events set off which rules, how much of the past they can read, and whether they can see the order of a tie.

mod accumulator;
mod binding;
mod change;
mod compiler;
mod core_clauses;
mod declared;
mod dispatch;
mod entity;
mod guard;
mod model;
mod monitor;
mod pattern;
mod procedure;
mod quantity;
pub mod relevance;
mod reordering;
mod retention;
mod rule;
mod split;

pub use accumulator::Accumulator;
pub use change::Change;
pub use core_clauses::Core;
pub use dispatch::{Dispatch, Handlers, Procedures};
pub use guard::{Falsifier, Form, Group, Watching};
pub use model::Model;
pub use monitor::Monitor;
pub use pattern::{matches_pattern, without_serial};
pub use procedure::{CompiledRule, Procedure, Role, Test};
pub use quantity::Quantity;
pub use rule::Rule;
pub use split::forbidden_event;
