//! Models of processes.

mod chance;
mod direct;
mod explaining;
mod habits;
mod mistakes;
pub mod random;
mod report;
mod results;
mod steps;

use dmod::{Algorithm, Calendar, Error, Frame, Program, Verdict};

use crate::{answers, finished, load, seeds};

fn model(text: &str) -> Program {
    load(&format!(":- formalism(processes).\n{text}"))
}

#[test]
fn random_models_do_what_a_direct_simulator_does() {
    let mut compared = 0;
    for seed in seeds(300) {
        let model = random::model(seed);
        let text = model.to_string();
        match direct::run(&model) {
            Ok(trajectory) => {
                trajectory.assert_followed_by(&text, &Frame::new(), &direct::watched());
                compared += 1;
            }
            Err(time) => match load(&text).simulation(&Frame::new()).run() {
                Err(Error::Run(error)) => {
                    let message = error.message();
                    assert!(
                        message.contains("releases") && message.ends_with(&format!("at time {time}")),
                        "{error}\n{text}"
                    );
                }
                other => panic!("{other:?}\n{text}"),
            },
        }
    }
    assert!(compared > seeds(300).end * 9 / 10);
}

#[test]
fn both_algorithms_give_random_models_one_history_with_the_same_causes() {
    for seed in seeds(150) {
        let program = load(&random::model(seed).to_string());
        let [queued, naive] = [Algorithm::Queued, Algorithm::Naive].map(|algorithm| {
            let mut simulation = program.simulation(&Frame::new().algorithm(algorithm).max_events(90));
            simulation.events().map(|event| event.map_err(|error| error.to_string())).collect::<Vec<_>>()
        });
        assert_eq!(queued, naive, "{}", random::model(seed));
    }
}

#[test]
fn no_unit_and_no_item_is_lost_or_made() {
    let tallies = "
        aggregate_all(count, occurred(stored(_, shelf, _, _)), _Put),
        aggregate_all(sum(_N), (occurred(took(_, shelf, _Got, _)), ( is_list(_Got) -> length(_Got, _N) ; _N = 1 )), _Taken),
        _Put - _Taken =:= value(level(shelf)), length(value(items(shelf))) =:= value(level(shelf)),
        aggregate_all(sum(_X), occurred(stored(_, tank, _X, _)), _In), aggregate_all(sum(_X), occurred(took(_, tank, _X, _)), _Out),
        2 + _In - _Out =:= value(level(tank)),
        (   occurred(starts(_Who, _)), \\+ occurred(ends(_Who, _)) -> true
        ;   forall(member(_R, [r, p, q]), value(busy(_R)) + value(queued(_R)) =:= 0)
        )";
    for model in seeds(300).map(random::model).filter(|model| direct::run(model).is_ok()) {
        assert_eq!(
            answers(&mut finished(&load(&model.to_string()), &Frame::new()), tallies),
            "true",
            "{model}"
        );
    }
}

#[test]
fn every_history_that_explore_finds_in_a_random_model_is_verified() {
    let mut checked = 0;
    for text in seeds(40).map(|seed| random::model(seed).to_string()) {
        let program = load(&text);
        let frame = Frame::new().until(2).unwrap();
        let explored = program.explore(&frame).max_histories(12).for_each(|history| {
            let log: String = history.iter().map(|event| format!("{}.\n", event.term())).collect();
            let audit = program.verify_text(&frame, &log, &Calendar::default(), false)?;
            assert!(audit.fault.is_none(), "{:?}\n{log}\n{text}", audit.fault);
            checked += 1;
            Ok(())
        });
        assert!(explored.is_ok_and(|extent| extent.histories > 0), "{text}");
    }
    assert!(checked > 200);
}

#[test]
fn only_turns_and_guards_tie() {
    let count = |text: &str, rows: &str| {
        let program = model(text);
        let input = dmod::Input::from_text(&program, rows, &Calendar::default()).unwrap();
        program.explore(&Frame::new().input(input)).count().unwrap().histories
    };
    let busy = "initially(x, 0). initially(y, 0). resource(r, 2). preemptive(r). calendar(x, [1:1], inf). calendar(y, [1:1], inf).
        low(T) does wait(T), use(r, 9, 5).  high does wait(1), x := 2, emit(go), use(r:2, 1 / 4).";
    assert_eq!(count(&format!("{busy} initial(high)."), "a(1). b(1). c(1)."), 1);
    assert_eq!(count(busy, "low(0, 0). high(0.5)."), 1);
    assert_eq!(count("initial(a). initial(a). initial(a). a does emit(one), emit(two).", ""), 6);
    assert_eq!(count("a(T) does ( wait(9) within T -> true ).", "a(2, 0). a(1, 1)."), 2);
}

#[test]
fn a_race_for_the_last_unit_is_found() {
    let program = model(
        "resource(seat, 1). initially(seated, nobody). initial(rider(ann)). initial(rider(bob)).
         rider(Who) does ( seize(seat) within 0 -> seated := Who, wait(5) ).",
    );
    let (verdict, _) =
        program.explore(&Frame::new()).always(&program.parse("seated \\== bob").unwrap()).unwrap();
    assert!(matches!(verdict, Verdict::Witness(_)));
    let (verdict, _) =
        program.explore(&Frame::new()).always(&program.parse("busy(seat) =< 1").unwrap()).unwrap();
    assert!(matches!(verdict, Verdict::NoWitness));
}
