//! The long-run shares of time in floats, with a bound on their error that is proved and not guessed.
//!
//! States are eliminated as for the exact shares, in `fronts.rs`. A chain in which that would fill in too much is left to
//! `iteration.rs`.

mod chain;
mod fronts;
mod iteration;
mod wide;

use dmod_syntax::{Term, standard_order};

pub use self::chain::TimedChain;
use self::fronts::{Plan, Solution};
use self::wide::{Scalar, Wide};
use super::Refusal;
use super::elimination::ENDLESS_INSTANT;
use super::limit::closed_classes;

pub struct Shares {
    /// Each output that lasts, in the standard order.
    pub rows: Vec<(Term, f64)>,
    /// No share is further than this from the truth.
    pub error: f64,
}

impl TimedChain {
    pub fn limit(&self, is_cancelled: &dyn Fn() -> bool) -> Result<Shares, Refusal> {
        let classes = closed_classes(&self.rows);
        if classes.iter().any(|class| class.iter().all(|&state| self.stays[state].0 == 0.0)) {
            return Err(ENDLESS_INSTANT.to_owned());
        } else if self.rows.iter().flatten().any(|step| !step.1.is_normal()) {
            return Err("a probability is too small for a float".to_owned());
        }
        let kept: Vec<usize> = classes.iter().map(|class| class[0]).chain([self.start]).collect();
        let (shares, error) = match (Plan::new(&self.rows, &kept), &classes[..]) {
            (Some(plan), _) => (self.shares(&classes, &plan.solve(is_cancelled)?), plan.error()),
            (None, [class]) => iteration::shares(self, class, is_cancelled)?,
            (None, _) => return Err(iteration::TOO_LARGE.to_owned()),
        };
        let mut rows: Vec<(Term, f64)> = self
            .outputs
            .iter()
            .zip(shares)
            .filter_map(|(output, share)| Some((output.clone(), share?)))
            .collect();
        rows.sort_by(|a, b| standard_order(&a.0, &b.0));
        Ok(Shares { rows, error })
    }

    /// For each output, its share, unless that is 0 exactly.
    fn shares(&self, classes: &[Vec<usize>], Solution { visits, endings }: &Solution) -> Vec<Option<f64>> {
        let mut shares = vec![None; self.outputs.len()];
        let all = Wide::sum(endings);
        let time = |&state: &usize| visits[state].times(Wide::of(self.stays[state].0));
        for (class, &ending) in classes.iter().zip(endings).filter(|own| !own.1.is_zero()) {
            let scale = ending.over(all).over(Wide::sum(&class.iter().map(time).collect::<Vec<_>>()));
            for state in class.iter().filter(|&&state| self.stays[state].0 > 0.0) {
                *shares[self.stays[*state].1].get_or_insert(0.0) += time(state).times(scale).to_f64();
            }
        }
        shares
    }
}
