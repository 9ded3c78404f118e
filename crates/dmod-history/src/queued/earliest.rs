//! The start of the paper's set `R`, as far as it has been found.

use dmod_model::Quantity;
use smallvec::SmallVec;

use super::rank::Rank;
use crate::candidate::Candidate;

pub(super) struct Earliest {
    /// Whether every candidate of a tie is wanted, or just the first.
    all_ties: bool,
    /// No candidate later than this is wanted.
    horizon: Option<Quantity>,
    /// The most urgent candidates so far.
    pub found: SmallVec<[(Rank, Candidate); 1]>,
    /// The items that have been taken off the agenda, and must be put back.
    pub held: SmallVec<[Rank; 2]>,
}

impl Earliest {
    pub fn first_within(horizon: Option<&Quantity>) -> Earliest {
        Earliest { all_ties: false, horizon: horizon.cloned(), found: SmallVec::new(), held: SmallVec::new() }
    }

    pub fn ties_within(horizon: Option<&Quantity>) -> Earliest {
        Earliest { all_ties: true, ..Earliest::first_within(horizon) }
    }

    /// Whether an item of this rank could yield a candidate that is wanted.
    pub fn may_come_from(&self, rank: &Rank) -> bool {
        !self.is_settled_before(rank) && !self.is_past_horizon(rank)
    }

    /// Whether a candidate has been found that comes before all of this rank or later.
    pub fn is_settled_before(&self, bound: &Rank) -> bool {
        self.found.first().is_some_and(|(best, _)| {
            if self.all_ties { best.urgency() < bound.urgency() } else { best <= bound }
        })
    }

    fn is_past_horizon(&self, rank: &Rank) -> bool {
        self.horizon.as_ref().is_some_and(|horizon| rank.time > *horizon)
    }

    pub fn offer(&mut self, rank: Rank, candidate: Candidate) {
        if !self.may_come_from(&rank) {
            return;
        }
        if !self.all_ties || self.found.first().is_some_and(|(best, _)| rank.urgency() < best.urgency()) {
            self.found.clear();
        }
        self.found.push((rank, candidate));
    }
}
