//! What a quicker way to solve rules must offer.

use dmod_logic::{Cell, Machine};

/// The results of one solution of a procedure, in the order that its role gives.
pub type Solution = [Cell; 4];

/// Stands in for the engine within one run. It must find what the engine would, in the same order.
pub trait FastPath: Send {
    /// Gives a new run's machine what the fast path takes for granted.
    fn prepare(&self, machine: &mut Machine);

    /// Solves the procedure with this index on the latest event, and replaces `solutions` by all that it has. For a
    /// change, the first result is the parameter's number rather than its name.
    ///
    /// It may always give up and return false, if it has had no effect. The engine then starts afresh.
    fn solve(&mut self, procedure: usize, machine: &mut Machine, solutions: &mut Vec<Solution>) -> bool;
}
