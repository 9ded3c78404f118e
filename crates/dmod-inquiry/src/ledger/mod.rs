//! Who waited for what and who held it, over a whole history.
//!
//! It is read off the events, so a run pays nothing for it until it is asked for. Each number in it is the position of an
//! event, or an index into the ledger.

mod entries;

use std::cmp::Ordering;

use dmod_history::Run;
use dmod_syntax::{Number, Term};
use hashbrown::HashMap;

/// An entity, or a `Who` of `library(resources)`.
pub struct Party {
    pub name: Term,
    pub events: Vec<usize>,
    pub has_ended: bool,
    pub holdings: Vec<usize>,
    /// In order. One follows another within an instant unless the party is only a `Who`.
    pub phases: Vec<Phase>,
}

pub struct Phase {
    pub doing: Doing,
    pub from: usize,
    pub to: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doing {
    /// In this wait.
    Queueing(usize),
    /// In the `wait` or the `use` that this event began. A `Who` works for as long as it holds anything.
    Working(usize),
    /// In the `await`, `wait_until` or `join` that this event began.
    Idling(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Units,
    Stock,
    Room,
}

pub struct Wait {
    pub party: usize,
    pub want: Want,
    pub stations: Vec<usize>,
    pub priority: Number,
    /// The request, or the preemption after which it waits again.
    pub from: usize,
    /// The request that gives it its place in the queue.
    pub request: usize,
    pub to: Option<usize>,
    pub is_served: bool,
}

impl Wait {
    /// Orders waits as their queue does.
    pub fn queue_order(&self, other: &Wait) -> Ordering {
        self.priority
            .compare(&other.priority)
            .unwrap_or(Ordering::Equal)
            .then(self.request.cmp(&other.request))
    }
}

pub struct Holding {
    pub party: usize,
    pub station: usize,
    pub units: u64,
    /// The wait that won it.
    pub wait: usize,
    pub from: usize,
    pub to: Option<usize>,
}

#[derive(Default)]
pub struct Ledger {
    pub parties: Vec<Party>,
    pub stations: Vec<Term>,
    pub waits: Vec<Wait>,
    pub holdings: Vec<Holding>,
    by_name: HashMap<Term, usize>,
    /// The wait that an event has ended.
    by_end: HashMap<usize, usize>,
}

impl Ledger {
    /// Of the first `length` events of a run that has kept its history.
    pub fn of(run: &Run, length: usize) -> Ledger {
        let mut clerk = entries::Clerk::default();
        if run.model().has_queues() {
            for position in 0..length {
                clerk.enter(&run.event(position), position, run.model().entities);
            }
        }
        clerk.ledger
    }

    pub fn party(&self, name: &Term) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn wait_ended_by(&self, position: usize) -> Option<usize> {
        self.by_end.get(&position).copied()
    }
}

/// The `at(Serial, Entity, Passes, Place, Stack)` of an entity's event, or what stands in its place.
pub fn mark_of(event: &Term) -> Option<&Term> {
    event.args().iter().nth_back(1)
}

/// The entity whose event this is, in a model of processes.
pub fn entity_of(event: &Term) -> Option<&Term> {
    let entity = match mark_of(event)?.parts()? {
        ("at" | "emits", [_, entity, _, _, _]) => entity,
        ("does" | "guard" | "notice", _) => &event.args()[0],
        _ => return None,
    };
    (entity.indicator() == Some((":", 2))).then_some(entity)
}
