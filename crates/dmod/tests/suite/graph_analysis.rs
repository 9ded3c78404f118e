//! Expansion, reduction and equivalence of random event graphs, with exploration as the judge.

use std::collections::BTreeSet;

use dmod::{Equivalence, Frame, Program, StopReason, Term};
use fastrand::Rng;

use crate::random_graphs::{Features, graph, random_facts};
use crate::{finished, load, seeds};

fn variables() -> [Term; 3] {
    ["va", "vb", "vc"].map(Term::from)
}

/// The values that can hold at some times, unless they take long to find.
fn behaviours(program: &Program) -> Option<Vec<Vec<Vec<Option<Term>>>>> {
    let outcomes = |until: f64| {
        program.explore(&Frame::new().until(until).unwrap()).max_steps(1500).outcomes(&variables()).unwrap()
    };
    [0.0, 0.3, 0.6, 1.0, 2.0, 3.0]
        .into_iter()
        .map(outcomes)
        .map(|found| found.extent.cut.is_none().then_some(found.rows))
        .collect()
}

/// The measure of the default run, if there is one. A run that ends has no time limit, so that its end counts.
fn measured(program: &Program) -> Option<String> {
    let has_ended = program.simulation(&Frame::new().max_events(500)).run().unwrap() == StopReason::Complete;
    let frame = if has_ended { Frame::new() } else { Frame::new().until(4).unwrap() };
    Some(program.experiment(&frame).replications(1).jobs(1).run().ok()?.to_string())
}

/// Such a graph takes long to compare.
fn explodes(program: &Program) -> bool {
    finished(program, &Frame::new().max_events(300)).pending().unwrap().len() > 12
}

fn has_one_history(program: &Program) -> bool {
    program.explore(&Frame::new().max_events(500)).max_histories(2).count().unwrap().histories == 1
}

#[test]
fn expansion_and_reduction_keep_the_behaviours() {
    let mut rules = BTreeSet::new();
    for seed in seeds(700) {
        let facts = random_facts(seed, Features::random(seed));
        let program = graph(&facts);
        let Some(expected) = behaviours(&program) else { continue };
        let (expanded, reduced) = (program.expand_graph().unwrap(), program.reduce_graph().unwrap());
        for text in [&expanded, &reduced] {
            assert!(behaviours(&load(text)).is_none_or(|found| found == expected), "{facts:#?}\n{text}");
        }
        let run = |program: &Program| {
            let mut simulation = program.simulation(&Frame::new().until(4).unwrap());
            simulation.watch(&variables()).unwrap().map(Result::unwrap).collect::<Vec<_>>()
        };
        assert_eq!(run(&load(&expanded)), run(&program), "{facts:#?}\n{expanded}");
        assert_eq!(measured(&load(&expanded)), measured(&program), "{facts:#?}\n{expanded}");
        if has_one_history(&program) {
            assert_eq!(measured(&load(&reduced)), measured(&program), "{facts:#?}\n{reduced}");
        }
        let is_elementary =
            |line: &str| line.matches(":=").count() <= 1 && !line.contains(" & ") && !line.contains(" or ");
        assert!(
            expanded.contains("a measure")
                || expanded.lines().all(|line| is_elementary(line) || line.starts_with("measure")),
            "{expanded}"
        );
        rules.extend(reduced.lines().filter_map(|line| Some(line.split_once("by rule ")?.1.to_owned())));
    }
    assert_eq!(Vec::from_iter(rules), ["4(a)", "4(b)", "4(c)", "5"]);
}

#[test]
fn copies_and_expansions_are_equivalent() {
    for seed in seeds(300) {
        let features = Features::random(seed);
        let (facts, mut rng) = (random_facts(seed, features), Rng::with_seed(seed));
        let program = graph(&facts);
        let respelt =
            |fact: &String| fact.replace("(va + 1)", "(1 + va)").replace("v1", "one").replace("vb", "right");
        let mut copy: Vec<String> = facts.iter().map(respelt).collect();
        if !features.only_next {
            rng.shuffle(&mut copy);
        }
        for other in [graph(&copy), load(&program.expand_graph().unwrap())] {
            let verdict = program.equivalence(&other, &[]).unwrap();
            assert!(
                matches!(verdict, Equivalence::Equivalent { .. }),
                "{facts:#?}\n{}\n{verdict}",
                other.listing()
            );
        }
    }
}

