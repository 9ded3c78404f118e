//! The pending predictions.

use dmod_logic::Record;

use super::rank::Rank;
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
    /// Counts up from 1 in the order of prediction. 0 marks a free slot.
    pub serial: u64,
    /// While it sleeps, its rank and the number of this sleep.
    pub sleep: Option<Box<(Rank, u64)>>,
}

/// Names an item, or one sleep of it, for as long as that lasts.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    pub slot: u32,
    pub number: u64,
}

#[derive(Clone, Default)]
pub(super) struct Items {
    slots: Vec<Item>,
    free: Vec<u32>,
    /// The latest serial or sleep number.
    last_number: u64,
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
        (0..).zip(&self.slots).filter(|(_, item)| item.serial != 0)
    }

    #[inline]
    pub fn insert(&mut self, term: Record, cause: Cause, kind: Kind, guarded: bool, single: bool) -> Ticket {
        self.last_number += 1;
        let item = Item { term, cause, kind, guarded, single, serial: self.last_number, sleep: None };
        let slot = self.free.pop().unwrap_or(self.slots.len() as u32);
        match self.slots.get_mut(slot as usize) {
            Some(vacant) => *vacant = item,
            None => self.slots.push(item),
        }
        Ticket { slot, number: self.last_number }
    }

    /// Frees a slot, and returns the term that it held.
    #[inline]
    pub fn remove(&mut self, slot: u32) -> Record {
        self.free.push(slot);
        let item = &mut self.slots[slot as usize];
        (item.serial, item.sleep) = (0, None);
        std::mem::take(&mut item.term)
    }

    #[inline]
    pub fn is_pending(&self, slot: u32, serial: u64) -> bool {
        self[slot].serial == serial
    }

    pub fn is_asleep(&self, ticket: Ticket) -> bool {
        self[ticket.slot].sleep.as_ref().is_some_and(|sleep| sleep.1 == ticket.number)
    }

    pub fn put_to_sleep(&mut self, rank: Rank) -> Ticket {
        self.last_number += 1;
        let ticket = Ticket { slot: rank.slot, number: self.last_number };
        self.slots[ticket.slot as usize].sleep = Some(Box::new((rank, ticket.number)));
        ticket
    }

    /// Ends a sleep, unless it has ended already, and returns the item's rank.
    pub fn wake(&mut self, ticket: Ticket) -> Option<Rank> {
        self.slots[ticket.slot as usize].sleep.take_if(|sleep| sleep.1 == ticket.number).map(|sleep| sleep.0)
    }
}
