//! What measures and tables need to know of the queues. No rule can read any of it. Times are numbers on the heap.

use dmod_logic::{Binary, Cell, Collector, Heap};
use dmod_state::ParameterId;
use dmod_syntax::Number;

/// The time from one in the journal until another, exactly if both are exact.
pub fn elapsed(since: Cell, until: &Number, heap: &Heap) -> Number {
    let difference = heap.as_number(since).and_then(|since| Binary::Subtract.apply(until, &since).ok());
    difference.unwrap_or(Number::Float(f64::NAN))
}

/// How a wait has ended.
#[derive(Clone, Copy)]
pub enum Outcome {
    Served,
    /// The request had been preempted, and was first served at this time.
    Resumed(Cell),
    Withdrawn,
}

/// Something that an operation has done. A party's number is its own until it has ended.
#[derive(Clone, Copy)]
pub enum Entry {
    Started {
        party: usize,
        entity: Cell,
    },
    /// `queue` is the parameter `queued(X)`.
    Waited {
        party: usize,
        queue: ParameterId,
        since: Cell,
        outcome: Outcome,
    },
    Ended {
        party: usize,
        entity: Cell,
        started: Cell,
    },
}

impl Entry {
    pub(crate) fn keep(&mut self, collector: &mut Collector<'_>) {
        match self {
            Entry::Started { entity: only, .. }
            | Entry::Waited { since: only, outcome: Outcome::Served | Outcome::Withdrawn, .. } => {
                collector.keep(only)
            }
            Entry::Waited { since: first, outcome: Outcome::Resumed(second), .. }
            | Entry::Ended { entity: first, started: second, .. } => {
                collector.keep(first);
                collector.keep(second);
            }
        }
    }
}

/// A request that has not been answered.
pub struct Waiting {
    pub party: usize,
    pub who: Cell,
    pub since: Cell,
    /// The name of each station that it waits for, with the parameter that counts it as queued there.
    pub stations: Vec<(Cell, ParameterId)>,
    pub is_for_room: bool,
    pub is_for_units: bool,
}
