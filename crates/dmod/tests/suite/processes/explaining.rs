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
