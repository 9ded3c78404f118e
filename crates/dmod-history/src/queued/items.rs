//! The pending predictions.

use dmod_logic::{Plain, Record};

use super::agenda::Rank;
use crate::Cause;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A ground event with nothing left to test.
    Ready,
    /// A closure with a known time stamp.
    Timed,
    /// A closure whose time stamp is open, and which is therefore always due.
    Open,
}

#[derive(Clone)]
pub(super) struct Item {
    /// The event if it is ready, else the closure.
    pub term: Record,
    pub cause: Cause,
    pub kind: Kind,
    /// Whether the queue watches all of the rule's guards for this item.
    pub guarded: bool,
    /// Whether it yields at most one event, and so is done once that has occurred.
    pub single: bool,
    /// While it sleeps, its rank and the number of this sleep.
    pub sleep: Option<Box<(Rank, u64)>>,
}

impl Item {
    #[inline(always)]
    pub fn ready(event: Record, cause: Cause) -> Item {
        Item { term: event, cause, kind: Kind::Ready, guarded: true, single: true, sleep: None }
    }
}

/// Names an item, or one sleep of it, for as long as that lasts. Numbers count up in the order of prediction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub number: u64,
    pub slot: u32,
}

#[derive(Clone, Default)]
pub(super) struct Items {
    slots: Vec<Item>,
    /// The number of the item in each slot, or 0. Apart from the items, so that stale tickets are cheap to tell.
    numbers: Vec<u64>,
    free: Vec<u32>,
    last_number: u64,
    /// If they are asked for, the items whose tests have failed for good, each with any event that did it.
    pub lapsed: Option<Vec<(Item, Option<usize>)>>,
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

    pub fn iter(&self) -> impl Iterator<Item = (u32, &Item)> {
        (0..).zip(&self.slots).filter(|&(slot, _)| self.numbers[slot as usize] != 0)
    }

    /// The ticket that the next item will get.
    #[inline(always)]
    pub fn next_ticket(&self) -> Ticket {
        Ticket {
            number: self.last_number + 1,
            slot: self.free.last().map_or(self.slots.len() as u32, |&slot| slot),
        }
    }

    pub fn insert(&mut self, item: Item) -> Ticket {
        let ticket = self.next_ticket();
        match self.free.pop() {
            Some(slot) => self.slots[slot as usize] = item,
            None => {
                self.slots.push(item);
                self.numbers.push(0);
            }
        }
        self.issue(ticket)
    }

    /// As [`Items::insert`] of a ready event, but written straight into a free slot if there is one.
    #[inline(always)]
    pub fn insert_ready(&mut self, event: &Plain, cause: Cause) -> Ticket {
        let ticket = self.next_ticket();
        let Some(slot) = self.free.pop() else { return self.insert(Item::ready(event.record(), cause)) };
        let item = &mut self.slots[slot as usize];
        event.overwrite(&mut item.term);
        (item.cause, item.kind, item.guarded, item.single, item.sleep) =
            (cause, Kind::Ready, true, true, None);
        self.issue(ticket)
    }

    #[inline(always)]
    fn issue(&mut self, ticket: Ticket) -> Ticket {
        (self.last_number, self.numbers[ticket.slot as usize]) = (ticket.number, ticket.number);
        ticket
    }

    /// Frees a slot. The item can still be read until another is inserted.
    #[inline]
    pub fn remove(&mut self, slot: u32) {
        self.free.push(slot);
        self.numbers[slot as usize] = 0;
    }

    #[inline]
    pub fn lapse(&mut self, slot: u32, falsifier: Option<usize>) {
        if let Some(lapsed) = &mut self.lapsed {
            lapsed.push((self.slots[slot as usize].clone(), falsifier));
        }
        self.remove(slot);
    }

    #[inline]
    pub fn is_pending(&self, item: Ticket) -> bool {
        self.numbers[item.slot as usize] == item.number
    }

    pub fn is_asleep(&self, sleep: Ticket) -> bool {
        self[sleep.slot]
            .sleep
            .as_ref()
            .is_some_and(|own| own.1 == sleep.number && self.is_pending(own.0.item))
    }

    pub fn put_to_sleep(&mut self, rank: Rank) -> Ticket {
        self.last_number += 1;
        let ticket = Ticket { number: self.last_number, slot: rank.item.slot };
        self.slots[ticket.slot as usize].sleep = Some(Box::new((rank, ticket.number)));
        ticket
    }

    /// Ends a sleep, unless it has ended already, and returns the item's rank.
    pub fn wake(&mut self, sleep: Ticket) -> Option<Rank> {
        self.is_asleep(sleep).then(|| self.slots[sleep.slot as usize].sleep.take().map(|own| own.0))?
    }
}
