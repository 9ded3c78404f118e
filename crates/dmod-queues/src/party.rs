//! Whoever asks and holds: an entity, or a `Who` of `library(resources)`.

use dmod_logic::{Cell, Collector, Heap};

use crate::context::Context;
use crate::line::{LineId, PartyId, Service, StationId};
use crate::names::Names;
use crate::ranked::Rank;
use crate::small_queue::Few;

/// The units of one resource that one request has.
#[derive(Clone)]
pub(crate) struct Holding {
    pub station: StationId,
    pub units: u64,
    pub rank: Rank,
    pub since: Cell,
    /// As it stood at `since`.
    pub service: Service,
    /// The `Turn` of its `gets` event, if it had one, and else a variable.
    pub turn: Cell,
}

/// What decides whether a holder can lose its units.
#[derive(Clone, Copy, Default)]
pub(crate) enum Activity {
    /// Rules say nothing of what a holder does, so it always can.
    #[default]
    Unknown,
    /// It is in no `wait`.
    Other,
    WaitingUntil(Cell),
    /// Its `wait` stands still, with this much left.
    Paused(Cell),
}

#[derive(Clone, Default)]
pub(crate) struct Party {
    /// Where it stands in lines, in order of joining.
    pub places: Few<(LineId, Rank)>,
    /// Oldest first.
    pub holdings: Few<Holding>,
    pub activity: Activity,
    /// The mark of the event with which an entity last began to wait.
    pub mark: Cell,
    /// The arrival number of its latest request for units, and whether a `use` is under way with those.
    pub latest: (u64, bool),
    /// When an entity has started.
    pub started: Cell,
}

impl Party {
    /// Notes that an entity begins to wait, and where it goes on.
    #[inline(always)]
    pub fn block(&mut self, mark: Cell) {
        self.mark = mark;
        self.activity = Activity::Other;
        self.latest.1 = false;
    }

    pub fn can_lose_units(&self, context: &Context<'_, '_>) -> bool {
        match self.activity {
            Activity::Unknown | Activity::Paused(_) => true,
            Activity::Other => false,
            Activity::WaitingUntil(end) => context.is_less(context.now, end),
        }
    }

    #[inline(always)]
    pub fn oldest_holding(&self, station: StationId) -> Option<usize> {
        self.holdings.iter().position(|holding| holding.station == station)
    }

    pub fn holding(&self, station: StationId, rank: &Rank) -> Option<usize> {
        self.holdings.iter().position(|holding| holding.station == station && holding.rank == *rank)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Parties {
    pub names: Names,
    all: Vec<Party>,
}

impl std::ops::Index<PartyId> for Parties {
    type Output = Party;

    fn index(&self, party: PartyId) -> &Party {
        &self.all[party]
    }
}

impl std::ops::IndexMut<PartyId> for Parties {
    fn index_mut(&mut self, party: PartyId) -> &mut Party {
        &mut self.all[party]
    }
}

impl Parties {
    #[inline(always)]
    pub fn find(&self, name: Cell, heap: &Heap) -> Option<PartyId> {
        self.names.find(name, heap)
    }

    pub fn find_or_add(&mut self, name: Cell, heap: &Heap) -> PartyId {
        self.find(name, heap).unwrap_or_else(|| self.add(name, heap))
    }

    pub fn add(&mut self, name: Cell, heap: &Heap) -> PartyId {
        let party = self.names.add(name, heap);
        if party == self.all.len() {
            self.all.push(Party::default());
        }
        party
    }

    pub fn keep(&mut self, collector: &mut Collector<'_>) {
        self.names.keep(collector);
        for party in &mut self.all {
            collector.keep(&mut party.mark);
            collector.keep(&mut party.started);
            if let Activity::WaitingUntil(time) | Activity::Paused(time) = &mut party.activity {
                collector.keep(time);
            }
            for holding in party.holdings.iter_mut() {
                collector.keep(&mut holding.turn);
                collector.keep(&mut holding.since);
                holding.service.keep(collector);
            }
        }
    }

    /// Forgets a party that neither waits nor holds anything.
    pub fn remove_if_idle(&mut self, party: PartyId) {
        let own = &mut self.all[party];
        if own.places.is_empty() && own.holdings.is_empty() {
            own.mark = Cell::NIL;
            self.names.remove(party);
        }
    }
}
