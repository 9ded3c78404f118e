//! Probabilistic automata, in exact rationals.

mod covering;
mod decimal;
mod elimination;
mod limit;
mod morphism;

use dashu_ratio::RBig;
use dmod_inquiry::Chain;
use dmod_syntax::Term;
use dmod_translate::{Machine, Row, State, merged};

pub use self::covering::Covering;
pub use self::decimal::{Shares, TimedChain};
use self::elimination::Elimination;
pub use self::elimination::Refusal;
pub use self::morphism::morphism;
use crate::partition::{Arrivals, numbered, refine};

#[derive(Clone)]
pub struct Automaton {
    pub states: Vec<State>,
    /// The first is `none`.
    pub inputs: Vec<Term>,
    /// An event graph may draw its first state.
    pub start: Row,
}

impl Automaton {
    /// Cutler's associated automaton.
    pub fn of_machine(machine: &Machine) -> Automaton {
        Automaton {
            states: machine.states.clone(),
            inputs: machine.inputs.clone(),
            start: vec![(0, RBig::ONE)],
        }
    }

    /// The automaton of the states at rest in a model's chain.
    pub fn of_chain(chain: Chain, is_cancelled: &dyn Fn() -> bool) -> Result<Automaton, Refusal> {
        let Chain { states, outputs, probabilities, .. } = chain;
        let step = |(to, probability): (u32, u32)| (to as usize, probabilities[probability as usize].clone());
        let output = |index: u32| outputs[index as usize].clone();
        let (names, rows): (Vec<_>, Vec<_>) = states
            .into_iter()
            .map(|own| (own.name.zip(own.output.map(output)), merged(own.row.into_iter().map(step))))
            .unzip();
        let mut chain = Elimination::new(rows, is_cancelled);
        chain.eliminate((1..names.len()).filter(|&state| names[state].is_none()), false)?;
        let numbers: Vec<usize> = names
            .iter()
            .scan(0, |count, name| Some(std::mem::replace(count, *count + usize::from(name.is_some()))))
            .collect();
        let row = |state: usize| {
            merged(chain.row(state).map(|(to, probability)| (numbers[to], probability.clone())))
        };
        let state = |(index, name): (usize, Option<(Term, Term)>)| {
            name.map(|(name, output)| State { output, rows: [(0, row(index))].into(), ..State::new(name) })
        };
        Ok(Automaton {
            start: row(0),
            inputs: vec![Term::atom("none")],
            states: names.into_iter().enumerate().filter_map(state).collect(),
        })
    }

    /// A state's rows. One that has none for the input `none`, or that rests for ever, stays as it is.
    fn rows(&self, state: usize) -> impl Iterator<Item = (usize, Row)> {
        let State { rows, ticks, .. } = &self.states[state];
        let unprompted =
            rows.get(&0).filter(|_| ticks.is_some()).cloned().unwrap_or_else(|| vec![(state, RBig::ONE)]);
        std::iter::once((0, unprompted)).chain(rows.range(1..).map(|(&input, row)| (input, row.clone())))
    }

    fn arrivals(&self) -> Arrivals<RBig> {
        let mut arrivals = vec![Vec::new(); self.states.len()];
        for from in 0..self.states.len() {
            self.rows(from).for_each(|(input, row)| {
                row.into_iter().for_each(|(to, probability)| arrivals[to].push((from, input, probability)))
            });
        }
        arrivals
    }

    /// For each state, the number of its class of states that behave alike.
    fn classes(&self) -> Vec<usize> {
        refine(&numbered(self.states.iter().map(|state| (&state.output, state.ticks))), &self.arrivals())
    }

    /// The smallest automaton that this one covers. Each state is named after the first that it stands for.
    pub fn minimized(&self) -> Automaton {
        let (classes, mut states) = (self.classes(), Vec::new());
        let lumped =
            |row: &Row| merged(row.iter().map(|(to, probability)| (classes[*to], probability.clone())));
        for (state, &class) in self.states.iter().zip(&classes) {
            if class == states.len() {
                states.push(State {
                    rows: state.rows.iter().map(|(&input, row)| (input, lumped(row))).collect(),
                    ..state.clone()
                });
            }
        }
        Automaton { states, inputs: self.inputs.clone(), start: lumped(&self.start) }
    }

    /// The same behaviour with one step for each unit of time: `rested(S, N)` is the state `S` after `N` units.
    pub fn unit_by_unit(&self, max_states: usize) -> Result<Automaton, Refusal> {
        if self.states.iter().fold(0, |sum: u64, state| sum.saturating_add(state.ticks.unwrap_or(1)))
            > max_states as u64
        {
            return Err(format!(
                "counting out the time advances takes over {max_states} states (the limit is set by --max-states)"
            ));
        }
        let mut unfolded = self.clone();
        for (index, state) in self.states.iter().enumerate() {
            let mut latest = index;
            for rested in 1..state.ticks.filter(|_| state.rows.contains_key(&0)).unwrap_or(1) {
                let next = unfolded.states.len();
                unfolded.states[latest].rows.insert(0, vec![(next, RBig::ONE)]);
                unfolded.states.push(State {
                    name: Term::app("rested", [state.name.clone(), Term::count(rested as usize)]),
                    ..state.clone()
                });
                latest = next;
            }
            unfolded.states[index].rows.retain(|&input, _| input > 0 || state.ticks.is_some());
        }
        for state in unfolded.states.iter_mut() {
            state.ticks = Some(1);
        }
        Ok(unfolded)
    }
}
