//! Expansion, reduction and equivalence of random event graphs, with exploration as the judge.

use std::collections::BTreeSet;

use dmod::{Equivalence, Frame, Program, Term};
use fastrand::Rng;

use crate::load;

/// The facts of a graph whose vertices `v0`, `v1`, ... have the parameter `X` if their number is odd.
fn random_facts(seed: u64) -> Vec<String> {
    let rng = &mut Rng::with_seed(seed);
    let count = rng.usize(3..6);
    let pick = |rng: &mut Rng, choices: &[&str], vertex: usize| {
        choices[rng.usize(..choices.len())].replace('X', if vertex % 2 == 1 { "X" } else { "1" })
    };
    let named = |vertex: usize, argument: &str| {
        if vertex % 2 == 1 { format!("v{vertex}({argument})") } else { format!("v{vertex}") }
    };
    let mut facts: Vec<String> =
        ["initial(v0)", "initially(va, 0)", "initially(vb, 1)"].map(str::to_owned).into();
    for vertex in 0..count {
        let changes = ["va := (va + 1) mod 3", "vb := (va + 2 * vb + X) mod 4", "va := vb", "vb := X"];
        let changes: Vec<String> = (0..rng.usize(..3)).map(|_| pick(rng, &changes, vertex)).collect();
        facts.push(format!("vertex({}, [{}])", named(vertex, "X"), changes.join(", ")));
    }
    for index in 1..count + rng.usize(..3) {
        let (from, to) = if index < count {
            (rng.usize(index.saturating_sub(2)..index), index)
        } else {
            (rng.usize(..count), rng.usize(..count))
        };
        let conditions = [
            "true",
            "true",
            "true",
            "true",
            "va > 0",
            "va < 2 & vb =\\= X",
            "va =:= 1 or not vb > 1",
            "not (va > X & vb < 2) & vb < 3",
        ];
        let (condition, attribute) =
            (pick(rng, &conditions, from), pick(rng, &["0", "X", "va", "vb mod 2"], from));
        let (delay, priority) = (
            rng.usize(..4).saturating_sub(1).max(usize::from(to <= from)),
            rng.i32(..3).rem_euclid(3) - to as i32 / 2,
        );
        facts.push(match index >= count && rng.u8(..3) == 0 {
            true => format!("cancel({}, {}, [condition({condition})])", named(from, "X"), named(to, "_")),
            false => format!(
                "edge({}, {}, [condition({condition}), delay({delay}), priority({priority})])",
                named(from, "X"),
                named(to, &attribute)
            ),
        });
    }
    facts
}

fn graph(facts: &[String]) -> Program {
    load(&format!(":- formalism(event_graph).\n{}.", facts.join(".\n")))
}

/// The values that can hold at the end of each instant, unless they take long to find.
fn behaviours(program: &Program) -> Option<Vec<Vec<Vec<Option<Term>>>>> {
    let outcomes = |until: i64| {
        program
            .explore(&Frame::new().until(until).unwrap())
            .max_steps(1500)
            .outcomes(&["va".into(), "vb".into()])
            .unwrap()
    };
    (0..4).map(outcomes).map(|found| found.extent.cut.is_none().then_some(found.rows)).collect()
}

#[test]
fn expansion_and_reduction_keep_the_behaviours() {
    let mut rules = BTreeSet::new();
    for seed in 0..std::env::var("DMOD_SEEDS").map_or(250, |seeds| seeds.parse().unwrap()) {
        let facts = random_facts(seed);
        let program = graph(&facts);
        let (Some(expected), expanded, reduced) =
            (behaviours(&program), program.expand_graph().unwrap(), program.reduce_graph().unwrap())
        else {
            continue;
        };
        for text in [&expanded, &reduced] {
            assert!(behaviours(&load(text)).is_none_or(|found| found == expected), "{facts:#?}\n{text}");
        }
        let run = |program: &Program| {
            let mut simulation = program.simulation(&Frame::new().until(4).unwrap());
            simulation.watch(&["va".into(), "vb".into()]).unwrap().map(Result::unwrap).collect::<Vec<_>>()
        };
        assert_eq!(run(&load(&expanded)), run(&program), "{facts:#?}\n{expanded}");
        assert!(
            expanded.lines().all(|line| line.matches(":=").count() <= 1
                && !line.contains(" & ")
                && !line.contains(" or ")),
            "{expanded}"
        );
        rules.extend(reduced.lines().filter_map(|line| Some(line.split_once("by rule ")?.1.to_owned())));
    }
    assert_eq!(Vec::from_iter(rules), ["4(a)", "4(b)", "4(c)", "5"]);
}

