//! `explore`, `verify` and `why` against brute force on the definition of a history.

use std::collections::BTreeSet;

use dmod::{Algorithm, Calendar, Frame, Program, Term, Verdict};
use fastrand::Rng;

use crate::random_programs::{Event, Features, INITIAL, Model};
use crate::{finished, load};

const UNTIL: i64 = 3;

fn frame() -> Frame {
    Frame::new().until(UNTIL).unwrap()
}

/// Every history, unless there are many.
fn brute_force(model: &Model, most: usize) -> Option<Vec<Vec<Event>>> {
    let (mut open, mut whole) = (vec![vec![INITIAL]], Vec::new());
    while let Some(history) = open.pop().filter(|_| whole.len() <= most) {
        let next = model.next_events(&history, UNTIL);
        open.extend(next.iter().rev().map(|&event| [&history[..], &[event]].concat()));
        whole.extend(next.is_empty().then_some(history));
    }
    (whole.len() <= most).then_some(whole)
}

fn small_models(
    seeds: u64,
    order: bool,
    most: usize,
) -> impl Iterator<Item = (Model, Program, Vec<Vec<Event>>)> {
    let models = (0..seeds).map(move |seed| Model::random(seed, Features { draws: false, order }));
    models.filter_map(move |model| {
        brute_force(&model, most)
            .filter(|all| all.len() > 1)
            .map(|all| (model.clone(), load(&model.text()), all))
    })
}

fn log(events: &[impl ToString]) -> String {
    events.iter().map(|event| event.to_string() + ".\n").collect()
}

fn is_accepted(program: &Program, log: &str, prefix: bool) -> bool {
    program.verify_text(&frame(), log, &Calendar::default(), prefix).unwrap().fault.is_none()
}

#[test]
fn exploration_yields_exactly_the_sound_and_complete_sequences() {
    let mut count = 0;
    for (model, program, expected) in small_models(700, true, 200) {
        for algorithm in [Algorithm::Queued, Algorithm::Naive] {
            let mut found = Vec::new();
            let keep = |history: &[dmod::Event]| {
                found.push(log(history));
                Ok(())
            };
            program.explore(&frame().algorithm(algorithm)).for_each(keep).unwrap();
            assert_eq!(
                found,
                expected.iter().map(|history| log(history)).collect::<Vec<_>>(),
                "{}",
                model.text()
            );
        }
        count += expected.len();
    }
    assert!(count > 2000, "only {count} histories");
}

#[test]
fn reduction_keeps_outcomes_and_verdicts() {
    let (mut saved, parameters) = (0, ["p", "q(0)", "q(1)"].map(|name| name.parse::<Term>().unwrap()));
    for (model, program, all) in small_models(crate::seeds(2500).end, false, 600) {
        let (text, outcomes) = (model.text(), program.explore(&frame()).outcomes(&parameters).unwrap());
        let row = |history: &Vec<Event>| [model.p(history), model.q(0, history), model.q(1, history)];
        let expected: Vec<_> = all
            .iter()
            .map(row)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(|row| row.map(|n| Some(Term::from(n))).to_vec())
            .collect();
        assert_eq!((&outcomes.rows, outcomes.race.is_some()), (&expected, expected.len() > 1), "{text}");
        saved += all.len() - outcomes.extent.histories;

        let mut sometimes: BTreeSet<Event> = all.iter().flatten().copied().collect();
        sometimes.retain(|event| !all[0].contains(event));
        for event in sometimes {
            let (verdict, _) = program.explore(&frame()).reach(&event.to_string().parse().unwrap()).unwrap();
            assert!(
                matches!(verdict, Verdict::Witness(history) if is_accepted(&program, &log(&history), false)),
                "{event}\n{text}"
            );
        }
        for (p, q) in [(0, 1), (1, 1), (2, 0)] {
            let goal = program
                .parse(&format!("not (value(p) == {p} & value(q(1)) == {q} & value(q(0)) == 1)"))
                .unwrap();
            let violates = |history: &Vec<Event>| {
                (1..=history.len()).any(|length| row(&history[..length].to_vec()) == [p, 1, q])
            };
            let (verdict, _) = program.explore(&frame()).always(&goal).unwrap();
            assert_eq!(matches!(verdict, Verdict::Witness(_)), all.iter().any(violates), "{goal}\n{text}");
        }
    }
    assert!(saved > 1000, "reduction left out only {saved} histories");
}

#[test]
fn a_log_is_accepted_exactly_if_it_is_a_history() {
    let rng = &mut Rng::with_seed(0);
    for (model, program, all) in small_models(400, true, 40) {
        for history in &all {
            assert!(is_accepted(&program, &log(history), false), "{history:?}\n{}", model.text());
            let (mut mutated, at, other) =
                (history.clone(), rng.usize(..history.len()), rng.usize(..history.len()));
            match rng.u8(..5) {
                0 => drop(mutated.drain(at..=at)),
                1 => mutated.swap(at, other),
                2 => mutated.insert(at, history[other]),
                3 => mutated[at].time += 1,
                _ => mutated[at].arg = (mutated[at].arg + 1) % 3,
            }
            let expected = [all.contains(&mutated), all.iter().any(|history| history.starts_with(&mutated))];
            assert_eq!(
                [false, true].map(|prefix| is_accepted(&program, &log(&mutated), prefix)),
                expected,
                "{mutated:?}\n{}",
                model.text()
            );
        }
    }
}

#[test]
fn a_wide_tie_is_verified_in_any_order_that_keeps_its_priorities() {
    let program = load(
        "initial(go(0)). go(_) causes a(I, 1) if between(1, 300, I). a(I, T) causes b(I, T) if priority(-1) & I mod 3 =:= 0.",
    );
    let mut order: Vec<usize> = (1..=300).collect();
    Rng::with_seed(1).shuffle(&mut order);
    let steps = order
        .iter()
        .flat_map(|i| [format!("a({i},1)")].into_iter().chain((i % 3 == 0).then(|| format!("b({i},1)"))));
    let mut events: Vec<String> = ["go(0)".to_owned()].into_iter().chain(steps).collect();
    assert!(is_accepted(&program, &log(&events), false));
    let urgent = events.iter().position(|event| event.starts_with('b')).unwrap();
    events.swap(urgent, urgent + 1);
    let audit = program.verify_text(&frame(), &log(&events), &Calendar::default(), false).unwrap();
    assert_eq!(audit.fault.map(|fault| fault.0), Some(urgent + 1));
}

#[test]
fn rewinding_past_many_pending_predictions_loses_none() {
    let program = load(
        "initial(go(0)). go(_) causes late(I, 2 + I / 500) if between(1, 400, I). go(_) causes a(I, 1) if between(1, 4, I).",
    );
    let check = |history: &[dmod::Event]| {
        assert_eq!(history.len(), 405);
        Ok(())
    };
    assert_eq!(program.explore(&frame()).for_each(check).unwrap().histories, 24);
}

#[test]
fn every_event_and_every_absence_has_a_reason() {
    for (model, program, all) in small_models(120, true, 40) {
        let mut simulation = finished(&program, &frame());
        for (kind, arg) in (0..4).flat_map(|kind| (0..3).map(move |arg| (kind, arg))) {
            let event = Event { kind, arg, time: 2 };
            let explanation = simulation.why(&event.to_string().parse().unwrap()).unwrap();
            assert_eq!(explanation.occurred, all[0].contains(&event));
            let text = explanation.to_string();
            assert!(
                !explanation.reason.because.is_empty() && !text.contains("pending") && !text.contains('$'),
                "{text}\n{}",
                model.text()
            );
        }
    }
}
