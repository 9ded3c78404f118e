//! What can be said of a model without sampling it.

mod check;

pub use check::{Subject, check};
