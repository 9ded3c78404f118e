//! The queued algorithm: each prediction is solved once, and its test is kept until it is due.
//!
//! An item is either in the agenda or asleep. Its rank in the agenda is a lower bound on the rank of any event
//! that it can yield, so the next event is known as soon as the best one found ranks before the whole agenda.

mod agenda;
mod echoes;
mod items;
mod predict;
mod seek;
mod select;
mod subjects;
mod triggers;

use dmod_syntax::{Number, Term};

use self::agenda::{Agenda, Rank};
use self::echoes::Echoes;
pub(crate) use self::items::Ticket;
use self::items::{Item, Items, Kind};
pub(crate) use self::seek::{Parking, is_logged_as};
use self::subjects::Subjects;
use self::triggers::{Trigger, Triggers};
use crate::log::Movement;
use crate::model::SubjectGuard;
use crate::parameters::ParameterId;
use crate::quantity::Quantity;
use crate::run::Run;
use crate::{Cause, Model};

#[derive(Clone, Default)]
pub(crate) struct Queue {
    items: Items,
    /// May still hold the ranks of items that have been falsified.
    agenda: Agenda,
    triggers: Triggers,
    subjects: Subjects,
    echoes: Echoes,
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

/// A prediction that can no longer occur.
pub struct Lapse {
    pub event: Term,
    pub cause: Cause,
    /// The position of the event that its rule forbids. Without one, its test failed when it was due.
    pub falsifier: Option<usize>,
}

fn event_of(item: &Item, run: &Run, model: &Model) -> Term {
    let term = run.term_of(&item.term);
    let is_wrapped =
        item.kind != Kind::Ready && item.cause.rule().is_some_and(|rule| model.compiled_rules[rule].captures);
    if is_wrapped { term.args()[0].clone() } else { term }
}

impl Queue {
    /// The predictions that have lapsed since the last call. The first call starts the keeping of them.
    pub fn take_lapses(&mut self, run: &Run, model: &Model) -> Vec<Lapse> {
        let lapsed = self.items.lapsed.replace(Vec::new()).unwrap_or_default();
        lapsed
            .into_iter()
            .map(|(item, falsifier)| Lapse {
                event: event_of(&item, run, model),
                cause: item.cause,
                falsifier,
            })
            .collect()
    }

    /// Drops what the latest event falsifies, and wakes the items that it may concern.
    #[inline(always)]
    pub fn note_event(&mut self, run: &mut Run, model: &Model, guards: &[SubjectGuard], movement: Movement) {
        for &guard in guards {
            self.subjects.falsify(guard, run.machine.heap.tape.latest(), run.len() - 1, &mut self.items);
            self.tidy_agenda();
        }
        if !self.triggers.is_idle() {
            self.fire_triggers(run, model, movement);
        }
        if movement == Movement::Later && !(self.expiring.is_empty() && self.repeats.is_empty()) {
            self.expire(&run.log.now);
        }
    }

    #[inline(never)]
    fn fire_triggers(&mut self, run: &mut Run, model: &Model, movement: Movement) {
        for hash in self.triggers.probes_of_latest(&run.machine.heap) {
            if let Some(observer) = &mut run.observer {
                observer.latest.falsified.extend(
                    self.triggers
                        .guarded(hash)
                        .filter(|&item| self.items.is_pending(item))
                        .map(|item| item.number),
                );
            }
            if !model.additions.is_empty() {
                for item in self.triggers.guarded(hash) {
                    self.warn_of_twin(run, model, item);
                }
            }
            self.triggers.falsify(hash, &mut run.machine.heap, &mut self.items);
            self.wake(Trigger::Event(hash), &run.log.now);
        }
        self.wake(Trigger::AnyEvent, &run.log.now);
        if movement != Movement::None {
            self.wake(Trigger::Clock, &run.log.now);
        }
        self.tidy_agenda();
    }

    /// Drops the ranks of falsified items once they outnumber the others.
    #[inline]
    fn tidy_agenda(&mut self) {
        if self.agenda.len() > 2 * self.items.len() + 64 {
            self.agenda.retain(|item| self.items.is_pending(item));
        }
    }

    #[inline]
    pub fn note_changes(&mut self, changes: &[(ParameterId, bool)], now: &Quantity) {
        if self.triggers.has_sleepers() && !changes.is_empty() {
            changes
                .iter()
                .filter(|change| change.1)
                .for_each(|change| self.wake(Trigger::Parameter(change.0), now));
            self.wake(Trigger::AnyParameter, now);
        }
    }

    #[inline]
    fn wake(&mut self, trigger: Trigger, now: &Quantity) {
        if self.triggers.may_have(trigger) {
            for sleep in self.triggers.take_sleepers(trigger) {
                if let Some(rank) = self.items.wake(sleep) {
                    self.requeue(rank, now);
                }
            }
        }
    }

    fn requeue(&mut self, rank: Rank, now: &Quantity) {
        let is_open = self.items[rank.item.slot].kind == Kind::Open;
        self.agenda.push(if is_open { rank.at(now) } else { rank });
    }

    #[inline(never)]
    fn expire(&mut self, now: &Quantity) {
        self.repeats.clear();
        self.expiring.retain(|&sleep| {
            if self.items.is_asleep(sleep)
                && self.items[sleep.slot].sleep.as_ref().is_some_and(|own| own.0.time < *now)
            {
                self.items.lapse(sleep.slot, None);
            }
            self.items.is_asleep(sleep)
        });
    }

    /// Drops the item of an event that is about to occur, unless it may yield more.
    pub fn spend(&mut self, item: Ticket) {
        if self.items.is_pending(item) && self.items[item.slot].single {
            self.items.remove(item.slot);
        }
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// The position of the oldest cause whose test can look at the events since.
    pub fn oldest_cause_in_use(&self, model: &Model) -> Option<usize> {
        let looking_back = |item: &Item| match item.cause {
            Cause::Rule { position, rule } if item.kind != Kind::Ready => {
                model.compiled_rules[rule as usize].test_for(item.guarded).looks_back.then_some(position)
            }
            _ => None,
        };
        let may_look_back = model.compiled_rules.iter().any(|rule| rule.test.looks_back);
        self.items.iter().take_while(|_| may_look_back).filter_map(|(_, item)| looking_back(item)).min()
    }

    /// The rank of every pending item: those with a time stamp in order, then the open ones.
    fn ranks(&self) -> Vec<Rank> {
        let awake = self.agenda.ranks().filter(|rank| self.items.is_pending(rank.item));
        let mut ranks: Vec<Rank> = awake
            .chain(self.items.iter().filter_map(|(_, item)| Some(item.sleep.as_ref()?.0.clone())))
            .collect();
        let if_open = |rank: &Rank| (self.items[rank.item.slot].kind == Kind::Open).then_some(rank.item);
        ranks.sort_by(|a, b| if_open(a).cmp(&if_open(b)).then_with(|| a.cmp(b)));
        ranks
    }

    pub fn pending(&self, run: &mut Run, model: &Model) -> Vec<Pending> {
        let describe = |rank: Rank| {
            let item = &self.items[rank.item.slot];
            if item.kind == Kind::Ready
                && !run.log.admits(&run.machine.heap.tape, item.term.packed(), &rank.time)
            {
                return None;
            }
            let event = event_of(item, run, model);
            let time = event.time_stamp().cloned().unwrap_or_else(|| rank.time.to_number());
            Some(Pending {
                event,
                time: (item.kind != Kind::Open).then_some(time),
                cause: item.cause,
                asleep: item.sleep.is_some(),
            })
        };
        self.ranks().into_iter().filter_map(describe).collect()
    }
}
