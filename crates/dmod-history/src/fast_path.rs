//! What a quicker way to solve rules must offer.

use dmod_logic::{Cell, Functor, Machine};

/// One solution of a procedure.
#[derive(Clone, Copy)]
pub struct Solution {
    /// In the order that the procedure's role gives.
    pub results: [Cell; 4],
    pub procedure: u32,
    pub form: Form,
}

/// What is known of the results of a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Some have variables, so those must not be kept.
    Open,
    Ground,
    /// They are ground, and spare the run some work. A change has its parameter's number in place of the name. A
    /// prediction has no test, and in place of the closure has its time stamp, which is a number and not NaN. If it has
    /// no guards, a variable stands for their subjects.
    Ready,
}

/// Stands in for the engine within one run. It must find what the engine would, in the same order.
pub trait FastPath: Send {
    /// Gives a new run's machine what the fast path takes for granted.
    fn prepare(&mut self, machine: &mut Machine);

    /// Adds all the solutions of each procedure in turn on the latest event, and says how many procedures it has solved.
    /// It may give up on any, if that has had no effect. The engine then solves that one afresh.
    fn solve(
        &mut self,
        procedures: &[usize],
        event: Cell,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> usize;

    /// The same for a test, on a closure and the position at which `HEF` starts. Gives false if it gives up.
    fn test(
        &mut self,
        procedure: usize,
        closure: Cell,
        since: usize,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> bool;

    /// Why it has given up on a procedure, if it has.
    fn obstacle(&self, procedure: usize) -> Option<String>;

    /// Whether a procedure might ask which parameters with this functor have been changed.
    fn may_enumerate(&self, functor: Functor) -> bool;
}
