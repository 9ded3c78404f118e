//! What can be read of the queue.

use dmod_model::Model;
use dmod_state::Cause;
use dmod_syntax::{Number, Term};

use super::Queue;
use super::earliest::Earliest;
use super::evaluate;
use super::items::{Item, Kind};
use super::rank::Rank;
use crate::diagnostic::Failure;
use crate::history::History;

/// A prediction that has neither occurred nor been dropped.
pub struct Pending {
    /// The event, which may still have variables.
    pub event: Term,
    pub time: Option<Number>,
    pub cause: Cause,
    /// Whether its test has failed, and it waits for something that the test read to change.
    pub asleep: bool,
}

/// A prediction that can no longer occur.
pub struct Lapse {
    pub event: Term,
    pub cause: Cause,
    /// The position of the event that its rule forbids. Without one, its test failed when it was due.
    pub falsifier: Option<usize>,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// The rank of every item, in no order.
    pub(super) fn all_ranks(&self) -> impl Iterator<Item = Rank> {
        let awake = self.items.agenda.ranks().chain(self.shortcuts.parking.ranks());
        let asleep = self.items.iter().filter_map(|(_, item)| Some(item.sleep.as_ref()?.rank.clone()));
        awake.filter(|rank| self.items.is_pending(rank.item)).chain(asleep)
    }

    /// The rank of every item: those with a time stamp in order, then the open ones.
    fn ranks(&self) -> Vec<Rank> {
        let mut ranks: Vec<Rank> = self.all_ranks().collect();
        let if_open = |rank: &Rank| (self.items[rank.item.slot].kind == Kind::Open).then_some(rank.item);
        ranks.sort_by(|a, b| if_open(a).cmp(&if_open(b)).then_with(|| a.cmp(b)));
        ranks
    }

    pub fn pending(&self, history: &mut History, model: &Model) -> Vec<Pending> {
        let mut pending = Vec::new();
        for rank in self.ranks() {
            let item = &self.items[rank.item.slot];
            if item.kind == Kind::Ready && !history.log.admits(&history.machine.heap, item.term, &rank.time) {
                continue;
            }
            let event = item.event(history, model);
            let time = event.time_stamp().cloned().unwrap_or_else(|| rank.time.to_number());
            let time = (item.kind != Kind::Open).then_some(time);
            pending.push(Pending { event, time, cause: item.cause, asleep: item.sleep.is_some() });
        }
        pending
    }

    /// The events whose tests hold as things stand, in order, with their priorities.
    pub fn unfalsified(&self, history: &mut History, model: &Model) -> Result<Vec<(Term, Number)>, Failure> {
        let mut events = Vec::new();
        for rank in self.ranks() {
            let item = &self.items[rank.item.slot];
            if item.kind == Kind::Ready {
                events.push((history.machine.term(item.term), rank.priority.to_number()));
                continue;
            }
            let mut earliest = Earliest::ties_within(None);
            evaluate::test(item, &rank, history, model, &mut earliest, &mut Vec::new())?;
            for (_, candidate) in earliest.found {
                events.push((history.machine.term(candidate.event), rank.priority.to_number()));
            }
        }
        Ok(events)
    }

    /// The predictions that have lapsed since the last call. The first call starts the keeping of them.
    pub fn take_lapses(&mut self, history: &History, model: &Model) -> Vec<Lapse> {
        let lapsed = self.items.lapsed.replace(Vec::new()).unwrap_or_default();
        let describe = |(item, falsifier): (Item, _)| Lapse {
            event: item.event(history, model),
            cause: item.cause,
            falsifier,
        };
        lapsed.into_iter().map(describe).collect()
    }

    /// The position of the oldest event that a test can look at, given where the present instant starts.
    pub fn oldest_in_use(&self, model: &Model, instant: usize) -> Option<usize> {
        if !model.looks_back {
            return None;
        }
        let looking_back = |(_, item): (_, &Item)| {
            let (position, rule) = item.origin_of_test()?;
            let test = model.compiled_rules[rule].test_for(item.guarded);
            test.looks_back.then_some(if test.needs_old_events { position } else { position.max(instant) })
        };
        self.items.iter().filter_map(looking_back).min()
    }

    /// The first event from a position on that is the cause of an item.
    pub fn oldest_cause(&self, from: usize) -> Option<usize> {
        self.items
            .iter()
            .filter_map(|(_, item)| item.cause.position())
            .filter(|&position| position >= from)
            .min()
    }
}
