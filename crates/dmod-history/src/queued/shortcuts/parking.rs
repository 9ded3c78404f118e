//! While a caller names the events of a wide tie one by one, its ready items wait off the agenda, indexed by event.

use dmod_model::Model;
use dmod_syntax::Term;
use hashbrown::HashMap;

use crate::candidate::Candidate;
use crate::history::History;
use crate::queued::agenda::Agenda;
use crate::queued::items::{Items, Kind};
use crate::queued::rank::Rank;

/// A tie of more events than this is parked.
const NARROW_TIE: usize = 8;

#[derive(Clone, Default)]
pub(in crate::queued) struct Parking {
    by_event: HashMap<Term, Vec<Rank>>,
    agenda: Agenda,
}

/// An event without its last few arguments.
fn shortened(event: &Term, count: usize) -> Term {
    event.with_args(event.args()[..event.args().len().saturating_sub(count)].iter().cloned())
}

impl Parking {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.by_event.is_empty()
    }

    pub fn ranks(&self) -> impl Iterator<Item = Rank> {
        self.agenda.ranks()
    }

    /// Takes the ready items out of a tie, if it is wide.
    pub fn park_if_wide(&mut self, tie: &mut Vec<Rank>, items: &Items, history: &History, model: &Model) {
        if tie.len() <= NARROW_TIE {
            return;
        }
        for rank in tie.extract_if(.., |rank| items[rank.item.slot].kind == Kind::Ready) {
            let event = history.machine.term(items[rank.item.slot].term);
            let key = shortened(&event, 1 + usize::from(model.serial_numbers));
            self.by_event.entry(key).or_default().push(rank.clone());
            self.agenda.push(rank);
        }
    }

    /// The rank of the first parked event that can still occur.
    pub fn first(&mut self, items: &mut Items, history: &mut History, model: &Model) -> Option<Rank> {
        while let Some(rank) = self.agenda.pop_if(|_| true) {
            if !items.is_pending(rank.item) {
                continue;
            }
            let item = &items[rank.item.slot];
            if history.log.admits(&history.machine.heap, item.term, &rank.time) {
                self.agenda.push(rank.clone());
                return Some(rank);
            }
            history.pass_over(model, item.term, &rank.time, item.cause);
            items.remove(rank.item.slot);
        }
        self.release(items);
        None
    }

    /// The parked candidates that may be a given event, with or without its serial number.
    pub fn named_like(&self, event: &Term, items: &Items) -> impl Iterator<Item = (Rank, Candidate)> {
        let keys = (1..=2).filter(|_| !self.is_empty()).map(|count| shortened(event, count));
        let ranks = keys.filter_map(|key| self.by_event.get(&key)).flatten();
        ranks.filter(|rank| items.is_pending(rank.item)).map(|rank| {
            let item = &items[rank.item.slot];
            (rank.clone(), Candidate { event: item.term, time: rank.time.clone(), cause: item.cause })
        })
    }

    /// Puts every parked item back on the agenda.
    pub fn release(&mut self, items: &mut Items) {
        if !self.is_empty() {
            for rank in std::mem::take(self).ranks() {
                items.agenda.push(rank);
            }
        }
    }
}
