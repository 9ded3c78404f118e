//! Takes states out of a Markov chain, and gives their predecessors their ways on. It is Gaussian elimination
//! without subtraction, in an order that keeps the rows short.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use dashu_base::BitTest;
use dashu_ratio::RBig;
use dmod_translate::Row;

/// Why an analysis cannot be made.
pub type Refusal = String;

/// An operation on rationals of `w` words is charged `64 + w * w`.
const MAX_WORK: usize = 3_000_000_000;

pub(super) const ENDLESS_INSTANT: &str = "the model can reach an instant that never ends";

pub(super) struct Elimination<'a> {
    rows: Vec<BTreeMap<usize, RBig>>,
    sources: Vec<BTreeSet<usize>>,
    /// If asked for, each state that has gone, with how often it is visited for each visit to a state that was left.
    pub gone: Vec<(usize, Row)>,
    work: usize,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> Elimination<'a> {
    pub fn new(rows: Vec<Row>, is_cancelled: &'a dyn Fn() -> bool) -> Elimination<'a> {
        let mut sources = vec![BTreeSet::new(); rows.len()];
        for (from, row) in rows.iter().enumerate() {
            for entry in row.iter() {
                sources[entry.0].insert(from);
            }
        }
        Elimination {
            rows: rows.into_iter().map(BTreeMap::from_iter).collect(),
            sources,
            gone: Vec::new(),
            work: 0,
            is_cancelled,
        }
    }

    pub fn row(&self, state: usize) -> impl Iterator<Item = (usize, &RBig)> {
        self.rows[state].iter().map(|(&to, probability)| (to, probability))
    }

    pub fn charge(&mut self, result: &RBig) -> Result<(), Refusal> {
        let words = result.denominator().bit_len().max(result.numerator().bit_len()) / 64;
        self.work += 64 + words * words;
        if self.work > MAX_WORK || (self.is_cancelled)() {
            Err("the chain is too large to be solved exactly; `machine limit --decimal` solves in floats"
                .to_owned())
        } else {
            Ok(())
        }
    }

    fn fill(&self, state: usize) -> usize {
        self.rows[state].len() * self.sources[state].len()
    }

    pub fn eliminate(
        &mut self,
        states: impl Iterator<Item = usize>,
        keeps_visits: bool,
    ) -> Result<(), Refusal> {
        let mut waiting: BinaryHeap<_> = states.map(|state| (Reverse(self.fill(state)), state)).collect();
        while let Some((Reverse(fill), state)) = waiting.pop() {
            if self.fill(state) > fill {
                waiting.push((Reverse(self.fill(state)), state));
            } else {
                let visits = self.remove(state)?;
                if keeps_visits {
                    self.gone.push((state, visits));
                }
            }
        }
        Ok(())
    }

    fn remove(&mut self, state: usize) -> Result<Row, Refusal> {
        let mut row = std::mem::take(&mut self.rows[state]);
        let leaving = RBig::ONE - row.remove(&state).unwrap_or_default();
        if leaving.is_zero() {
            return Err(ENDLESS_INSTANT.to_owned());
        }
        for &to in row.keys() {
            self.sources[to].remove(&state);
        }
        let mut visits = Vec::new();
        for from in std::mem::take(&mut self.sources[state]).into_iter().filter(|&from| from != state) {
            let weight = self.rows[from].remove(&state).unwrap_or_default() / &leaving;
            for (&to, probability) in &row {
                let sum = self.rows[from].remove(&to).unwrap_or_default() + &weight * probability;
                self.charge(&sum)?;
                self.rows[from].insert(to, sum);
                self.sources[to].insert(from);
            }
            visits.push((from, weight));
        }
        Ok(visits)
    }
}
