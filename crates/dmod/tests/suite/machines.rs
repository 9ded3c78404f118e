//! Machines: `covers` against brute force, and `limit` against long runs.

use dmod::{Automaton, Frame, Mapping, Program, Term};
use fastrand::Rng;

use crate::{assert_reported, load};

/// Each state has an output, and two equally likely next states.
#[derive(Debug)]
struct Chain(Vec<(usize, [usize; 2])>);

impl Chain {
    fn random(rng: &mut Rng, size: usize, outputs: usize) -> Chain {
        Chain((0..size).map(|_| (rng.usize(..outputs), [rng.usize(..size), rng.usize(..size)])).collect())
    }

    /// A larger chain that often covers this one.
    fn lifted(&self, rng: &mut Rng, size: usize) -> Chain {
        let count = self.0.len();
        let lift = |rng: &mut Rng, image: usize| image + count * rng.usize(..(size - image).div_ceil(count));
        let mut lifted = Chain(
            (0..size)
                .map(|state| (self.0[state % count].0, self.0[state % count].1.map(|to| lift(rng, to))))
                .collect(),
        );
        if rng.bool() {
            lifted.0[rng.usize(..size)].1[0] = rng.usize(..size);
        }
        lifted
    }

    fn program(&self, more: &str) -> Program {
        let facts = self.0.iter().enumerate().map(|(s, (y, [a, b]))| {
            format!("output({s}, {y}). transition({s}, none, {a}, 0.5). transition({s}, none, {b}, 1/2).\n")
        });
        load(&format!(":- formalism(machine). initial_state(0).\n{}{more}", facts.collect::<String>()))
    }

    fn is_covering(&self, other: &Chain, map: &[usize]) -> bool {
        let keeps = |(state, &(output, [a, b])): (usize, &(usize, [usize; 2]))| {
            let (wanted, next) = other.0[map[state]];
            output == wanted && (next == [map[a], map[b]] || next == [map[b], map[a]])
        };
        map[0] == 0
            && (0..other.0.len()).all(|image| map.contains(&image))
            && self.0.iter().enumerate().all(keeps)
    }
}

fn automaton(program: &Program, observed: &str) -> Automaton {
    program.automaton(Some(&observed.into()), 2000).unwrap_or_else(|error| panic!("{error}"))
}

fn shares(automaton: &Automaton) -> String {
    automaton
        .limit()
        .unwrap()
        .iter()
        .map(|(value, share)| format!("{value}:{share}"))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn covers_agrees_with_brute_force() {
    let (rng, mut found) = (&mut Rng::with_seed(0), 0);
    for _ in 0..300 {
        let (size, outputs) = (rng.usize(1..4), rng.usize(1..3));
        let small = Chain::random(rng, size, outputs);
        let large = small.lifted(rng, 5);
        let mut maps = (0..size.pow(5))
            .map(|code| (0..5).map(|digit| code / size.pow(digit) % size).collect::<Vec<_>>());
        let [ours, theirs] = [&large, &small].map(|chain| automaton(&chain.program(""), "output"));
        match ours.covers(&theirs).unwrap() {
            Mapping::Found(pairs) => {
                let map: Vec<usize> =
                    pairs.into_iter().map(|pair| i64::try_from(pair.1).unwrap() as usize).collect();
                assert!(large.is_covering(&small, &map), "{large:?} {small:?}");
                found += 1;
            }
            other => assert!(
                !maps.any(|map| large.is_covering(&small, &map)) && other.to_string().len() > 20,
                "{large:?} {small:?}"
            ),
        }
        let least = automaton(&load(&ours.minimized().to_machine().unwrap()), "output");
        assert!(matches!(ours.covers(&least).unwrap(), Mapping::Found(_)) && shares(&least) == shares(&ours));
    }
    assert!((100..290).contains(&found), "{found}");
}

#[test]
fn limit_agrees_with_long_runs() {
    for seed in 0..8 {
        let chain = Chain::random(&mut Rng::with_seed(seed), 6, 2);
        let program =
            chain.program("time_advance(1, 3). until(300). measure(ones, time_average(value(output))).");
        let ones =
            automaton(&program, "output").limit().unwrap().into_iter().find(|share| share.0 == Term::from(1));
        let exact = ones.map_or(0.0, |share| f64::try_from(share.1).unwrap());
        let interval =
            program.experiment(&Frame::new()).replications(40).warmup(60.0).run().unwrap().estimates()[0]
                .interval;
        assert!(
            (interval.mean.unwrap() - exact).abs() <= 2.0 * interval.half_width.unwrap() + 1e-3,
            "{chain:?}: {exact} {interval:?}"
        );
    }
}

#[test]
fn limit_weighs_closed_classes_and_averages_over_a_period() {
    let program = load(
        ":- formalism(machine). initial_state(s). transition(s, none, a, 1r4). transition(s, none, z, 3r4). transition(a, none, b). transition(b, none, a).",
    );
    assert_eq!(shares(&automaton(&program, "state")), "a:1r8 b:1r8 z:3r4");
}

#[test]
fn a_graph_may_retry_within_an_instant_and_may_follow_a_timed_specification() {
    let graph = load(
        ":- formalism(event_graph). initial(open). initially(n, 0). vertex(open, []). vertex(roll, [n := sample(integer(0, 3))]).
        edge(open, roll, [delay(2)]). edge(roll, roll, [condition(n =:= 3)]). edge(roll, roll, [condition(n < 3), delay(2)]).",
    );
    let specification = load(":- formalism(machine). initial_state(0). output(S, S) if between(0, 2, S). time_advance(S, 2) if output(S, _).
        transition(A, none, B, 1r3) if output(A, _) & output(B, _).");
    assert_eq!(shares(&automaton(&graph, "n")), "0:1r3 1:1r3 2:1r3");
    assert!(matches!(
        automaton(&graph, "n").covers(&automaton(&specification, "output")).unwrap(),
        Mapping::Found(_)
    ));
}

#[test]
fn graphs_that_are_no_finite_automata_are_refused() {
    let cases = [
        ("sample(exponential(1))", "0", "continuous"),
        ("0.5", "0", "whole-number"),
        ("1", "n + 1", "--max-states"),
        ("0", "0", "never ends"),
        ("1", "clock", "clock"),
    ];
    for (delay, value, expected) in cases {
        let program = load(&format!(
            ":- formalism(event_graph). initial(a). initially(n, 0). vertex(a, [n := {value}]). edge(a, a, [delay({delay})])."
        ));
        let error = program.automaton(None, 500).err().unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn mistakes_in_a_machine_point_at_their_line() {
    let start = ":- formalism(machine).\ninitial_state(a).";
    assert_reported(start, "transition(a, none, b, 1r2).", "sum to 1r2");
    assert_reported(start, "transition(a, x, a). transition(a, x, b).", "sum to 2");
    assert_reported(start, "transition(a, none, a, 1.5).", "no probability");
    assert_reported(start, "transition(_, none, a).", "has variables");
    assert_reported(start, "time_advance(a, 0).", "whole number");
    assert_reported(
        start,
        "step(a, 0, none, a). initial_seed(0). next_seed(0, 0). next_seed(1, 1).",
        "one cycle",
    );
    assert_reported(
        start,
        "step(a, 0, none, a). initial_seed(0). next_seed(0, 1). next_seed(1, 0).",
        "sum to 1r2",
    );
}
