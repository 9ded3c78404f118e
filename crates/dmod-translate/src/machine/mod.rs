//! Cutler's finite machines: sequential, probabilistic and ergodic, and their discrete-event versions.

mod reader;

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::HashMap;

use crate::translation::{Prepare, Translation, check_arities};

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

/// A row in order of state, with one entry for each, and no zeros.
pub fn merged(entries: impl IntoIterator<Item = (usize, RBig)>) -> Row {
    let mut row = BTreeMap::<usize, RBig>::new();
    for (to, probability) in entries {
        *row.entry(to).or_default() += probability;
    }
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
            reader::read(&clauses, solve, span).map_err(|error| out.diagnostics.push(error)).ok()?;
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
            clause.is_fact() && clause.head.indicator().is_some_and(|own| RELATIONS.contains(&own))
        };
        let has_rules = clauses.iter().any(|clause| !clause.is_fact());
        out.clauses.extend(clauses.into_iter().filter(|clause| has_rules || !is_listed(clause)));
        machine.write_rules(span, out);
        Some(machine)
    }

    fn write_rules(&self, span: Span, out: &mut Translation) {
        out.template(include_str!("rules.dmod"), span, &[("INITIAL", &self.states[0].name)]);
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
