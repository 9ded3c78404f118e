//! When a run's chores are next due.

use dmod_logic::{Heap, Mark};

/// The heap grows by at least this many cells between collections. They fit in a processor's own cache.
pub(super) const MIN_GROWTH: usize = 1 << 15;
/// Fewer parameters than this are not worth freeing, as they may be needed again.
pub(super) const MANY_PARAMETERS: usize = 1 << 16;
/// Likewise for the depths of a long instant's events, as dropping any takes a look at the whole queue.
pub(super) const MANY_DEPTHS: usize = 1 << 16;

/// The part of the heap that is never collected: the constants and, in a run that keeps its past, all that has
/// outlasted a collection or is in a snapshot.
#[derive(Clone, Copy)]
pub(super) struct Floor {
    pub mark: Mark,
    /// The events before this position lie below it, with the values that they gave.
    pub position: usize,
}

/// The sizes at which events are forgotten, terms are collected and parameters are freed.
pub(super) struct Schedule {
    /// Where the heap ended before the first event.
    pub bottom: Mark,
    pub floor: Floor,
    pub length: usize,
    pub heap_weight: usize,
    pub parameters: usize,
    pub depths: usize,
}

impl Schedule {
    pub fn new(heap: &Heap) -> Schedule {
        Schedule {
            bottom: heap.mark(),
            floor: Floor { mark: heap.mark(), position: 0 },
            length: if heap.tape.forgetful { 2 } else { usize::MAX },
            heap_weight: heap.weight() + MIN_GROWTH,
            parameters: MANY_PARAMETERS,
            depths: MANY_DEPTHS,
        }
    }
}
