//! Requests, in a line for each thing that is asked for.

use std::collections::BTreeMap;

use dmod_history::Quantity;
use dmod_logic::Shared;
use dmod_syntax::Number;
use smallvec::SmallVec;

pub(crate) type LineId = usize;
pub(crate) type PartyId = usize;
pub(crate) type StationId = usize;

/// How many units of each of some resources.
pub(crate) type Need = SmallVec<[(StationId, u64); 2]>;

/// The lowest is served first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub priority: Quantity,
    pub arrival: u64,
}

/// What the requests of one line have in common. If its head cannot be met, nobody behind it can.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Demand {
    /// The first of these needs that can be met.
    Units(SmallVec<[Need; 1]>),
    /// The oldest item, or the oldest that fits the pattern with this number.
    Item(StationId, Option<usize>),
    /// So many of the oldest items.
    Batch(StationId, usize),
    Amount(StationId),
    /// Room for an item or an amount.
    Room(StationId),
}

impl Demand {
    /// Each station that it names, once.
    pub fn stations(&self) -> SmallVec<[StationId; 2]> {
        match self {
            Demand::Units(needs) => {
                let mut stations: SmallVec<_> = needs.iter().flatten().map(|&(station, _)| station).collect();
                stations.sort_unstable();
                stations.dedup();
                stations
            }
            Demand::Item(station, _)
            | Demand::Batch(station, _)
            | Demand::Amount(station)
            | Demand::Room(station) => SmallVec::from_elem(*station, 1),
        }
    }

    /// Whether a station has only a few like it, so that its line is worth keeping while it is empty.
    pub fn is_usual(&self) -> bool {
        match self {
            Demand::Units(needs) => matches!(&needs[..], [need] if matches!(need[..], [(_, 1)])),
            Demand::Item(_, pattern) => pattern.is_none(),
            Demand::Batch(..) => false,
            Demand::Amount(_) | Demand::Room(_) => true,
        }
    }
}

/// What a request has had before it was preempted.
#[derive(Clone)]
pub(crate) struct Service {
    pub began: Number,
    pub used: Number,
}

#[derive(Clone)]
pub(crate) struct Request {
    pub party: PartyId,
    pub since: Number,
    /// The need, the pattern, the item or the amount, as it was given.
    pub load: Shared,
    pub earlier: Option<Service>,
}

#[derive(Clone)]
pub(crate) struct Line {
    pub demand: Demand,
    pub stations: SmallVec<[StationId; 2]>,
    pub requests: BTreeMap<Rank, Request>,
}

impl Line {
    pub fn is_for_room(&self) -> bool {
        matches!(self.demand, Demand::Room(_))
    }
}
