//! A chain with its probabilities as floats.

use dmod_inquiry::Chain;
use dmod_syntax::{Number, Term};
use indexmap::IndexSet;

use crate::machine::Automaton;

pub(super) type Rows = Vec<Vec<(usize, f64)>>;

/// A Markov chain whose states take time.
pub struct TimedChain {
    pub(super) rows: Rows,
    /// For each state, how long a visit takes and the index of its output.
    pub(super) stays: Vec<(f64, usize)>,
    pub(super) outputs: IndexSet<Term>,
    /// No state leads to it.
    pub(super) start: usize,
}

fn rounded(probability: &dashu_ratio::RBig) -> f64 {
    Number::from(probability.clone()).to_f64()
}

impl TimedChain {
    pub fn of_chain(chain: Chain) -> TimedChain {
        let probabilities: Vec<f64> = chain.probabilities.iter().map(rounded).collect();
        let stays = chain
            .states
            .iter()
            .map(|state| state.output.map_or((0.0, 0), |output| (1.0, output as usize)))
            .collect();
        let step = |(to, probability): (u32, u32)| (to as usize, probabilities[probability as usize]);
        let rows = chain.states.into_iter().map(|state| state.row.into_iter().map(step).collect()).collect();
        TimedChain { rows, stays, outputs: chain.outputs, start: 0 }
    }

    /// With no input.
    pub fn of_automaton(automaton: &Automaton) -> TimedChain {
        let start = automaton.states.len();
        let exact = (0..start)
            .filter_map(|state| Some(automaton.rows(state).next()?.1))
            .chain([automaton.start.clone()]);
        let rows = exact
            .map(|row| row.iter().map(|(to, probability)| (*to, rounded(probability))).collect())
            .collect();
        let mut outputs = IndexSet::new();
        let stay = |state: &dmod_translate::State| {
            (state.ticks.unwrap_or(1) as f64, outputs.insert_full(state.output.clone()).0)
        };
        let stays = automaton.states.iter().map(stay).chain([(0.0, 0)]).collect();
        TimedChain { rows, stays, outputs, start }
    }
}
