//! Explains a history: why an event occurred, why one did not, and where a value came from.

mod case;
mod causes;
mod goals;
mod inquiry;
mod obstacles;
mod predicates;
mod questions;

pub use self::inquiry::{Inquiry, Reason};
pub use self::predicates::define_predicates;
