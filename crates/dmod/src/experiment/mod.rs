//! Experiments: their plans and their results.

mod harvest;
mod measures;
pub mod plan;
pub mod results;
pub mod scenarios;
mod selection;
mod study;
