//! Draws whose outcomes are gone through in turn, with their exact probabilities, rather than sampled.

use dashu_ratio::RBig;
use dmod_syntax::Number;
use hashbrown::HashMap;

use super::Shape;

const MAX_OUTCOMES: i64 = 10_000;

#[derive(Default)]
pub(crate) struct Script {
    /// What each key has drawn so far, since a key must always draw the same.
    drawn: HashMap<u64, Number>,
    keys: Vec<u64>,
    /// For each new draw of this step, which outcome it takes, and of how many.
    pub plan: Vec<(usize, usize)>,
    start: usize,
    pub probability: RBig,
}

fn exact(number: &Number) -> RBig {
    number.to_simplest_ratio().unwrap_or_default()
}

/// One outcome of a finite distribution with its probability, and how many outcomes it has.
fn outcome(shape: Shape, arguments: &[Number], index: usize) -> Option<(i64, RBig, usize)> {
    match (shape, arguments) {
        (Shape::Integer, &[Number::Int(low), Number::Int(high)]) => {
            let count = high.checked_sub(low).filter(|&range| range < MAX_OUTCOMES)? + 1;
            Some((low + index as i64, RBig::ONE / RBig::from(count), count as usize))
        }
        (Shape::Bernoulli, [p]) => outcome(Shape::Binomial, &[Number::Int(1), p.clone()], index),
        (Shape::Binomial, &[Number::Int(trials), ref p]) if trials < MAX_OUTCOMES => match exact(p) {
            p if p.is_int() => Some((if p.is_one() { trials } else { 0 }, RBig::ONE, 1)),
            p => {
                let ways = (0..index)
                    .fold(RBig::ONE, |ways, k| ways * RBig::from(trials as usize - k) / RBig::from(k + 1));
                Some((
                    index as i64,
                    ways * p.pow(index) * (RBig::ONE - p).pow(trials as usize - index),
                    trials as usize + 1,
                ))
            }
        },
        (Shape::Discrete, weights) => {
            let possible: Vec<usize> = (0..weights.len()).filter(|&at| !weights[at].is_zero()).collect();
            let total = weights.iter().fold(RBig::ZERO, |total, weight| total + exact(weight));
            Some((possible[index] as i64, exact(&weights[possible[index]]) / total, possible.len()))
        }
        _ => None,
    }
}

impl Script {
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Starts a step, after forgetting all but the first `length` draws.
    pub fn begin(&mut self, length: usize, plan: Vec<(usize, usize)>) {
        self.keys.drain(length..).for_each(|key| drop(self.drawn.remove(&key)));
        (self.start, self.plan, self.probability) = (length, plan, RBig::ONE);
    }

    /// The plan for the next combination of outcomes, if there is one.
    pub fn next_plan(&mut self) -> Option<Vec<(usize, usize)>> {
        while self.plan.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        self.plan.last_mut()?.0 += 1;
        Some(std::mem::take(&mut self.plan))
    }

    /// Nothing if the distribution has too many outcomes. Its arguments must have been checked.
    pub(super) fn draw(&mut self, key: u64, shape: Shape, arguments: &[Number]) -> Option<Number> {
        if let Some(drawn) = self.drawn.get(&key) {
            return Some(drawn.clone());
        }
        let planned = self.plan.get(self.keys.len() - self.start);
        let (value, probability, count) = outcome(shape, arguments, planned.map_or(0, |planned| planned.0))?;
        self.plan.extend(planned.is_none().then_some((0, count)));
        self.probability *= probability;
        self.keys.push(key);
        self.drawn.insert(key, value.into());
        Some(value.into())
    }
}
