//! Step 2 for a run that leaves the choice among simultaneous events to its caller.

use dmod_model::{Model, Quantity};
use dmod_syntax::Term;

use super::Queue;
use super::earliest::Earliest;
use super::rank::Rank;
use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::history::History;

impl Queue {
    /// Every candidate that may be next, in the order of prediction. Their items stay queued.
    pub fn ties(
        &mut self,
        history: &mut History,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Result<Vec<(Rank, Candidate)>, Failure> {
        let mut earliest = Earliest::ties_within(horizon);
        self.shortcuts.unpark(&mut self.items);
        let evaluated = self.evaluate_in_order(history, model, &mut earliest);
        self.items.put_back(earliest.held, &history.log.now);
        evaluated?;
        earliest.found.sort_by_key(|(rank, _)| rank.item);
        Ok(earliest.found.into_vec())
    }

    /// The one among those that is a given event, whose time stamp is `time`.
    pub fn find_in_tie(
        &mut self,
        history: &mut History,
        model: &Model,
        event: &Term,
        time: &Quantity,
    ) -> Result<Option<(Rank, Candidate)>, Failure> {
        let mut earliest = Earliest::ties_within(Some(time));
        let evaluated = self.evaluate_in_order(history, model, &mut earliest);
        let parking = &mut self.shortcuts.parking;
        let mut held = earliest.held.into_vec();
        parking.park_if_wide(&mut held, &self.items, history, model);
        self.items.put_back(held, &history.log.now);
        evaluated?;

        let first_parked = parking.first(&mut self.items, history, model);
        let firsts = earliest.found.first().map(|(rank, _)| rank).into_iter().chain(&first_parked);
        let Some(least) = firsts.map(Rank::urgency).min().filter(|least| least.0 == time) else {
            return Ok(None);
        };
        let mut candidates = parking.named_like(event, &self.items).chain(earliest.found.iter().cloned());
        Ok(candidates.find(|(rank, candidate)| {
            rank.urgency() == least
                && model.is_logged_as(&history.machine.term(candidate.event), event)
                && history.admits(candidate)
        }))
    }
}
