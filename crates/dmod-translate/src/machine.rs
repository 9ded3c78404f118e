//! Cutler's finite machines: sequential, probabilistic and ergodic, and their discrete-event versions.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Number, Span, Term};
use hashbrown::HashMap;

use crate::formalism::{Prepare, Solver, Translation, check_arities};

const MAX_FACTS: usize = 2_000_000;
const RELATIONS: [(&str, usize); 8] = [
    ("initial_state", 1),
    ("output", 2),
    ("transition", 3),
    ("transition", 4),
    ("step", 4),
    ("next_seed", 2),
    ("initial_seed", 1),
    ("time_advance", 2),
];

/// Next states with their probabilities, none of which is zero.
pub type Row = Vec<(usize, RBig)>;

#[derive(Clone)]
pub struct State {
    pub name: Term,
    /// `none` if it has none.
    pub output: Term,
    /// How long it rests before the input `none` applies. Nothing is for ever.
    pub ticks: Option<u64>,
    /// By input.
    pub rows: BTreeMap<usize, Row>,
}

/// The first state is the initial one, and the first input is `none`.
#[derive(Clone)]
pub struct Machine {
    pub states: Vec<State>,
    pub inputs: Vec<Term>,
    /// Round their cycle from the initial one. Only an ergodic machine has any.
    pub seeds: Vec<Term>,
    /// By state and input, the next state for each seed.
    pub steps: HashMap<(usize, usize), Vec<usize>>,
}

impl State {
    pub fn new(name: Term) -> State {
        State { name, output: Term::atom("none"), ticks: Some(1), rows: BTreeMap::new() }
    }
}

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

    fn read(mut self) -> Reading<Machine> {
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

/// A row in order of state, with one entry for each, and no zeros.
pub fn merged(entries: impl IntoIterator<Item = (usize, RBig)>) -> Row {
    let mut row = BTreeMap::<usize, RBig>::new();
    entries.into_iter().for_each(|(to, probability)| *row.entry(to).or_default() += probability);
    row.into_iter().filter(|entry| entry.1 != RBig::ZERO).collect()
}

impl Machine {
    pub(crate) fn translate(
        span: Span,
        clauses: Vec<Clause>,
        prepare: Prepare<'_>,
        out: &mut Translation,
    ) -> Option<Machine> {
        check_arities(&clauses, &RELATIONS, out);
        let solve = prepare(Vec::new()).map_err(|errors| out.diagnostics.extend(errors)).ok()?;
        let machine =
            Machine { states: Vec::new(), inputs: Vec::new(), seeds: Vec::new(), steps: HashMap::new() };
        let reader = Reader {
            clauses: &clauses,
            solve,
            machine,
            states: HashMap::new(),
            inputs: HashMap::new(),
            span,
        };
        let machine = reader.read().map_err(|error| out.diagnostics.push(error)).ok()?;
        let timed = clauses.iter().find(|clause| clause.defines("time_advance", 2));
        if let Some(clause) =
            timed.filter(|_| machine.states.iter().all(|state| !state.rows.contains_key(&0)))
        {
            let warning = Diagnostic::warning(
                clause.span,
                "no step has the input `none`, so time advances have no effect",
            );
            out.diagnostics.push(
                warning.with_help("a step that needs no input is written `transition(From, none, To)`"),
            );
        }
        let is_listed = |clause: &Clause| {
            clause.body.as_atom() == Some("true")
                && clause.head.indicator().is_some_and(|own| RELATIONS.contains(&own))
        };
        let has_rules = clauses.iter().any(|clause| clause.body.as_atom() != Some("true"));
        out.clauses.extend(clauses.into_iter().filter(|clause| has_rules || !is_listed(clause)));
        machine.write_rules(span, out);
        Some(machine)
    }

    fn write_rules(&self, span: Span, out: &mut Translation) {
        out.template(include_str!("machine.dmod"), span, &[("INITIAL", &self.states[0].name)]);
        for (index, state) in self.states.iter().enumerate() {
            let name = |state: &usize| self.states[*state].name.clone();
            for (&input, row) in &state.rows {
                let row = match self.steps.get(&(index, input)) {
                    Some(targets) => Term::app("seeds", [Term::list(targets.iter().map(name))]),
                    None => Term::list(row.iter().map(|(to, probability)| {
                        Term::app(":", [name(to), Term::number(probability.clone())])
                    })),
                };
                out.fact("machine_row", [state.name.clone(), self.inputs[input].clone(), row]);
            }
        }
        for state in &self.states {
            out.fact(
                "machine_state",
                [
                    state.name.clone(),
                    state.output.clone(),
                    state.ticks.map_or(Term::atom("inf"), |ticks| Term::count(ticks as usize)),
                ],
            );
        }
        let [past, serial, time, to] = ["HE", "Serial", "T", "To"].map(Term::var);
        for input in &self.inputs[1..] {
            let event = if input.parts().is_some() { input.clone() } else { Term::atom(input.to_string()) }
                .extended([serial.clone(), time.clone()]);
            let step = Term::app("step", [input.clone(), to.clone(), serial.clone(), time.clone()]);
            let reads = Term::app("machine_reads", [input.clone(), time.clone(), past.clone(), to.clone()]);
            out.rule(
                Term::app("causal_connection", [event, past.clone(), step, Term::var("_#since")]),
                [reads],
                span,
            );
        }
    }
}
