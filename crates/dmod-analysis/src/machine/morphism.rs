//! Homomorphisms of ergodic machines, each as a covering of deterministic automata.

use dashu_ratio::RBig;
use dmod_syntax::Term;
use dmod_translate::{Machine, State};

use super::{Automaton, Covering, Refusal};

const MAX_PAIRS: usize = 2_000_000;

/// A sequential machine is an ergodic one with a single seed.
fn seeds(machine: &Machine) -> usize {
    machine.seeds.len().max(1)
}

/// Each input of a state, `none` included, with where it leads on a turn of the seeds.
fn moves(machine: &Machine, state: usize, turn: usize) -> impl Iterator<Item = (usize, usize)> {
    let given = machine.states[state].rows.iter().map(move |(&input, row)| {
        (input, machine.steps.get(&(state, input)).map_or(row[0].0, |targets| targets[turn % targets.len()]))
    });
    std::iter::once((0, state)).chain(given)
}

fn with_seed(name: &Term, machine: &Machine, turn: usize) -> Term {
    machine.seeds.get(turn).map_or(name.clone(), |seed| Term::app(":", [name.clone(), seed.clone()]))
}

/// The machine whose states are pairs of a state and a seed.
fn product(machine: &Machine) -> Automaton {
    let count = seeds(machine);
    let pair = |index: usize| {
        let (state, turn) = (&machine.states[index / count], index % count);
        let rows = moves(machine, index / count, turn)
            .map(|(input, to)| (input, vec![(to * count + (turn + 1) % count, RBig::ONE)]))
            .collect();
        State {
            name: with_seed(&state.name, machine, turn),
            rows,
            output: state.output.clone(),
            ticks: state.ticks,
        }
    };
    Automaton {
        states: (0..machine.states.len() * count).map(pair).collect(),
        ..Automaton::of_machine(machine)
    }
}

/// The machine that reads the seeds of `clock` along with its inputs.
fn reading_seeds(machine: &Machine, clock: &Machine) -> Automaton {
    let (mut automaton, count) = (Automaton::of_machine(machine), seeds(clock));
    let inputs = machine
        .inputs
        .iter()
        .flat_map(|input| (0..count).map(|turn| Term::app("with_seed", [with_seed(input, clock, turn)])));
    automaton.inputs = std::iter::once(Term::atom("none")).chain(inputs).collect();
    for (index, state) in automaton.states.iter_mut().enumerate() {
        state.rows = (0..count)
            .flat_map(|turn| {
                moves(machine, index, turn)
                    .map(move |(input, to)| (1 + input * count + turn, vec![(to, RBig::ONE)]))
            })
            .collect();
    }
    automaton
}

/// A homomorphism from `a` onto `b`. A regular one maps states and seeds separately, and lists the seeds last.
pub fn morphism(a: &Machine, b: &Machine, is_regular: bool) -> Result<Covering, Refusal> {
    let is_random = |machine: &&Machine| {
        machine.seeds.is_empty()
            && machine.states.iter().flat_map(|state| state.rows.values()).any(|row| row.len() > 1)
    };
    if [a, b].iter().any(is_random) {
        return Err(
            "a probabilistic automaton has no seeds to map; ask whether one machine covers the other"
                .to_owned(),
        );
    } else if a.states.len().max(b.states.len()) * seeds(a) > MAX_PAIRS {
        return Err(format!("there are over {MAX_PAIRS} pairs of a state and a seed"));
    } else if !is_regular {
        return Ok(product(a).covering(&product(b)));
    } else if !seeds(a).is_multiple_of(seeds(b)) {
        return Ok(Covering::Impossible(format!(
            "a cycle of {} seeds does not map onto one of {}",
            seeds(a),
            seeds(b)
        )));
    }
    // The initial seed maps to the initial seed, and the cycle settles the rest.
    let mut covering = reading_seeds(a, a).covering(&reading_seeds(b, a));
    if let Covering::Impossible(reason) = &mut covering {
        reason.insert_str(
            0,
            "with the seeds mapped round their cycles, the states cannot be mapped on their own:\n",
        );
    } else if let Covering::Found(images) = &mut covering {
        images.extend(
            a.seeds
                .iter()
                .zip(b.seeds.iter().cycle())
                .map(|pair| <[_; 2]>::from(pair).map(|seed| Term::app("seed", [seed.clone()])).into()),
        );
    }
    Ok(covering)
}
