//! Experiments: their plans and their results.

pub mod plan;
pub mod results;
