//! What rules read, and how others get to hear of it.

use std::any::Any;

use dmod_logic::Probe;
use smallvec::SmallVec;

use crate::parameters::ParameterId;

/// Which reads count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Those whose result the next event could change.
    Present,
    /// Those of earlier histories too.
    Past,
}

/// What some goals have read.
#[derive(Default)]
pub struct Reads {
    /// The events that were looked for.
    pub probes: SmallVec<[Probe; 1]>,
    /// Whether any event at all could change the result.
    pub everything: bool,
    /// Each with the length of the history in which it was read.
    pub parameters: SmallVec<[(ParameterId, usize); 3]>,
    pub which_parameters_exist: bool,
    pub clock: bool,
}

/// A queue item whose test has been solved.
pub struct Tested {
    pub item: u64,
    /// Whether the latest event predicted it.
    pub is_new: bool,
    /// Whether it could yield an event of the present instant.
    pub is_due: bool,
    /// The [identities](crate::identity) of the events that it yielded.
    pub yielded: Vec<u64>,
}

/// Hears what the queued algorithm reads. Queue items are known by number.
pub trait Listener: Any + Send {
    /// An item has been queued. `guards` has the events that would falsify it. If it is an event of the present
    /// instant with nothing left to test, `imminent` is its identity.
    fn predicted(&mut self, item: u64, guards: &Reads, imminent: Option<u64>);

    /// An item's test has been solved.
    fn tested(&mut self, test: Tested, reads: &Reads);

    /// The latest event has been held against one of an item's guards, and may have falsified it.
    fn challenged(&mut self, item: u64);

    /// A choice has been taken, and this is what its changes and its predictions read. `item` yielded it.
    fn occurred(&mut self, item: Option<u64>, reads: &Reads);
}
