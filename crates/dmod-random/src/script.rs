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
#[derive(PartialEq, Eq)]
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

/// What is known of the numbers behind the keys that have been drawn with. It is cheap to copy.
#[derive(Clone, Default)]
pub struct Memory(Option<im::OrdMap<u64, Interval>>);

/// For each draw of a step that has several outcomes left: which it takes, and of how many.
pub type Plan = Vec<(usize, usize)>;

#[derive(Default)]
pub struct Script {
    tables: HashMap<(Shape, Vec<Number>, Option<Bounds>), Arc<Table>>,
    pub memory: Memory,
    plan: Plan,
    /// How much of the plan this step has followed.
    followed: usize,
    /// The keys that this step is the first to draw with, each with its hash.
    pub new_keys: Vec<(u64, Term)>,
    /// Those that it has drawn with though they had been before, each with whether that was in an earlier step.
    pub reused_keys: Vec<(Term, bool)>,
    pub probability: RBig,
}

impl Memory {
    fn get(&self, key: u64) -> Option<&Interval> {
        self.0.as_ref()?.get(&key)
    }

    /// The interval in which the number behind a key is known to lie.
    pub fn interval(&self, key: u64) -> [RBig; 2] {
        self.get(key).map_or([RBig::ZERO, RBig::ONE], |known| [known.low.clone(), known.high.clone()])
    }

    /// The hashes of the keys, in order.
    pub fn keys(&self) -> impl Iterator<Item = u64> {
        self.0.iter().flat_map(|known| known.keys().copied())
    }

    /// What is known of these keys alone.
    pub fn of(&self, keys: impl Iterator<Item = u64>) -> Memory {
        let mut known = keys.filter_map(|key| Some((key, self.get(key)?.clone()))).peekable();
        Memory(known.peek().is_some().then(|| known.collect()))
    }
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
    /// Starts a step. Any draw that the plan does not reach takes its lowest outcome.
    pub fn begin(&mut self, memory: Memory, plan: Plan) {
        self.memory = memory;
        self.plan = plan;
        self.followed = 0;
        self.new_keys.clear();
        self.reused_keys.clear();
        self.probability = RBig::ONE;
    }

    /// Whether a draw of this step could have had another outcome.
    pub fn has_branched(&self) -> bool {
        self.followed > 0
    }

    /// The plan for the next combination of outcomes, if there is one.
    pub fn next_plan(&mut self) -> Option<Plan> {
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
        match self.memory.get(hash).map(|known| &known.drawn_from) {
            Some(other) if *other == table || (other.is_inverted && table.is_inverted) => {
                self.reused_keys.push((key.clone(), self.new_keys.iter().all(|own| own.0 != hash)));
            }
            Some(_) => {
                return Err(
                    "shares its key with another draw, and their joint outcomes cannot be enumerated",
                );
            }
            None => {}
        }
        let [low, high] = self.memory.interval(hash);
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
        if self.memory.0.get_or_insert_default().insert(hash, narrowed).is_none() {
            self.new_keys.push((hash, key));
        }
        Ok(outcomes[index].0.into())
    }

    /// Which of so many outcomes the next draw takes.
    fn planned(&mut self, count: usize) -> usize {
        let index = self.followed;
        self.followed += 1;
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
