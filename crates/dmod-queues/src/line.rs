//! Requests, in a line for each thing that is asked for.

use dmod_logic::Cell;
use dmod_syntax::Number;
use smallvec::{SmallVec, smallvec};

use crate::ranked::Ranked;

pub(crate) type LineId = usize;
pub(crate) type PartyId = usize;
pub(crate) type StationId = usize;

/// How many units of each of some resources.
pub(crate) type Need = SmallVec<[(StationId, u64); 2]>;

/// What the requests of one line have in common. If its head cannot be met, nobody behind it can.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Demand {
    /// The first of these needs that can be met.
    Units(SmallVec<[Need; 1]>),
    Stock(StationId, Want),
}

/// What is asked of a store or a container.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Want {
    /// The oldest item, or the oldest that fits the pattern with this number.
    Item(Option<usize>),
    /// So many of the oldest items.
    Batch(usize),
    Amount,
    /// Room for an item or an amount.
    Room,
}

/// How many usual demands a station has.
pub(crate) const USUAL_DEMANDS: usize = 4;

impl Demand {
    #[inline]
    pub fn units(station: StationId, units: u64) -> Demand {
        Demand::Units(SmallVec::from_buf([smallvec![(station, units)]]))
    }

    /// Each station that it names, once.
    pub fn stations(&self) -> SmallVec<[StationId; 2]> {
        match self {
            Demand::Units(needs) => {
                let mut stations: SmallVec<_> = needs.iter().flatten().map(|&(station, _)| station).collect();
                stations.sort_unstable();
                stations.dedup();
                stations
            }
            Demand::Stock(station, _) => smallvec![*station],
        }
    }

    /// If it is one of the few that a station keeps a line for at all times: the station, and which of those it is.
    #[inline]
    pub fn as_usual(&self) -> Option<(StationId, usize)> {
        match *self {
            Demand::Units(ref needs) => match needs[..] {
                [ref need] if need.len() == 1 && need[0].1 == 1 => Some((need[0].0, 0)),
                _ => None,
            },
            Demand::Stock(station, Want::Item(None)) => Some((station, 1)),
            Demand::Stock(station, Want::Amount) => Some((station, 2)),
            Demand::Stock(station, Want::Room) => Some((station, 3)),
            Demand::Stock(..) => None,
        }
    }

    pub fn pattern(&self) -> Option<usize> {
        if let Demand::Stock(_, Want::Item(pattern)) = *self { pattern } else { None }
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
    pub load: Cell,
    pub earlier: Option<Box<Service>>,
}

#[derive(Clone)]
pub(crate) struct Line {
    pub demand: Demand,
    pub stations: SmallVec<[StationId; 2]>,
    pub requests: Ranked<Request>,
}

impl Line {
    #[inline]
    pub fn is_for_room(&self) -> bool {
        matches!(self.demand, Demand::Stock(_, Want::Room))
    }
}
