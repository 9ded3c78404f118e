//! What can be proved of event graphs and machines.

mod counterexample;
pub mod graphs;
pub mod machines;
