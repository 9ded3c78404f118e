//! The order of queue items.

use dmod_model::Quantity;

/// Names an item, or one sleep of it, for as long as that lasts. Numbers count up in the order of prediction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub number: u64,
    pub slot: u32,
}

/// Time, then priority, then the order of prediction.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub time: Quantity,
    pub priority: Quantity,
    pub item: Ticket,
}

impl Rank {
    /// The same item at another time.
    pub fn at(&self, time: &Quantity) -> Rank {
        Rank { time: time.clone(), ..self.clone() }
    }

    /// Events tie if they are equal in this.
    pub fn urgency(&self) -> (&Quantity, &Quantity) {
        (&self.time, &self.priority)
    }
}
