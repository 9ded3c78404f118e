//! What can be said of a model without sampling it.

mod check;
mod graph;
mod machine;
mod partition;
mod stations;

pub use check::questions::{bare_parameter, misfit_row, unknown_event, unknown_parameter};
pub use check::{Subject, check};
pub use graph::{Correspondence, Graph, Mismatch};
pub use machine::{Automaton, Covering, Shares, TimedChain, morphism};
pub use stations::Stations;
