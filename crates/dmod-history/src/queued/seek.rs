//! Finds a given event among those that may be next, without listing a wide tie again for each of its events.

use dmod_syntax::Term;
use hashbrown::HashMap;

use super::Queue;
use super::agenda::{Agenda, Rank};
use super::items::{Kind, Ticket};
use super::select::Search;
use crate::quantity::Quantity;
use crate::run::{Candidate, Run};
use crate::{Failure, Model};

/// A tie of more events than this is parked.
const NARROW_TIE: usize = 8;

/// Ready events that have been taken off the agenda, to be found by name.
#[derive(Default)]
pub(crate) struct Parking {
    by_event: HashMap<Term, Vec<Rank>>,
    agenda: Agenda,
}

/// An event without its last few arguments.
fn shortened(event: &Term, count: usize) -> Term {
    event.with_args(event.args()[..event.args().len().saturating_sub(count)].iter().cloned())
}

/// Whether an event is the one that a log names, time aside. The log may leave out the serial number.
pub(crate) fn is_logged_as(event: &Term, logged: &Term, model: &Model) -> bool {
    let (Some((name, own)), Some((logged_name, [given @ .., _]))) = (event.parts(), logged.parts()) else {
        return false;
    };
    name == logged_name
        && own.starts_with(given)
        && (own.len() == given.len() + 1 || (model.serial_numbers && own.len() == given.len() + 2))
}

impl Queue {
    /// The candidate for a logged event, if it may be next.
    pub fn seek(
        &mut self,
        run: &mut Run,
        model: &Model,
        parking: &mut Parking,
        logged: &Term,
        time: &Quantity,
    ) -> Result<Option<(Candidate, Ticket)>, Failure> {
        let mut search = Search::of_all_ties();
        let outcome = self.gather(run, model, Some(time), &mut search);
        let is_wide = search.held.len() > NARROW_TIE;
        for rank in search.held {
            if is_wide && self.items[rank.item.slot].kind == Kind::Ready {
                let key = shortened(
                    &run.term_of(&self.items[rank.item.slot].term),
                    1 + usize::from(model.serial_numbers),
                );
                parking.by_event.entry(key).or_default().push(rank.clone());
                parking.agenda.push(rank);
            } else {
                self.requeue(rank, &run.log.now);
            }
        }
        outcome?;
        let first_parked = self.first_parked(run, model, parking);
        let ranks = search.best.iter().take(1).map(|best| &best.0).chain(&first_parked);
        let Some(least) = ranks.map(Rank::urgency).min().filter(|least| least.0 == time) else {
            return Ok(None);
        };
        let keys = (1..=2).filter(|_| first_parked.is_some()).map(|count| shortened(logged, count));
        let parked = keys
            .filter_map(|key| parking.by_event.get(&key))
            .flatten()
            .filter(|rank| self.items.is_pending(rank.item))
            .map(|rank| {
                let item = &self.items[rank.item.slot];
                (
                    rank.clone(),
                    Candidate { event: item.term.clone(), time: rank.time.clone(), cause: item.cause },
                )
            });
        let mut all = parked.chain(search.best.iter().cloned());
        let found = all.find(|(rank, candidate)| {
            rank.urgency() == least
                && is_logged_as(&run.term_of(&candidate.event), logged, model)
                && run.admits(candidate)
        });
        Ok(found.map(|(rank, candidate)| (candidate, rank.item)))
    }

    fn first_parked(&mut self, run: &mut Run, model: &Model, parking: &mut Parking) -> Option<Rank> {
        while let Some(rank) = parking.agenda.pop_if(|_| true) {
            if !self.items.is_pending(rank.item) {
                continue;
            } else if run.log.admits(
                &run.machine.heap.tape,
                self.items[rank.item.slot].term.packed(),
                &rank.time,
            ) {
                parking.agenda.push(rank.clone());
                return Some(rank);
            }
            let item = &self.items[rank.item.slot];
            run.pass_over(model, item.term.packed(), &rank.time, item.cause);
            self.items.remove(rank.item.slot);
        }
        if !parking.by_event.is_empty() {
            parking.by_event = HashMap::new();
        }
        None
    }

    pub fn unpark(&mut self, parking: Parking) {
        parking.agenda.ranks().for_each(|rank| self.agenda.push(rank));
    }
}
