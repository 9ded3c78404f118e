//! Every history of a model: a depth-first search over the orders of simultaneous events.

mod footprint;
mod level;
mod reduction;
mod search;

pub use self::search::{Explorer, Progress};
