//! The paper's queue `Q`.
//!
//! | An item is | while |
//! |---|---|
//! | on the agenda | it waits for its turn to be evaluated |
//! | held, in `earliest.rs` | the next event is being chosen |
//! | asleep | its test has failed, and nothing that the test read has changed |
//! | parked, in `shortcuts/parking.rs` | a caller goes through a wide tie |
//!
//! It is *removed* once its event has occurred, *lapses* once its test can no longer hold, and is *withdrawn* if a later
//! rule for its cause raises an error.

use std::sync::Arc;

use dmod_logic::{Cell, Collector, Record, Shared};
use dmod_model::{Model, Quantity};
use dmod_state::Cause;
use dmod_syntax::Term;
use hashbrown::HashMap;

use super::agenda::Agenda;
use super::rank::{Rank, Ticket};
use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::history::History;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A ground event with nothing left to test.
    Ready,
    /// A closure with a known time stamp.
    Timed,
    /// A closure whose time stamp is open, and which is therefore always due.
    Open,
}

/// The function `λHEF. prediction_unfalsified(E, HE, F, HEF)`. The cause gives `E`, `HE` and the rule.
#[derive(Clone)]
pub(super) struct Item {
    /// `F` if it is ready. Else the closure: what the test and `F` take from the prediction.
    pub term: Cell,
    /// The closure instead, if it has variables.
    pub open_closure: Option<Arc<Record>>,
    /// That of its ticket, or 0 in a free slot.
    pub number: u64,
    pub cause: Cause,
    pub kind: Kind,
    /// Whether all of the rule's guards are watched for this item, so that its test can leave them out.
    pub guarded: bool,
    /// Whether it yields at most one event, and so is done once that has occurred.
    pub single: bool,
    pub sleep: Option<Box<Sleep>>,
}

#[derive(Clone)]
pub(super) struct Sleep {
    /// The rank to go back to.
    pub rank: Rank,
    number: u64,
}

impl Item {
    #[inline(always)]
    pub fn ready(event: Cell, cause: Cause) -> Item {
        Item {
            term: event,
            open_closure: None,
            number: 0,
            cause,
            kind: Kind::Ready,
            guarded: true,
            single: true,
            sleep: None,
        }
    }

    /// `F`, which may still have variables.
    pub fn event(&self, history: &History, model: &Model) -> Term {
        let machine = &history.machine;
        let term = match &self.open_closure {
            Some(closure) => closure.packed().node(&machine.heap).to_term(&machine.atoms),
            None => machine.term(self.term),
        };
        self.origin_of_test().map_or(term.clone(), |(_, rule)| model.compiled_rules[rule].effect_in(&term))
    }

