//! Draws whose outcomes are gone through in turn, with their exact probabilities, rather than sampled.
//!
//! A sampler turns one uniform number into its outcome, and the key decides that number. So a draw narrows down
//! the interval in which it lies, and a later draw with the same key can only have the outcomes that are left.

use std::sync::Arc;

use dashu_ratio::RBig;
use dmod_syntax::{Number, Term};
use hashbrown::HashMap;

use crate::distribution::{Distribution, SMALL_MEAN, Shape};
use crate::truncated::Bounds;

const MAX_OUTCOMES: i64 = 10_000;

/// Why the outcomes of a draw cannot be gone through.
type Refusal = &'static str;

/// The possible outcomes of a distribution, in the order in which the uniform number passes them.
struct Table {
    /// Each with the end of its interval.
    outcomes: Vec<(i64, RBig)>,
    /// False if the sampler uses more than that one number, so that the intervals only stand for probabilities.
    is_inverted: bool,
}

/// What is known of the number behind a key.
#[derive(Clone)]
struct Interval {
    low: RBig,
    high: RBig,
    drawn_from: Arc<Table>,
}

#[derive(Default)]
pub struct Script {
    tables: HashMap<(Shape, Vec<Number>, Option<Bounds>), Arc<Table>>,
    intervals: HashMap<u64, Interval>,
    /// Each key that has been narrowed down, with what was known of it before.
    trail: Vec<(u64, Option<Interval>)>,
    /// For each such draw of this step, which outcome it takes, and of how many.
    plan: Vec<(usize, usize)>,
    start: usize,
    /// The keys that this step is the first to draw with, each with its hash.
    pub new_keys: Vec<(u64, Term)>,
    pub probability: RBig,
}

fn exact(number: &Number) -> RBig {
    number.to_simplest_ratio().unwrap_or_default()
}

/// The probability of each number of successes, from 0 up.
fn binomial(trials: i64, p: &RBig) -> Vec<RBig> {
    let odds = p / (RBig::ONE - p);
    let mut weights = vec![(RBig::ONE - p).pow(trials as usize)];
    for count in 0..trials {
        weights.push(&weights[count as usize] * &odds * RBig::from(trials - count) / RBig::from(count + 1));
    }
    weights
}

impl Table {
    fn of(shape: Shape, arguments: &[Number], bounds: Option<&Bounds>) -> Option<Table> {
        let mut is_inverted = true;
        let mut weighted: Vec<(i64, RBig)> = match (shape, arguments) {
            (Shape::Integer, &[Number::Int(low), Number::Int(high)])
                if high.checked_sub(low)? < MAX_OUTCOMES =>
            {
                (low..=high).map(|value| (value, RBig::ONE)).collect()
            }
            (Shape::Bernoulli, [p]) => vec![(1, exact(p)), (0, RBig::ONE - exact(p))],
            (Shape::Binomial, &[Number::Int(trials), ref p]) if trials < MAX_OUTCOMES => {
                let chance = p.to_f64();
                is_inverted = trials as f64 * chance.min(1.0 - chance) <= SMALL_MEAN;
                if chance > 0.5 {
                    (0..=trials).rev().zip(binomial(trials, &(RBig::ONE - exact(p)))).collect()
                } else {
                    (0..).zip(binomial(trials, &exact(p))).collect()
                }
            }
            (Shape::Discrete, weights) => (0..).zip(weights.iter().map(exact)).collect(),
            _ => return None,
        };
        if let Some(bounds) = bounds {
            weighted.retain(|outcome| bounds.contain(&outcome.0.into()));
            is_inverted = false;
        }
        let total = weighted.iter().fold(RBig::ZERO, |total, outcome| total + &outcome.1);
        let mut outcomes = Vec::new();
        let mut end = RBig::ZERO;
        for (value, weight) in weighted.into_iter().filter(|outcome| !outcome.1.is_zero()) {
            end += weight / &total;
            outcomes.push((value, end.clone()));
        }
        Some(Table { outcomes, is_inverted })
    }
}

impl Script {
    /// How many draws have narrowed down their keys.
    pub fn draws_made(&self) -> usize {
        self.trail.len()
    }

    /// The interval in which the number behind a key is known to lie.
    pub fn interval(&self, key: u64) -> [RBig; 2] {
        self.intervals
            .get(&key)
            .map_or([RBig::ZERO, RBig::ONE], |known| [known.low.clone(), known.high.clone()])
    }

    /// Starts a step, after forgetting all but the first `length` draws.
    pub fn begin(&mut self, length: usize, plan: Vec<(usize, usize)>) {
        for (key, before) in self.trail.drain(length..).rev() {
            match before {
                Some(interval) => self.intervals.insert(key, interval),
                None => self.intervals.remove(&key),
            };
        }
        self.start = length;
        self.plan = plan;
        self.new_keys.clear();
        self.probability = RBig::ONE;
    }

    /// The plan for the next combination of outcomes, if there is one.
    pub fn next_plan(&mut self) -> Option<Vec<(usize, usize)>> {
        while self.plan.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        self.plan.last_mut()?.0 += 1;
        Some(std::mem::take(&mut self.plan))
    }

    pub(crate) fn draw(
        &mut self,
        hash: u64,
        key: Term,
        distribution: &Distribution<'_>,
        bounds: Option<&Bounds>,
    ) -> Result<Number, Refusal> {
        let table = self
            .table(distribution, bounds)
            .ok_or("is continuous or has too many outcomes to be enumerated")?;
        if table.outcomes.is_empty() {
            return Err("has no value within its bounds");
        }
        match self.intervals.get(&hash).map(|known| &known.drawn_from) {
            Some(other) if Arc::ptr_eq(other, &table) || (other.is_inverted && table.is_inverted) => {}
            Some(_) => {
                return Err(
                    "shares its key with another draw, and their joint outcomes cannot be enumerated",
                );
            }
            None => {}
        }
        let [low, high] = self.interval(hash);
        let outcomes = &table.outcomes;
        let first = outcomes.partition_point(|outcome| outcome.1 <= low);
        let last = outcomes.partition_point(|outcome| outcome.1 < high);
        if first == last {
            return Ok(outcomes[first].0.into());
        }
        // The lowest value is taken first.
        let taken = self.planned(last - first + 1);
        let index = if outcomes[first].0 < outcomes[last].0 { first + taken } else { last - taken };
        let narrowed = Interval {
            low: if index == first { low.clone() } else { outcomes[index - 1].1.clone() },
            high: if index == last { high.clone() } else { outcomes[index].1.clone() },
            drawn_from: table.clone(),
        };
        self.probability *= (&narrowed.high - &narrowed.low) / (high - low);
        let before = self.intervals.insert(hash, narrowed);
        if before.is_none() {
            self.new_keys.push((hash, key));
        }
        self.trail.push((hash, before));
        Ok(outcomes[index].0.into())
    }

    /// Which of so many outcomes the next draw takes.
    fn planned(&mut self, count: usize) -> usize {
        let index = self.trail.len() - self.start;
        if index == self.plan.len() {
            self.plan.push((0, count));
        }
        self.plan[index].0
    }

    fn table(&mut self, distribution: &Distribution<'_>, bounds: Option<&Bounds>) -> Option<Arc<Table>> {
        let Distribution { shape, arguments, .. } = distribution;
        let key = (*shape, arguments.to_vec(), bounds.cloned());
        if !self.tables.contains_key(&key) {
            self.tables.insert(key.clone(), Arc::new(Table::of(*shape, arguments, bounds)?));
        }
        self.tables.get(&key).cloned()
    }
}
