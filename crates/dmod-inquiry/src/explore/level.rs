//! One level of the search: the choice of the event at one position.

use std::rc::Rc;

use dmod_history::{Choice, Snapshot};
use dmod_random::{Memory, Plan};
use fixedbitset::FixedBitSet;

use super::footprint::Footprint;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Unwanted,
    Wanted,
    Done,
}

#[derive(Default)]
pub(super) struct Level {
    pub choices: Vec<Choice>,
    pub marks: Vec<Mark>,
    pub taken: usize,
    pub snapshot: Option<Box<Snapshot>>,
    /// The nearest level, this one included, that has a snapshot.
    pub restart: Option<usize>,
    /// How many choices there are on this level and above.
    pub held: usize,
    pub reduction: Reduction,
    /// If every outcome of a draw is followed: the draws above this level, and the outcomes to try next on it.
    pub memory: Memory,
    pub plan: Plan,
}

/// What partial-order reduction keeps for a level.
#[derive(Default)]
pub(super) struct Reduction {
    /// The choices that need not be taken here, because they were taken earlier and commute with all since.
    pub asleep: Vec<(u64, Rc<Footprint>)>,
    /// How many of those were asleep already when this level was reached.
    pub inherited: usize,
    /// Of the choice that is taken.
    pub footprint: Option<Rc<Footprint>>,
    /// The first level of this instant at which there was a choice.
    pub window: usize,
    /// The levels, counted from `window`, whose events must come before this one's.
    pub before: FixedBitSet,
}

impl Level {
    pub fn chosen(&self) -> &Choice {
        &self.choices[self.taken]
    }

    pub fn first_wanted(&self) -> Option<usize> {
        self.marks.iter().position(|&mark| mark == Mark::Wanted)
    }

    /// The choices that were taken above this level, and so are never taken on it.
    pub fn sleepers(&self) -> &[(u64, Rc<Footprint>)] {
        &self.reduction.asleep[..self.reduction.inherited]
    }

    pub fn want(&mut self, is_wanted: impl Fn(&Choice) -> bool) {
        for (mark, choice) in self.marks.iter_mut().zip(&self.choices) {
            if *mark == Mark::Unwanted && is_wanted(choice) {
                *mark = Mark::Wanted;
            }
        }
    }
}