#[test]
fn copies_are_equivalent_and_models_that_behave_differently_never_are() {
    let mut different = 0;
    for seed in 0..200 {
        let (facts, mut rng) = (random_facts(seed), Rng::with_seed(seed));
        let program = graph(&facts);
        let mut copy: Vec<String> = facts
            .iter()
            .map(|fact| fact.replace("va", "left").replace("v1", "one").replace("left + 1", "1 + left"))
            .collect();
        rng.shuffle(&mut copy);
        for other in [graph(&copy), load(&program.expand_graph().unwrap())] {
            assert!(
                matches!(program.equivalence(&other, &[]).unwrap(), Equivalence::Equivalent { .. }),
                "{facts:#?}"
            );
        }
        let (mut mutated, at) = (facts.clone(), rng.usize(3..facts.len()));
        let (old, new) = [
            ("delay(1)", "delay(2)"),
            ("priority(0)", "priority(5)"),
            ("va > 0", "va >= 0"),
            ("mod 4", "mod 2"),
            ("+ 1", "+ 2"),
        ][rng.usize(..5)];
        mutated[at..].iter_mut().for_each(|fact| *fact = fact.replace(old, new));
        let (other, on) = (graph(&mutated), ["va", "vb"].map(|name| (name.into(), name.into())));
        if let Some((ours, theirs)) =
            behaviours(&program).zip(behaviours(&other)).filter(|(ours, theirs)| ours != theirs)
        {
            let verdict = program.equivalence(&other, &on).unwrap();
            assert!(
                !matches!(verdict, Equivalence::Equivalent { .. }),
                "{facts:#?}\n{mutated:#?}\n{ours:?}\n{theirs:?}"
            );
            different += usize::from(matches!(verdict, Equivalence::Different(_)));
        }
    }
    assert!(different >= 10, "only {different} pairs were told apart");
}

#[test]
fn another_default_order_of_a_race_is_no_difference() {
    let race = |edges: &str| {
        load(&format!(
            ":- formalism(event_graph). initial(s). initially(x, 0). vertex(s, []). vertex(a, [x := 1]). vertex(b, [x := 2]). {edges}"
        ))
    };
    let verdict = race("edge(s, a, []). edge(s, b, []).")
        .equivalence(&race("edge(s, b, []). edge(s, a, [condition(x < 7)])."), &[])
        .unwrap();
    assert!(matches!(verdict, Equivalence::Unknown(_)), "{verdict}");
}

#[test]
fn graphs_whose_vertices_all_look_alike_are_matched_or_told_apart() {
    // A hub schedules every vertex, and the vertices stand in rings of these sizes.
    let rings = |sizes: &[usize], seed: u64| {
        let mut facts = vec!["initial(hub). initially(x, 0). vertex(hub, []).".to_owned()];
        for (ring, &size) in sizes.iter().enumerate() {
            facts.extend((0..size).map(|place| {
                let [own, next] = [place, (place + 1) % size].map(|place| format!("v{ring}_{place}"));
                format!("vertex({own}, [x := sample(uniform(0, 1))]). edge(hub, {own}, [delay(1)]). edge({own}, {next}, [delay(1)]).")
            }));
        }
        Rng::with_seed(seed).shuffle(&mut facts);
        load(&format!(":- formalism(event_graph). {}", facts.join("\n")))
    };
    let verdict = |a: &[usize], b: &[usize]| rings(a, 1).equivalence(&rings(b, 2), &[]).unwrap().to_string();
    assert!(verdict(&[1; 2000], &[1; 2000]).starts_with("equivalent"));
    assert!(verdict(&[3, 3, 6, 4], &[6, 3, 4, 3]).starts_with("equivalent"));
    assert!(verdict(&[3, 3], &[6]).starts_with("unknown\nthe expansions are not isomorphic"));
}
