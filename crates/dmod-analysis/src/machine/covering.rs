//! Looks for a map from one automaton onto another that keeps outputs, time advances and probabilities.
//!
//! A state can only map to one that behaves alike. That settles the map if the second automaton is minimal.
//! Otherwise the choices are searched.

use std::collections::{BTreeMap, VecDeque};

use dashu_ratio::RBig;
use dmod_syntax::{Number, Term};
use dmod_translate::{Row, State};
use hashbrown::{HashMap, HashSet};

use super::Automaton;
use crate::partition::{Arrivals, numbered};

const MAX_TRIES: usize = 20_000_000;
const MAX_LINES: usize = 6;

pub enum Covering {
    /// Each state's name, and that of its image.
    Found(Vec<(Term, Term)>),
    /// There is none, for this reason.
    Impossible(String),
    Undecided,
}

/// Two automata as one, the second's states from `split` on.
struct Pair {
    both: Automaton,
    split: usize,
    /// The second's initial state.
    goal: usize,
    classes: Vec<usize>,
}

impl Automaton {
    pub fn covering(&self, other: &Automaton) -> Covering {
        let [(goal, _)] = other.start[..] else {
            return Covering::Impossible("the second has no one initial state".to_owned());
        };
        let (mut both, split) = (self.clone(), self.states.len());
        let inputs = numbered(self.inputs.iter().chain(&other.inputs)).split_off(self.inputs.len());
        both.inputs.extend(
            other
                .inputs
                .iter()
                .zip(&inputs)
                .filter(|input| *input.1 >= self.inputs.len())
                .map(|input| input.0.clone()),
        );
        let shifted = |(input, row): (&usize, &Row)| {
            (inputs[*input], row.iter().map(|(to, probability)| (to + split, probability.clone())).collect())
        };
        both.states.extend(
            other
                .states
                .iter()
                .map(|state| State { rows: state.rows.iter().map(shifted).collect(), ..state.clone() }),
        );
        let pair = Pair { classes: both.classes(), both, split, goal: goal + split };
        pair.obstacle().map_or_else(|| Search::new(&pair).run(), Covering::Impossible)
    }
}

impl Pair {
    fn name(&self, state: usize) -> String {
        self.both.states[state].name.to_string()
    }

    fn obstacle(&self) -> Option<String> {
        if let Some((state, _)) =
            self.both.start.iter().find(|entry| self.classes[entry.0] != self.classes[self.goal])
        {
            return Some(self.difference(*state));
        }
        let [own, theirs] =
            [&self.classes[..self.split], &self.classes[self.split..]].map(HashSet::<&usize>::from_iter);
        let state = (0..self.classes.len())
            .find(|&state| !own.contains(&self.classes[state]) || !theirs.contains(&self.classes[state]))?;
        let (side, other) = if state < self.split { ("first", "second") } else { ("second", "first") };
        Some(format!("the state {} of the {side} behaves like no state of the {other}", self.name(state)))
    }

    /// Follows the pairs of states that would have to correspond, to the first that plainly differ.
    fn difference(&self, start: usize) -> String {
        let (states, outputs) =
            (&self.both.states, numbered(self.both.states.iter().map(|state| &state.output)));
        let (mut open, mut seen, mut last) =
            (VecDeque::from([(start, self.goal)]), HashSet::new(), (start, self.goal));
        while let Some((a, b)) = open.pop_front() {
            let describe = |state: &State| {
                format!(
                    "the output {} and the time advance {}",
                    state.output,
                    state.ticks.map_or("inf".to_owned(), |ticks| ticks.to_string())
                )
            };
            if (outputs[a], states[a].ticks) != (outputs[b], states[b].ticks) {
                return format!(
                    "{} must map to {}, but one has {}, and the other {}",
                    self.name(a),
                    self.name(b),
                    describe(&states[a]),
                    describe(&states[b])
                );
            } else if let Some(difference) =
                self.compare(a, b, &outputs, |to| format!("the output {}", states[to].output))
            {
                return difference;
            }
            last = (a, b);
            for ((_, own), (_, theirs)) in self.both.rows(a).zip(self.both.rows(b)) {
                let forced = |to: usize| match theirs
                    .iter()
                    .filter(|entry| outputs[entry.0] == outputs[to])
                    .collect::<Vec<_>>()[..]
                {
                    [only] if self.classes[only.0] != self.classes[to] => Some((to, only.0)),
                    _ => None,
                };
                open.extend(own.iter().filter_map(|entry| forced(entry.0)).filter(|&pair| seen.insert(pair)));
            }
        }
        self.compare(last.0, last.1, &self.classes, |to| {
            format!("a state that behaves like {}", self.name(to))
        })
        .unwrap_or_default()
    }

