//! Explains a history: why an event occurred, why one did not, where a value came from, and what became of an entity.
//!
//! `causes.rs`, `obstacles.rs` and `goals.rs` explain by the core rules, and are all that a full answer uses. A brief one
//! asks the model's notation first:
//!
//! | Notation | Where |
//! |---|---|
//! | queues, of rules and processes alike | `waits.rs`, `story.rs` |
//! | processes | `steps.rs`, `flow.rs` |
//! | DEVS, machines, activity diagrams | `devs.rs`, `machines.rs`, `activities.rs` |

mod activities;
mod brief;
mod case;
mod causes;
mod devs;
mod flow;
mod goals;
mod inquiry;
mod machines;
mod nearest;
mod obstacles;
mod predicates;
mod questions;
mod reach;
mod steps;
mod story;
mod waits;
mod wording;

pub use self::inquiry::{Detail, Inquiry, Reason, Subject};
pub use self::predicates::define_predicates;
pub use self::wording::shortened;
