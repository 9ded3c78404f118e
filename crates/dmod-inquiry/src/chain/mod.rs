//! A model with whole-number delays as a Markov chain, found by running its rules on every outcome of its draws.
//!
//! A step is one event or, when none is due, one tick of the clock. Ties go in the default order.

mod shared_keys;
mod steps;

use dashu_ratio::RBig;
use dmod_history::{Failure, Run, Warning};
use dmod_syntax::{Diagnostic, Span, Term};
use indexmap::{IndexMap, IndexSet};

pub use self::shared_keys::SharingVertex;
use self::steps::{Stepper, Subject, Transition};
use crate::states::{Arrival, Frontier, Seed, Symbols};

/// For each state that is allowed: how many passing states, how many steps, and how many bytes.
const PASSING: usize = 4;
const STEPS: usize = 40;
const BYTES: usize = 1000;

/// A state of the chain.
#[derive(Clone, Default)]
pub struct ChainState {
    /// If its instant is over, the index of the observed value.
    pub output: Option<u32>,
    /// The name of such a state, if names are asked for.
    pub name: Option<Term>,
    /// Each next state, with the index of its probability.
    pub row: Vec<(u32, u32)>,
}

#[derive(Default)]
pub struct Chain {
    /// In the order of a depth-first search from the first, which is the one before the initial event.
    pub states: Vec<ChainState>,
    pub outputs: IndexSet<Term>,
    pub probabilities: IndexSet<RBig>,
    /// Each pair of events of which the first was taken, though the second could have been.
    pub ties: Vec<[Term; 2]>,
    pub warnings: Vec<Warning>,
}

/// What a chain is made of.
pub struct ChainPlan<'a> {
    /// Makes a run with no events.
    pub start: &'a (dyn Fn() -> Run + Sync),
    pub observed: Option<&'a Term>,
    pub sharing: &'a [Vec<SharingVertex>],
    pub has_names: bool,
    /// The most states that may be at rest.
    pub max_states: usize,
}

impl Chain {
    pub fn of(plan: &ChainPlan<'_>) -> Result<Chain, Failure> {
        let ChainPlan { start, observed, sharing, has_names, max_states } = *plan;
        let subject = Subject { observed, sharing, has_names, symbols: Symbols::default() };
        let mut frontier = Frontier::new(Seed::default(), 0);
        let mut chain = Chain { states: vec![ChainState::default()], ..Chain::default() };
        let mut ties: Vec<(u32, [Term; 2])> = Vec::new();
        let mut warnings = IndexMap::new();
        let mut resting = 0;
        while frontier.depth().is_some() {
            let room = max_states.saturating_mul(BYTES).max(1 << 26).saturating_sub(frontier.size());
            for Arrival { from, to, note, .. } in
                frontier.expand(room, || Ok::<_, Failure>(Stepper::new(start(), &subject)))?
            {
                let Transition { probability, discovery, warnings: raised } = note?;
                let (state, is_new) = to.ok_or_else(|| too_large(plan))?;
                let probability = chain.probabilities.insert_full(probability).0 as u32;
                chain.states[from as usize].row.push((state, probability));
                for warning in raised {
                    warnings.entry(warning.topic).or_insert(warning);
                }
                if let Some(discovery) = discovery.filter(|_| is_new) {
                    let output = discovery.output.map(|output| chain.outputs.insert_full(output).0 as u32);
                    chain.states.push(ChainState { output, name: discovery.name, row: Vec::new() });
                    ties.extend(discovery.ties.into_iter().map(|tie| (state, tie)));
                    resting += usize::from(output.is_some());
                }
            }
            if resting.max(frontier.len() / (PASSING + 1)).max(frontier.steps / STEPS) > max_states
                || room == 0
            {
                return Err(too_large(plan));
            }
        }
        drop(frontier);
        let numbers = chain.renumber();
        ties.sort_by_key(|tie| numbers[tie.0 as usize]);
        let ties: IndexSet<[Term; 2]> = ties.into_iter().map(|tie| tie.1).collect();
        Ok(Chain { ties: ties.into_iter().collect(), warnings: warnings.into_values().collect(), ..chain })
    }

    /// Puts the states in depth-first order, after which a minimal automaton names its own. Gives the new number of each.
    fn renumber(&mut self) -> Vec<u32> {
        let mut numbers = vec![u32::MAX; self.states.len()];
        let mut ordered = Vec::with_capacity(numbers.len());
        let mut pending = vec![0];
        while let Some(state) = pending.pop() {
            if numbers[state as usize] == u32::MAX {
                numbers[state as usize] = ordered.len() as u32;
                pending.extend(self.states[state as usize].row.iter().rev().map(|step| step.0));
                ordered.push(std::mem::take(&mut self.states[state as usize]));
            }
        }
        for step in ordered.iter_mut().flat_map(|state| &mut state.row) {
            step.0 = numbers[step.0 as usize];
        }
        self.states = ordered;
        numbers
    }
}

fn too_large(plan: &ChainPlan<'_>) -> Failure {
    let suspect = match plan.sharing {
        [] => "a variable grow",
        _ => "a variable, or the lead of a vertex over one with the same stream, grow",
    };
    let message = format!(
        "the model is too large for a bound of {} states (the limit is set by --max-states); does {suspect} for ever?",
        plan.max_states
    );
    Diagnostic::error(Span::NONE, message).into()
}