    /// Says into which group of states two states go with different probabilities.
    fn compare(
        &self,
        a: usize,
        b: usize,
        groups: &[usize],
        describe: impl Fn(usize) -> String,
    ) -> Option<String> {
        let mut sums = BTreeMap::<(usize, usize), (usize, [RBig; 2])>::new();
        for (side, state) in [(1, b), (0, a)] {
            for (input, row) in self.both.rows(state) {
                row.into_iter().for_each(|(to, probability)| {
                    sums.entry((input, groups[to])).or_insert((to, Default::default())).1[side] += probability
                });
            }
        }
        let line = |((input, _), (to, sums)): ((usize, usize), (usize, [RBig; 2]))| {
            let ([own, theirs], input) = (sums.map(Number::from), &self.both.inputs[input]);
            format!(
                "\n  on the input {input} it goes to {} with probability {own}, and not {theirs}",
                describe(to)
            )
        };
        let lines: String = sums
            .into_iter()
            .filter(|(_, (_, [own, theirs]))| own != theirs)
            .take(MAX_LINES)
            .map(line)
            .collect();
        (!lines.is_empty()).then(|| format!("{} must map to {}, but{lines}", self.name(a), self.name(b)))
    }
}

struct Search<'a> {
    pair: &'a Pair,
    rows: Vec<BTreeMap<usize, Row>>,
    arrivals: Arrivals<RBig>,
    /// The second's states, by class.
    alike: HashMap<usize, Vec<usize>>,
    images: Vec<Option<usize>>,
    /// How many states map to each.
    uses: Vec<usize>,
}

impl<'a> Search<'a> {
    fn new(pair: &'a Pair) -> Search<'a> {
        let (count, mut alike) = (pair.classes.len(), HashMap::<_, Vec<_>>::new());
        for state in pair.split..count {
            alike.entry(pair.classes[state]).or_default().push(state);
        }
        let rows = (0..count).map(|state| pair.both.rows(state).collect()).collect();
        Search {
            pair,
            rows,
            arrivals: pair.both.arrivals(),
            alike,
            images: vec![None; pair.split],
            uses: vec![0; count],
        }
    }

    /// The first's states, each as soon as it is reached from an earlier one.
    fn order(&self) -> Vec<usize> {
        let (mut order, mut seen, mut next) = (Vec::new(), HashSet::new(), 0);
        for root in self.pair.both.start.iter().map(|entry| entry.0).chain(0..self.pair.split) {
            if seen.insert(root) {
                order.push(root);
            }
            while let Some(&state) = order.get(next) {
                order.extend(
                    self.rows[state].values().flatten().map(|entry| entry.0).filter(|&to| seen.insert(to)),
                );
                next += 1;
            }
        }
        order
    }

    /// What a state may map to, the most promising last.
    fn candidates(&self, state: usize) -> Vec<usize> {
        let reached = self.arrivals[state]
            .iter()
            .find_map(|(from, input, _)| self.rows[self.images[*from]?].get(input));
        let mut candidates = match reached {
            _ if self.pair.both.start.binary_search_by_key(&state, |entry| entry.0).is_ok() => {
                vec![self.pair.goal]
            }
            Some(row) => row
                .iter()
                .map(|entry| entry.0)
                .filter(|&to| self.pair.classes[to] == self.pair.classes[state])
                .collect(),
            None => self.alike[&self.pair.classes[state]].clone(),
        };
        candidates.sort_by_key(|&image| std::cmp::Reverse((self.uses[image], image)));
        candidates
    }

    /// Whether a row, as far as it is mapped, sends no more anywhere than its image's row does.
    fn fits(&self, state: usize, input: usize) -> bool {
        let Some(image) = self.images[state] else { return true };
        let mapped = dmod_translate::merged(
            self.rows[state][&input]
                .iter()
                .filter_map(|(to, probability)| Some((self.images[*to]?, probability.clone()))),
        );
        let theirs = &self.rows[image][&input];
        mapped.iter().all(|(to, sum)| {
            theirs.binary_search_by_key(to, |entry| entry.0).is_ok_and(|at| *sum <= theirs[at].1)
        })
    }

    fn run(mut self) -> Covering {
        let (order, is_forced) = (self.order(), self.alike.values().all(|states| states.len() == 1));
        let (mut choices, mut unused) =
            (vec![self.candidates(order[0])], self.pair.classes.len() - self.pair.split);
        for _ in 0..MAX_TRIES {
            let Some(depth) = choices.len().checked_sub(1) else {
                return Covering::Impossible(
                    "the two behave alike, but no map onto all the states of the second keeps every step"
                        .to_owned(),
                );
            };
            let state = order[depth];
            if let Some(image) = self.images[state].take() {
                self.uses[image] -= 1;
                unused += usize::from(self.uses[image] == 0);
            }
            let Some(image) = choices[depth].pop() else {
                choices.pop();
                continue;
            };
            unused -= usize::from(self.uses[image] == 0);
            (self.images[state], self.uses[image]) = (Some(image), self.uses[image] + 1);
            let mut affected = self.rows[state]
                .keys()
                .map(|&input| (state, input))
                .chain(self.arrivals[state].iter().map(|arc| (arc.0, arc.1)));
            if unused < order.len() - depth
                && (is_forced || affected.all(|(from, input)| self.fits(from, input)))
            {
                let Some(&next) = order.get(depth + 1) else {
                    let name = |state: usize| self.pair.both.states[state].name.clone();
                    return Covering::Found(
                        self.images
                            .iter()
                            .flatten()
                            .enumerate()
                            .map(|(state, &image)| (name(state), name(image)))
                            .collect(),
                    );
                };
                choices.push(self.candidates(next));
            }
        }
        Covering::Undecided
    }
}
