//! The queued algorithm: each prediction is solved once, and its test is kept until it is due.
//!
//! An item is either in the agenda or asleep. Its rank in the agenda is a lower bound on the rank of any event
//! that it can yield, so the next event is known as soon as the best one found ranks before the whole agenda.

mod items;
mod predict;
mod rank;
mod select;
mod triggers;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dmod_syntax::{Number, Term};

use self::items::{Items, Kind, Ticket};
use self::rank::Rank;
use self::triggers::{Trigger, Triggers};
use crate::parameters::ParameterId;
use crate::run::Run;
use crate::{Cause, Model};

#[derive(Clone, Default)]
pub(crate) struct Queue {
    items: Items,
    /// May still hold the ranks of items that have been falsified.
    agenda: BinaryHeap<Reverse<Rank>>,
    triggers: Triggers,
    /// Sleeping items with a time stamp, which are dropped once time passes them.
    expiring: Vec<Ticket>,
    /// How often in this instant an item has yielded an event and stayed.
    repeats: hashbrown::HashMap<u64, usize>,
}

/// A prediction that has neither occurred nor been dropped.
pub struct Pending {
    /// The event, which may still have variables.
    pub event: Term,
    pub time: Option<Number>,
    pub cause: Cause,
    /// Whether its test has failed, and it waits for something that the test read to change.
    pub asleep: bool,
}

impl Queue {
    /// Drops what the latest event falsifies, and wakes the items that it may concern.
    #[inline]
    pub fn note_event(&mut self, run: &mut Run, time_moved: bool, stamp_differs: bool) {
        for hash in self.triggers.probes_of_latest(&run.machine.heap) {
            self.triggers.falsify(hash, &mut run.machine.heap, &mut self.items);
            self.wake(Trigger::Event(hash), &run.log.now);
        }
        if time_moved && !(self.expiring.is_empty() && self.repeats.is_empty()) {
            self.expire(&run.log.now);
        }
        self.wake(Trigger::AnyEvent, &run.log.now);
        if stamp_differs {
            self.wake(Trigger::Clock, &run.log.now);
        }
        if self.agenda.len() > 2 * self.items.len() + 64 {
            self.agenda.retain(|rank| self.items.is_pending(rank.0.slot, rank.0.serial));
        }
    }

    #[inline]
    pub fn note_changes(&mut self, changes: &[(ParameterId, bool)], now: &Number) {
        if self.triggers.has_sleepers() && !changes.is_empty() {
            changes
                .iter()
                .filter(|change| change.1)
                .for_each(|change| self.wake(Trigger::Parameter(change.0), now));
            self.wake(Trigger::AnyParameter, now);
        }
    }

    #[inline]
    fn wake(&mut self, trigger: Trigger, now: &Number) {
        if self.triggers.has_sleepers() {
            for sleep in self.triggers.take_sleepers(trigger) {
                if let Some(rank) = self.items.wake(sleep) {
                    self.requeue(rank, now);
                }
            }
        }
    }

    fn requeue(&mut self, rank: Rank, now: &Number) {
        let is_open = self.items[rank.slot].kind == Kind::Open;
        self.agenda.push(Reverse(if is_open { rank.at(now) } else { rank }));
    }

    fn expire(&mut self, now: &Number) {
        self.repeats.clear();
        self.expiring.retain(|&sleep| {
            let item = &self.items[sleep.slot];
            let is_past = item.sleep.as_ref().is_some_and(|sleep| sleep.0.compare_time(now).is_lt());
            if self.items.is_asleep(sleep) && is_past {
                self.items.remove(sleep.slot);
            }
            self.items.is_asleep(sleep)
        });
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// The position of the oldest cause whose test can look at the events since.
    pub fn oldest_cause_in_use(&self, model: &Model) -> Option<usize> {
        let looking_back = |item: &items::Item| match item.cause {
            Cause::Rule { position, rule } if item.kind != Kind::Ready => {
                model.compiled_rules[rule as usize].test_for(item.guarded).looks_back.then_some(position)
            }
            _ => None,
        };
        self.items.iter().filter_map(|(_, item)| looking_back(item)).min()
    }

    /// Every pending prediction: those with a time stamp in order, then the open ones.
    pub fn pending(&self, run: &mut Run, model: &Model) -> Vec<Pending> {
        let awake = self
            .agenda
            .iter()
            .map(|rank| &rank.0)
            .filter(|rank| self.items.is_pending(rank.slot, rank.serial));
        let mut ranks: Vec<&Rank> =
            awake.chain(self.items.iter().filter_map(|(_, item)| Some(&item.sleep.as_ref()?.0))).collect();
        let is_open = |rank: &Rank| self.items[rank.slot].kind == Kind::Open;
        ranks.sort_by_key(|&rank| if is_open(rank) { (Some(rank.serial), rank) } else { (None, rank) });
        let describe = |rank: &Rank| {
            let (item, time) = (&self.items[rank.slot], rank.time());
            if item.kind == Kind::Ready && !run.log.admits(&run.machine.heap.tape, item.term.packed(), &time)
            {
                return None;
            }
            let term = run.term_of(&item.term);
            let is_wrapped = matches!(item.cause, Cause::Rule { rule, .. } if item.kind != Kind::Ready && model.compiled_rules[rule as usize].captures);
            let event = if is_wrapped { term.args()[0].clone() } else { term };
            let time = event.args().last().and_then(Term::as_number).cloned().unwrap_or(time);
            Some(Pending {
                event,
                time: (!is_open(rank)).then_some(time),
                cause: item.cause,
                asleep: item.sleep.is_some(),
            })
        };
        ranks.into_iter().filter_map(describe).collect()
    }
}