/// Graphs that differ in one respect. Most of the respects are laws that hold only for some values.
fn variants(facts: &[String]) -> Vec<Vec<String>> {
    let replacements = [
        ("delay(1)", "delay(2)"),
        ("priority(0)", "priority(5)"),
        ("va > 0", "va >= 0"),
        ("mod 4", "mod 2"),
        ("vc + 0.2 + 0.3", "vc + (0.2 + 0.3)"),
        ("vc + va - va", "vc"),
        ("not limit(va) > 0", "limit(va) =< 0"),
        ("not (limit(vb) == 2 & va < 2)", "limit(vb) \\== 2 or va >= 2"),
        ("condition(true)", "condition(0 * limit(va) =:= 0)"),
        (":- exact_decimals", ":- true"),
        ("va + 4 * vb", "va"),
    ];
    let replaced =
        |(old, new): (&str, &str)| facts.iter().map(|fact| fact.replace(old, new)).collect::<Vec<_>>();
    let mut variants: Vec<Vec<String>> = replacements.into_iter().map(replaced).collect();
    if let Some(first) = facts.iter().position(|fact| fact.ends_with("delay(3)])")) {
        variants.push(facts.to_vec());
        variants.last_mut().unwrap().swap(first, first + 1);
    }
    let lacks_function = |variant: &[String]| {
        variant.concat().contains("limit(va)") && !variant.concat().contains("limit(1, 1)")
    };
    variants.retain(|variant| variant != facts && !lacks_function(variant));
    variants
}

#[test]
fn a_verdict_is_borne_out_by_the_behaviours() {
    let (mut equivalent, mut different) = (0, 0);
    for seed in seeds(200) {
        let facts = random_facts(seed, Features::random(seed));
        let program = graph(&facts);
        let Some(ours) = behaviours(&program).filter(|_| !explodes(&program)) else { continue };
        for variant in variants(&facts) {
            let other = graph(&variant);
            let Some(theirs) = behaviours(&other).filter(|_| !explodes(&other)) else { continue };
            if ours != theirs {
                let verdict =
                    program.equivalence(&other, &variables().map(|name| (name.clone(), name))).unwrap();
                assert!(!matches!(verdict, Equivalence::Equivalent { .. }), "{facts:#?}\n{variant:#?}");
                different += usize::from(matches!(verdict, Equivalence::Different(_)));
            } else if has_one_history(&program)
                && matches!(program.equivalence(&other, &[]).unwrap(), Equivalence::Equivalent { .. })
            {
                assert_eq!(measured(&other), measured(&program), "{facts:#?}\n{variant:#?}");
                equivalent += 1;
            }
        }
    }
    assert!(
        different >= 30 && equivalent >= 3,
        "only {different} pairs were told apart, and {equivalent} matched"
    );
}

#[test]
fn laws_are_used_only_where_they_hold() {
    let guarded = |declarations: &str, condition: &str| {
        load(&format!(
            ":- formalism(event_graph). initial(a). initially(alarm, 0). limit(1, 10). {declarations}.
            vertex(a, []). vertex(b, [alarm := 1]). edge(a, b, [condition({condition})])."
        ))
    };
    for (declarations, a, b, expected) in [
        ("initially(y, 1)", "y + 2 + 3 > 6", "y + (2 + 3) > 6", "equivalent"),
        ("initially(y, 1r10)", "y + 1r5 > 1", "1 < 1r5 + y", "equivalent"),
        ("initially(y, 0.1)", "not y + 0.2 > 0.6", "0.6 >= 0.2 + y", "equivalent"),
        ("initially(y, 0.1)", "y + 0.2 + 0.3 > 0.6", "y + (0.2 + 0.3) > 0.6", "different"),
        ("initially(y, 1.0e16)", "y + 1 > y", "y - y + 1 > 0", "different"),
        ("initially(y, 7)", "not limit(y) > 0", "limit(y) =< 0", "different"),
        ("initially(y, 7)", "floor(limit(y)) - floor(limit(y)) =:= 0", "0 =:= 0", "different"),
        ("initially(y, 1.5NaN)", "not y > 0", "y =< 0", "different"),
        ("initially(y, [1, 2])", "not (member(Z, y) & Z == 3)", "not member(Z, y) or Z == 3", "different"),
    ] {
        let verdict =
            guarded(declarations, a).equivalence(&guarded(declarations, b), &[]).unwrap().to_string();
        assert!(verdict.starts_with(expected), "{a} against {b}: {verdict}");
    }
    let [plain, exact] = ["", ". :- exact_decimals"]
        .map(|flag| guarded(&format!("initially(y, 1){flag}"), "y / 49 * 49 >= 1"));
    assert!(matches!(plain.equivalence(&exact, &[]).unwrap(), Equivalence::Different(_)));
}

#[test]
fn delays_are_added_only_where_that_is_exact() {
    let text = ":- formalism(event_graph). initial(a). initially(x, 0).
        vertex(a, []). vertex(z, [x := 1]). vertex(b, []). vertex(c, [x := x + 1]). vertex(d, [x := x * 2]).
        edge(a, z, [delay(0.1)]). edge(z, b, [delay(0.2)]). edge(b, c, [delay(0.3)]). edge(a, d, [delay(0.6)]).";
    assert!(load(text).reduce_graph().unwrap().contains("vertex(b"));
    assert!(
        load(&format!("{text} :- exact_decimals."))
            .reduce_graph()
            .unwrap()
            .contains("edge(z, c, [delay(1r2)])")
    );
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
