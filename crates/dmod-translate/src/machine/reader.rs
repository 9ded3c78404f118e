//! Reads a machine's facts, and checks them.

use super::{Machine, State, merged};
use crate::translation::Solver;
use dashu_ratio::RBig;
use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Number, Span, Term};
use hashbrown::HashMap;

const MAX_FACTS: usize = 2_000_000;

struct Reader<'a> {
    clauses: &'a [Clause],
    solve: Solver<'a>,
    machine: Machine,
    states: HashMap<Term, usize>,
    inputs: HashMap<Term, usize>,
    span: Span,
}

type Reading<T> = Result<T, Diagnostic>;

impl Reader<'_> {
    /// An error at the first clause that may have given this fact, of which a start of the arguments is known.
    fn error(&self, name: &str, arguments: &[Term], message: String) -> Diagnostic {
        let fits = |clause: &&Clause| {
            clause.head.parts().is_some_and(|(own, given)| {
                own == name && given.iter().zip(arguments).all(|(a, b)| a.may_match(b))
            })
        };
        Diagnostic::error(self.clauses.iter().find(fits).map_or(self.span, |clause| clause.span), message)
    }

    fn facts(&mut self, name: &str, arity: usize) -> Reading<Vec<Term>> {
        let goal = Term::app(name, (0..arity).map(|index| Term::var(format!("A{index}"))));
        let facts = if self.clauses.iter().any(|clause| clause.defines(name, arity)) {
            (self.solve)(&goal, &goal, MAX_FACTS + 1)?
        } else {
            Vec::new()
        };
        match facts.iter().find(|fact| !fact.is_ground()) {
            Some(open) => Err(self.error(
                name,
                open.args(),
                format!(
                    "`{}` has variables, and a machine must list its cases",
                    open.with_blanks().abridged()
                ),
            )),
            None if facts.len() > MAX_FACTS => {
                Err(self.error(name, &[], format!("`{name}` has over {MAX_FACTS} solutions")))
            }
            None => Ok(facts),
        }
    }

    fn only(&mut self, name: &str) -> Reading<Term> {
        match &self.facts(name, 1)?[..] {
            [fact] => Ok(fact.args()[0].clone()),
            facts => Err(self.error(
                name,
                &[],
                format!("this machine needs one `{name}`, and has {}", facts.len()),
            )),
        }
    }

    fn state(&mut self, name: &Term) -> usize {
        *self.states.entry(name.clone()).or_insert_with(|| {
            self.machine.states.push(State::new(name.clone()));
            self.machine.states.len() - 1
        })
    }

    fn input(&mut self, name: &Term) -> usize {
        *self.inputs.entry(name.clone()).or_insert_with(|| {
            self.machine.inputs.push(name.clone());
            self.machine.inputs.len() - 1
        })
    }

    fn add(&mut self, [from, input, to]: [&Term; 3], probability: RBig) {
        let (from, input, to) = (self.state(from), self.input(input), self.state(to));
        self.machine.states[from].rows.entry(input).or_default().push((to, probability));
    }

    fn probability(&mut self, fact: &Term) -> Reading<RBig> {
        let (written, value) = (&fact.args()[3], Term::var("Value"));
        let computed = match written.as_number() {
            Some(_) => Some(written.clone()),
            None => (self.solve)(&value, &Term::app("is", [value.clone(), written.clone()]), 1)
                .ok()
                .and_then(|mut found| found.pop()),
        };
        let exact = computed
            .as_ref()
            .and_then(Term::as_number)
            .and_then(Number::to_simplest_ratio)
            .filter(|p| (RBig::ZERO..=RBig::ONE).contains(p));
        exact.ok_or_else(|| {
            self.error("transition", fact.args(), format!("`{}` is no probability", written.abridged()))
        })
    }

    fn transitions(&mut self) -> Reading<()> {
        for fact in [self.facts("transition", 3)?, self.facts("transition", 4)?].concat() {
            let probability = if fact.args().len() == 3 { RBig::ONE } else { self.probability(&fact)? };
            self.add([0, 1, 2].map(|index| &fact.args()[index]), probability);
        }
        Ok(())
    }

    fn seeds(&mut self) -> Reading<()> {
        let (first, facts) = (self.only("initial_seed")?, self.facts("next_seed", 2)?);
        let mut next: HashMap<&Term, &Term> =
            facts.iter().map(|fact| (&fact.args()[0], &fact.args()[1])).collect();
        let mut seeds: Vec<Term> =
            std::iter::successors(Some(&first), |&seed| next.remove(seed)).cloned().collect();
        if seeds.pop().as_ref() != Some(&first) || seeds.len() != facts.len() || seeds.is_empty() {
            return Err(self.error(
                "next_seed",
                &[],
                format!("`next_seed` must be one cycle through all the seeds, from `{first}` and back"),
            ));
        }
        self.machine.seeds = seeds;
        Ok(())
    }

    fn steps(&mut self) -> Reading<()> {
        let facts = self.facts("step", 4)?;
        if facts.is_empty() {
            return Ok(());
        } else if self.machine.states.iter().any(|state| !state.rows.is_empty()) {
            return Err(self.error(
                "step",
                &[],
                "a machine has either `transition` or `step` facts, not both".to_owned(),
            ));
        }
        self.seeds()?;
        let turns: HashMap<Term, usize> = self.machine.seeds.iter().cloned().zip(0..).collect();
        for fact in facts.iter().map(Term::args) {
            let turn = *turns.get(&fact[1]).ok_or_else(|| {
                self.error("step", fact, format!("`{}` is not among the seeds", fact[1].abridged()))
            })?;
            let (key, to) = ((self.state(&fact[0]), self.input(&fact[2])), self.state(&fact[3]));
            if std::mem::replace(
                &mut self.machine.steps.entry(key).or_insert_with(|| vec![usize::MAX; turns.len()])[turn],
                to,
            ) != usize::MAX
            {
                return Err(self.error(
                    "step",
                    &fact[..3],
                    format!(
                        "there are two steps from `{}` with the seed `{}` on `{}`",
                        fact[0], fact[1], fact[2]
                    ),
                ));
            }
            self.add([&fact[0], &fact[2], &fact[3]], RBig::ONE / RBig::from(turns.len()));
        }
        Ok(())
    }

    /// Gives states their outputs or their time advances.
    fn attribute(&mut self, name: &str, set: fn(&mut State, &Term) -> Option<()>) -> Reading<()> {
        let mut given = HashMap::new();
        for fact in self.facts(name, 2)? {
            let [state, value] = [0, 1].map(|index| &fact.args()[index]);
            let index = self.state(state);
            if given.insert(index, value.clone()).is_some_and(|before| before != *value) {
                return Err(self.error(name, fact.args(), format!("`{state}` has more than one `{name}`")));
            }
            set(&mut self.machine.states[index], value).ok_or_else(|| {
                self.error(
                    name,
                    fact.args(),
                    "a time advance is a whole number from 1 up, or `inf`".to_owned(),
                )
            })?;
        }
        Ok(())
    }

    fn finish(mut self) -> Reading<Machine> {
        let initial = self.only("initial_state")?;
        self.state(&initial);
        self.input(&Term::atom("none"));
        self.transitions()?;
        self.steps()?;
        self.attribute("output", |state, output| {
            state.output = output.clone();
            Some(())
        })?;
        self.attribute("time_advance", |state, ticks| {
            state.ticks = if ticks.as_atom() == Some("inf") {
                None
            } else {
                Some(ticks.as_i64().filter(|&ticks| ticks > 0)? as u64)
            };
            Some(())
        })?;
        self.machine
            .states
            .iter_mut()
            .flat_map(|state| state.rows.values_mut())
            .for_each(|row| *row = merged(std::mem::take(row)));
        for state in &self.machine.states {
            for (&input, row) in &state.rows {
                let sum = row.iter().fold(RBig::ZERO, |sum, entry| sum + &entry.1);
                if sum != RBig::ONE {
                    let (input, relation) = (
                        &self.machine.inputs[input],
                        if self.machine.seeds.is_empty() { "transition" } else { "step" },
                    );
                    let message = format!(
                        "the probabilities of the {relation}s from `{}` on `{input}` sum to {}, not 1",
                        state.name,
                        Number::from(sum)
                    );
                    return Err(self.error(relation, std::slice::from_ref(&state.name), message));
                }
            }
        }
        Ok(self.machine)
    }
}

pub(super) fn read<'a>(clauses: &'a [Clause], solve: Solver<'a>, span: Span) -> Reading<Machine> {
    let machine =
        Machine { states: Vec::new(), inputs: Vec::new(), seeds: Vec::new(), steps: HashMap::new() };
    Reader { clauses, solve, machine, states: HashMap::new(), inputs: HashMap::new(), span }.finish()
}
