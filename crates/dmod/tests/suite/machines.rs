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

#[test]
fn draws_that_share_a_key_have_their_joint_distribution() {
    let cases = [
        // One number decides both: a die shows 1 to 3 exactly if the coin shows 1.
        ("vertex(a, [n := sample(integer(1, 6), s), x := n * sample(bernoulli(0.5), s)]).", "0:1r2 1:1r6 2:1r6 3:1r6"),
        ("vertex(a, [x := sample(bernoulli(0.25), s) + sample(bernoulli(0.5), s)]).", "0:1r2 1:1r4 2:1r4"),
        ("vertex(a, [x := sample(binomial(2, 0.75), s) + 3 * sample(discrete([0:1, 1:1]), s)]).", "2:1r2 3:1r16 4:3r8 5:1r16"),
        ("vertex(a, []). vertex(b(P), [x := x + P]). edge(a, b(P), [condition(sample(bernoulli(0.5)) =:= 1)]) if member(P, [1, 2]).", "0:1r4 1:1r4 2:1r4 3:1r4"),
        // The second vertex repeats what the first has drawn, though no variable holds it.
        (
            "vertex(a, []). vertex(b, [n := 0]). vertex(c, [x := sample(bernoulli(0.5), s) + n]). vertex(d, [n := 2]).
            edge(a, d, [condition(sample(bernoulli(0.5), s) =:= 1), priority(1)]). edge(a, b, []). edge(a, c, [delay(1)]). edge(c, a, [priority(2)]).",
            "0:1r2 3:1r2",
        ),
        ("coin(X) if sample(bernoulli(0.5), fixed, X). vertex(a, [n := 0 + coin, x := 0]). vertex(b, [x := abs(n - coin)]). edge(a, b, [delay(1)]).", "0:1"),
    ];
    for (facts, expected) in cases {
        let program = load(&format!(
            ":- formalism(event_graph). initial(a). initially(n, 0). initially(x, 0). {facts}"
        ));
        assert_eq!(shares(&automaton(&program, "x")), expected, "{facts}");
        let exact: f64 = automaton(&program, "x")
            .limit()
            .unwrap()
            .into_iter()
            .map(|(value, share)| f64::try_from(value).unwrap() * f64::try_from(share).unwrap())
            .sum();
        let last = |seed| {
            f64::try_from(
                crate::finished(&program, &Frame::new().seed(seed).until(5).unwrap())
                    .value(&"x".into())
                    .unwrap(),
            )
            .unwrap()
        };
        assert!(((0..2000).map(last).sum::<f64>() / 2000.0 - exact).abs() < 0.12, "{facts}");
    }
}

#[test]
fn an_automaton_warns_if_another_order_of_a_tie_could_matter() {
    for (facts, is_race) in [
        ("vertex(b, [x := 1]). vertex(c, [x := 2]).", true),
        (
            "vertex(b, [x := 1]). vertex(c, []). vertex(d, [y(1) := 1]). edge(c, d, [condition(x > 0), delay(1)]).",
            true,
        ),
        ("vertex(b, [x := 1]). vertex(c, []). vertex(d, [y(1) := x]). edge(c, d, []).", true),
        ("vertex(b, []). vertex(c, [x := 1]). cancel(b, c, []).", true),
        ("vertex(b, [x := x + 1]). vertex(c, [x := x - 2]).", false),
        ("vertex(b, [y(1) := 1]). vertex(c, [y(2) := x]).", false),
        ("vertex(b, [x := 1]). vertex(c, []). vertex(d, [y(1) := x]). edge(c, d, [delay(1)]).", false),
    ] {
        let program = load(&format!(
            ":- formalism(event_graph). initial(a). initially(x, 0). initially(y(_), 0). vertex(a, []).
            edge(a, b, [delay(1)]). edge(a, c, [delay(1)]). {facts}"
        ));
        assert_eq!(automaton(&program, "x").warnings().len(), usize::from(is_race), "{facts}");
    }
}
