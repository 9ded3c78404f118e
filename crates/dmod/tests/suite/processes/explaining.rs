//! What `why` says of entities.

use dmod::{Frame, Simulation};

use super::{direct, model, random};
use crate::{answers, finished, load, seeds};

fn why(simulation: &mut Simulation, question: &str) -> String {
    let question = simulation.program().parse(question).unwrap();
    match simulation.program().parameter_in(&question) {
        Some(parameter) => simulation.why_value(&parameter, None).unwrap().to_string(),
        None => simulation.why(&question).unwrap().to_string(),
    }
}

/// How many a list of names stands for, as in `waiting: a, b, c and 2 more`.
fn count_of(role: &str, answer: &str) -> usize {
    let Some((_, rest)) = answer.lines().nth(1).and_then(|line| line.split_once(role)) else { return 0 };
    let list = rest.split(';').next().unwrap();
    let more = list.strip_suffix(" more").map(|list| list.rsplit(' ').next().unwrap().parse().unwrap());
    list.matches(':').count() + more.unwrap_or(0)
}

#[test]
fn those_who_are_said_to_wait_or_hold_are_those_that_the_queues_count() {
    for model in seeds(60).map(random::model).filter(|model| direct::run(model).is_ok()) {
        let mut simulation = load(&model.to_string()).simulation(&Frame::new());
        for time in 0..random::UNTIL {
            simulation.step_until(time).unwrap();
            for place in ["r", "p", "q", "shelf", "inlet(shelf)", "tank"] {
                let said = count_of("waiting: ", &why(&mut simulation, &format!("value(queued({place}))")));
                let counted = answers(&mut simulation, &format!("N = value(queued({place}))"));
                assert_eq!(format!("N = {said}"), counted, "{place} at {time}\n{model}");
            }
            for resource in random::RESOURCES {
                let holders =
                    count_of("holding: ", &why(&mut simulation, &format!("value(busy({resource}))")));
                let goal =
                    format!("_N = value(busy({resource})), _N >= {holders}, sign(_N) =:= sign({holders})");
                assert_eq!(answers(&mut simulation, &goal), "true", "{resource} at {time}\n{model}");
            }
        }
    }
}

#[test]
fn no_answer_shows_the_translation() {
    for model in seeds(100).map(random::model).filter(|model| direct::run(model).is_ok()) {
        let mut simulation = finished(&load(&model.to_string()), &Frame::new());
        for entity in ["p0:1", "p1:2", "p2:1"] {
            let events = ["gets(#, p, _)", "ends(#, _)", "took(#, _, _, _)", "interrupted(#, _, _, _)", "#"];
            for question in events.map(|event| event.replace('#', entity)) {
                let answer = why(&mut simulation, &question);
                let leaks = ["aux_", "entity_", "library", "_guard(", "[text:1]"];
                assert!(!leaks.iter().any(|leak| answer.contains(leak)), "{answer}\n{model}");
            }
        }
    }
}

#[test]
fn a_story_splits_a_stay_into_waiting_and_working() {
    let text =
        "resource(desk, 1). source(visitor, [every(1), limit(3)]). visitor does use(desk, 5), wait(2).";
    let story = why(&mut finished(&model(text), &Frame::new()), "visitor:3");
    let lines: Vec<&str> = story.lines().map(|line| line.split("  [").next().unwrap().trim()).collect();
    assert_eq!(
        lines,
        [
            "visitor:3 was there for 15, from 3 to 18: 8 waiting, 7 working",
            "from 3 to 11 it waited 8 for desk",
            "desk, with 1 unit, was held by visitor:2 and visitor:1",
            "ahead of it went visitor:2, having asked earlier",
            "#19 releases(visitor:2, desk, 11) ended the wait",
            "from 11 to 16 it worked 5, holding desk",
            "from 16 to 18 it worked 2",
        ]
    );
}

#[test]
fn an_open_wait_counts_up_to_where_the_run_was_stopped() {
    let program = model("resource(r, 1). initial(a). initial(b). a does use(r, 100). b does use(r, 1).");
    let mut simulation = program.simulation(&Frame::new());
    simulation.step_until(50).unwrap();
    assert!(why(&mut simulation, "b:1").contains("since 0 it has waited 50 for r"));
    assert!(why(&mut finished(&program, &Frame::new().until(7).unwrap()), "b:1").contains("waited 7 for r"));
}

#[test]
fn the_true_hindrance_is_named() {
    let urgent = "initial(a). initial(b). a does use(r, 5, 5). b does wait(1), use(r:N, 1, 1).";
    let stocks = "store(s, 5). container(c, 10, 5). initial(a). initial(b). initial(d). initial(e).
        a does take(c, 8). b does take(c, 1). d does take(s, blue). e does put(s, red).";
    let cases = [
        (
            format!("resource(r, 1). {}", urgent.replace('N', "1")),
            "preempted(a:1, r, _)",
            "r is not preemptive",
        ),
        (
            format!(
                "resource(r, 2). preemptive(r). initial(z). z does use(r, 9, 0). {}",
                urgent.replace('N', "2")
            ),
            "preempted(a:1, r, _)",
            "b:1 was more urgent",
        ),
        (
            format!(
                "resource(r, 1). calendar(capacity(r), [0:1, 2:0, 20:1], inf). {}",
                urgent.replace('N', "1")
            ),
            "b:1",
            "its capacity fell to 0",
        ),
        (stocks.to_owned(), "b:1", "it stood behind #3 takes(a:1, c, 8, 0)"),
        (stocks.to_owned(), "d:1", "now has [red]"),
        (stocks.to_owned(), "a(1)", "such as `a:1`"),
    ];
    for (text, question, reason) in cases {
        let answer = why(&mut finished(&model(&text), &Frame::new()), question);
        assert!(answer.contains(reason), "{answer}");
    }
}

#[test]
fn a_unit_that_is_given_back_during_a_wait_is_not_said_to_be_held_throughout() {
    let program = load(
        ":- use_module(library(resources)). resource(r, 1). store(s, 1). initial(requests(bob, r, 0)).
         gets(bob, r, _, T) causes takes(bob, s, T + 1). gets(bob, r, _, T) causes releases(bob, r, T + 2).
         gets(bob, r, _, T) causes puts(x, s, i, T + 10).",
    );
    assert!(why(&mut finished(&program, &Frame::new()), "bob").contains("waited 9 for s, holding r until 2"));
}
