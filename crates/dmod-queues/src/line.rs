//! Requests, in a line for each thing that is asked for.

use dmod_logic::{Cell, Collector};
use smallvec::{SmallVec, smallvec};

use crate::ranked::Ranked;

pub(crate) type LineId = usize;
pub(crate) type PartyId = usize;
pub(crate) type StationId = usize;

/// So many units of a resource.
pub(crate) type Units = (StationId, u64);
/// The units of different resources that are wanted together.
pub(crate) type Need = SmallVec<[Units; 2]>;

/// What the requests of one line have in common. If its head cannot be met, nobody behind it can.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Demand {
    Units(Units),
    /// The first of these needs that can be met. It is not just the units of one resource.
    Needs(Vec<Need>),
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

/// The places of a station's usual demands, and how many those are.
pub(crate) const ONE_UNIT: usize = 0;
pub(crate) const ANY_ITEM: usize = 1;
const AMOUNT: usize = 2;
pub(crate) const ROOM: usize = 3;
pub(crate) const USUAL_DEMANDS: usize = 4;

impl Demand {
    pub fn any_of(needs: Vec<Need>) -> Demand {
        match &needs[..] {
            [need] if need.len() == 1 => Demand::Units(need[0]),
            _ => Demand::Needs(needs),
        }
    }

    /// One of the needs that it may choose from.
    #[inline]
    pub fn need(&self, choice: usize) -> Option<&[Units]> {
        match self {
            Demand::Units(units) if choice == 0 => Some(std::slice::from_ref(units)),
            Demand::Needs(needs) => needs.get(choice).map(Need::as_slice),
            _ => None,
        }
    }

    /// Each station that it names, once.
    pub fn stations(&self) -> SmallVec<[StationId; 2]> {
        match self {
            Demand::Needs(needs) => {
                let mut stations: SmallVec<_> = needs.iter().flatten().map(|&(station, _)| station).collect();
                stations.sort_unstable();
                stations.dedup();
                stations
            }
            Demand::Units((station, _)) | Demand::Stock(station, _) => smallvec![*station],
        }
    }

    /// If it is one of the few that a station keeps a line for at all times: the station, and which of those it is.
    #[inline]
    pub fn as_usual(&self) -> Option<(StationId, usize)> {
        match *self {
            Demand::Units((station, 1)) => Some((station, ONE_UNIT)),
            Demand::Stock(station, Want::Item(None)) => Some((station, ANY_ITEM)),
            Demand::Stock(station, Want::Amount) => Some((station, AMOUNT)),
            Demand::Stock(station, Want::Room) => Some((station, ROOM)),
            _ => None,
        }
    }

    pub fn pattern(&self) -> Option<usize> {
        if let Demand::Stock(_, Want::Item(pattern)) = *self { pattern } else { None }
    }
}

/// What a request has had before it was preempted.
#[derive(Clone, Copy)]
pub(crate) struct Service {
    pub began: Cell,
    pub used: Cell,
}

impl Service {
    pub fn keep(&mut self, collector: &mut Collector<'_>) {
        collector.keep(&mut self.began);
        collector.keep(&mut self.used);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub party: PartyId,
    pub since: Cell,
    /// The need, the pattern, the item or the amount, as it was given.
    pub load: Cell,
    pub earlier: Option<Service>,
}

impl Request {
    pub fn keep(&mut self, collector: &mut Collector<'_>) {
        collector.keep(&mut self.since);
        collector.keep(&mut self.load);
        if let Some(service) = &mut self.earlier {
            service.keep(collector);
        }
    }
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
