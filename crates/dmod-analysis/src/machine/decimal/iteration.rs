//! Bounds on the shares of a chain that mixes quickly, by averaging (Odoni, 1969).
//!
//! To replace the time that each state spends on an output by its average over the next states leaves the long-run mean as it
//! is. So the share lies between the least and the greatest that any state has, and those close in.

use super::chain::TimedChain;
use crate::machine::Refusal;

pub(super) const TOO_LARGE: &str =
    "the chain is too densely linked to be eliminated, and too large or too slow to be iterated";

const WANTED_ERROR: f64 = 1e-9;
const MAX_ERROR: f64 = 1e-4;
const MAX_PRODUCTS: f64 = 1e11;
const MAX_ENTRIES: usize = 100_000_000;
/// Each state keeps this much of its own, so that a periodic chain settles too.
const INERTIA: f64 = 0.25;

/// For each output its share, unless the one closed class never has it; and their error.
pub(super) fn shares(
    chain: &TimedChain,
    class: &[usize],
    is_cancelled: &dyn Fn() -> bool,
) -> Result<(Vec<Option<f64>>, f64), Refusal> {
    let outputs = chain.outputs.len();
    if chain.rows.len() * outputs > MAX_ENTRIES {
        return Err(TOO_LARGE.to_owned());
    }
    let mut times = vec![0.0; chain.rows.len() * outputs];
    for &state in class {
        times[state * outputs + chain.stays[state].1] = chain.stays[state].0;
    }
    let steps: usize = class.iter().map(|&state| chain.rows[state].len()).sum();
    let widest = class.iter().map(|&state| chain.rows[state].len()).max().unwrap_or(0);
    let mut next = times.clone();
    for round in 1.. {
        average(chain, class, &times, &mut next);
        std::mem::swap(&mut times, &mut next);
        let bounds = bounds(class, &times, outputs);
        let rounding = (round * (widest + 3) + outputs) as f64 * f64::EPSILON;
        let error = bounds.iter().map(|(low, high)| (high - low) / 2.0).fold(0.0, f64::max) + rounding;
        let is_spent = (round * steps * outputs) as f64 > MAX_PRODUCTS;
        if error <= WANTED_ERROR || (is_spent && error <= MAX_ERROR) {
            return Ok((
                bounds.into_iter().map(|(low, high)| (high > 0.0).then_some(low.midpoint(high))).collect(),
                error,
            ));
        } else if is_spent || is_cancelled() {
            break;
        }
    }
    Err(TOO_LARGE.to_owned())
}

fn average(chain: &TimedChain, class: &[usize], times: &[f64], next: &mut [f64]) {
    let outputs = chain.outputs.len();
    let of = |state: usize| &times[state * outputs..][..outputs];
    for &state in class {
        let own = &mut next[state * outputs..][..outputs];
        for (new, old) in own.iter_mut().zip(of(state)) {
            *new = INERTIA * old;
        }
        for &(to, probability) in &chain.rows[state] {
            for (new, other) in own.iter_mut().zip(of(to)) {
                *new += (1.0 - INERTIA) * probability * other;
            }
        }
    }
}

/// For each output, the least and the greatest part that it has of any state's time.
fn bounds(class: &[usize], times: &[f64], outputs: usize) -> Vec<(f64, f64)> {
    let mut bounds = vec![(1.0, 0.0); outputs];
    for own in class.iter().map(|&state| &times[state * outputs..][..outputs]) {
        let all: f64 = own.iter().sum();
        for ((low, high), time) in bounds.iter_mut().zip(own).filter(|_| all > 0.0) {
            *low = f64::min(*low, time / all);
            *high = f64::max(*high, time / all);
        }
    }
    bounds
}
