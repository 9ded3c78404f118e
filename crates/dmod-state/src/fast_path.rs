//! What a quicker way to solve rules must offer.

use dmod_logic::{Cell, Functor, Machine};
use dmod_model::Procedures;

/// One solution of a procedure. Machine code relies on the order of its fields.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Solution {
    /// In the order that the procedure's role gives.
    pub results: [Cell; 4],
    pub procedure: u32,
    /// The kind of a predicted event, or else [`Solution::UNKNOWN_KIND`].
    pub kind: u16,
    pub form: Form,
}

impl Solution {
    pub const UNKNOWN_KIND: u16 = u16::MAX;
}

/// What is known of the results of a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Form {
    /// Some have variables, so those must not be kept.
    Open,
    Ground,
    /// They are ground, and spare the run some work. A change has its parameter's number in place of the name. A
    /// prediction has no test, and a priority that fits an `i32`. In place of the closure it has its time stamp, which is
    /// a float or a small integer, and not NaN. If it has no guards, a variable stands for their subjects.
    Ready,
}

/// Stands in for the engine within one run. It must find what the engine would, in the same order. It may give up on
/// any procedure, if that has had no effect. The engine then solves that one afresh.
pub trait FastPath: Send {
    /// Gives a new run's machine what the fast path takes for granted.
    fn prepare(&mut self, machine: &mut Machine);

    /// Adds all the solutions of each procedure in turn on the latest event, as far as that is very quick, and says how many
    /// procedures it has solved. It takes the number of their list, and may have added some solutions of the next.
    fn solve(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        event: Cell,
        list: usize,
    ) -> usize;

    /// Goes on from there as far as it can, and says how many procedures have been solved in all.
    fn solve_rest(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        event: Cell,
        procedures: &Procedures,
        solved: usize,
    ) -> usize;

    /// The same for one procedure. A test is solved on a closure, and on the events from position `since` on.
    fn solve_one(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        input: Cell,
        procedure: usize,
        since: usize,
    ) -> bool;

    /// Why it has given up on a procedure, if it has.
    fn obstacle(&self, procedure: usize) -> Option<String>;

    /// Whether a procedure might ask which parameters with this functor have been changed.
    fn may_enumerate(&self, functor: Functor) -> bool;
}