    /// The position of its cause and the index of its rule, if it has a test to solve.
    pub fn origin_of_test(&self) -> Option<(usize, usize)> {
        match self.cause {
            Cause::Rule { position, rule } if self.kind != Kind::Ready => Some((position, rule as usize)),
            _ => None,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Items {
    slots: Vec<Item>,
    free: Vec<u32>,
    last_number: u64,
    /// May still hold the ranks of items that have been removed.
    pub agenda: Agenda,
    /// The sleeps of the items that have a time stamp.
    timed_sleeps: Vec<Ticket>,
    /// How often in this instant an item has yielded an event and stayed.
    yields: HashMap<u64, usize>,
    /// If they are asked for, the items whose tests have failed for good, each with any event that did it.
    pub lapsed: Option<Vec<(Item, Option<usize>)>>,
    /// If they are asked for, what each slot's prediction has yielded for its guards.
    pub guards: Option<Vec<Option<Shared>>>,
    /// If those are asked for, whether a time has been predicted that may have been rounded.
    pub has_rounded_time: bool,
}

impl std::ops::Index<u32> for Items {
    type Output = Item;

    #[inline]
    fn index(&self, slot: u32) -> &Item {
        &self.slots[slot as usize]
    }
}

impl Items {
    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub fn go_back_to(
        &mut self,
        Items { slots, free, last_number, agenda, timed_sleeps, yields, lapsed, guards, has_rounded_time }: &Items,
    ) {
        self.slots.clone_from(slots);
        self.free.clone_from(free);
        self.last_number = *last_number;
        self.agenda.go_back_to(agenda);
        self.timed_sleeps.clone_from(timed_sleeps);
        self.yields.clone_from(yields);
        self.lapsed.clone_from(lapsed);
        self.guards.clone_from(guards);
        self.has_rounded_time = *has_rounded_time;
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &Item)> {
        (0..).zip(&self.slots).filter(|(_, item)| item.number != 0)
    }

    #[inline]
    pub fn is_pending(&self, item: Ticket) -> bool {
        self[item.slot].number == item.number
    }

    /// The item with a ticket, unless it has been removed.
    #[inline(always)]
    pub fn pending(&self, ticket: Ticket) -> Option<&Item> {
        self.slots.get(ticket.slot as usize).filter(|item| item.number == ticket.number)
    }

    /// The number that the next item will get.
    #[inline(always)]
    pub fn next_number(&self) -> u64 {
        self.last_number + 1
    }

    /// Takes that number, for an item that may be inserted later.
    #[inline(always)]
    pub fn take_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }

    pub fn add(&mut self, item: Item, time: Quantity, priority: Quantity) -> Ticket {
        let number = self.take_number();
        let item = self.insert(Item { number, ..item });
        self.agenda.push(Rank { time, priority, item });
        item
    }

    fn insert(&mut self, item: Item) -> Ticket {
        let ticket = Ticket { number: item.number, slot: self.free.pop().unwrap_or(self.slots.len() as u32) };
        match self.slots.get_mut(ticket.slot as usize) {
            Some(freed) => *freed = item,
            None => self.slots.push(item),
        }
        ticket
    }

    /// The same for a ready event that the one at a position has predicted. The caller must put it on the agenda.
    #[inline(always)]
    pub fn insert_ready(&mut self, event: Cell, position: usize, rule: u32, number: u64) -> Ticket {
        // Most free slots have held a ready item, and need no more than this.
        if let Some(&slot) = self.free.last()
            && let Some(item @ Item { kind: Kind::Ready, .. }) = self.slots.get_mut(slot as usize)
        {
            item.term = event;
            item.cause = Cause::Rule { position, rule };
            item.number = number;
            self.free.pop();
            return Ticket { number, slot };
        }
        self.insert_new_ready(event, position, rule, number)
    }

    #[inline(never)]
    fn insert_new_ready(&mut self, event: Cell, position: usize, rule: u32, number: u64) -> Ticket {
        self.insert(Item { number, ..Item::ready(event, Cause::Rule { position, rule }) })
    }

    /// Takes the first item off the agenda, if it is wanted.
    pub fn pop_if(&mut self, is_wanted: impl Fn(&Rank) -> bool) -> Option<Rank> {
        loop {
            let is_stale = |rank: &Rank| self.slots[rank.item.slot as usize].number != rank.item.number;
            let rank = self.agenda.pop_if(|rank| is_stale(rank) || is_wanted(rank))?;
            if self.is_pending(rank.item) {
                return Some(rank);
            }
        }
    }

    /// Puts items back on the agenda, unless they have been removed.
    pub fn put_back(&mut self, ranks: impl IntoIterator<Item = Rank>, now: &Quantity) {
        for rank in ranks {
            if self.is_pending(rank.item) {
                let is_open = self[rank.item.slot].kind == Kind::Open;
                self.agenda.push(if is_open { rank.at(now) } else { rank });
            }
        }
    }

    /// Drops the ranks of removed items once they outnumber the others.
    #[inline(always)]
    pub fn tidy_agenda(&mut self) {
        if self.agenda.len() > 2 * self.len() + 64 {
            self.drop_stale_ranks();
        }
    }

    #[cold]
    fn drop_stale_ranks(&mut self) {
        self.agenda.retain(|item| self.slots[item.slot as usize].number == item.number);
    }

    /// Frees a slot. The item can still be read until another is inserted.
    #[inline(always)]
    pub fn remove(&mut self, slot: u32) {
        self.free.push(slot);
        self.slots[slot as usize].number = 0;
    }

    /// Removes an item whose test can no longer hold.
    #[inline]
    pub fn lapse(&mut self, slot: u32, falsifier: Option<usize>) {
        if let Some(lapsed) = &mut self.lapsed {
            lapsed.push((self.slots[slot as usize].clone(), falsifier));
        }
        self.remove(slot);
    }

    /// Hands over the term of each item.
    pub fn keep(&mut self, collector: &mut Collector<'_>) {
        let lapsed = self.lapsed.iter_mut().flatten().map(|(item, _)| item);
        for item in self.slots.iter_mut().filter(|item| item.number != 0).chain(lapsed) {
            collector.keep(&mut item.term);
        }
    }

    /// Removes what the event at a position has predicted.
    #[cold]
    pub fn withdraw(&mut self, position: usize) {
        let made = self.iter().filter(|(_, item)| item.cause.position() == Some(position));
        for slot in made.map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.remove(slot);
        }
    }

    /// Deletes the sleepers that time has passed, and starts the count of yields afresh.
    #[inline(always)]
    pub fn delete_before(&mut self, now: &Quantity) {
        if !self.timed_sleeps.is_empty() {
            self.delete_sleepers_before(now);
        }
        if !self.yields.is_empty() {
            self.yields.clear();
        }
    }

    #[inline(never)]
    fn delete_sleepers_before(&mut self, now: &Quantity) {
        let mut sleeps = std::mem::take(&mut self.timed_sleeps);
        sleeps.retain(|&ticket| match self.sleep(ticket) {
            Some(sleep) if sleep.rank.time < *now => {
                self.lapse(ticket.slot, None);
                false
            }
            sleep => sleep.is_some(),
        });
        self.timed_sleeps = sleeps;
    }

    /// An item that keeps yielding new events stops time as surely as an endless chain of causes.
    pub fn count_yield(&mut self, item: Ticket, history: &History, model: &Model) -> Result<(), Failure> {
        let Some((position, rule)) = self[item.slot].origin_of_test().filter(|_| self.is_pending(item))
        else {
            return Ok(());
        };
        let count = self.yields.entry(item.number).or_default();
        *count += 1;
        let most = history.frame.limits.chain;
        if *count > most {
            let error = over_limit(most, "events from one prediction with no time passing", "--max-chain");
            return Err(history.failure(model, &error, model.rules[rule].span, Some(position)));
        }
        Ok(())
    }

    /// Keeps an item that has been taken off the agenda, and gives the ticket that wakes it.
    pub fn put_to_sleep(&mut self, rank: Rank) -> Ticket {
        let ticket = Ticket { number: self.take_number(), slot: rank.item.slot };
        let item = &mut self.slots[ticket.slot as usize];
        item.sleep = Some(Box::new(Sleep { rank, number: ticket.number }));
        if item.kind == Kind::Timed {
            self.timed_sleeps.push(ticket);
        }
        ticket
    }

    /// The sleep that a ticket names, unless it has ended.
    pub fn sleep(&self, ticket: Ticket) -> Option<&Sleep> {
        self[ticket.slot]
            .sleep
            .as_deref()
            .filter(|sleep| sleep.number == ticket.number && self.is_pending(sleep.rank.item))
    }

    /// Ends a sleep, unless it has ended already, and puts the item back on the agenda.
    pub fn wake(&mut self, ticket: Ticket, now: &Quantity) {
        if self.sleep(ticket).is_some()
            && let Some(sleep) = self.slots[ticket.slot as usize].sleep.take()
        {
            self.put_back([sleep.rank], now);
        }
    }
}
