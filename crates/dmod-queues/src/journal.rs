//! What measures and tables need to know of the queues. No rule can read any of it.

use dmod_history::ParameterId;
use dmod_logic::Cell;
use dmod_syntax::Number;

/// How a wait has ended.
#[derive(Clone)]
pub enum Outcome {
    Served,
    /// The request had been preempted, and was first served at this time.
    Resumed(Number),
    Withdrawn,
}

/// Something that an operation has done. A party's number is its own until it has ended.
#[derive(Clone)]
pub enum Entry {
    Started {
        party: usize,
        entity: Cell,
    },
    /// `queue` is the parameter `queued(X)`.
    Waited {
        party: usize,
        queue: ParameterId,
        wait: Number,
        outcome: Outcome,
    },
    Ended {
        party: usize,
        entity: Cell,
        started: Number,
    },
}

/// A request that has not been answered.
pub struct Waiting<'a> {
    pub party: usize,
    pub who: Cell,
    pub since: &'a Number,
    /// The name of each station that it waits for, with the parameter that counts it as queued there.
    pub stations: Vec<(Cell, ParameterId)>,
    pub is_for_room: bool,
}
