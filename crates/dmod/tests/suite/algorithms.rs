//! Both algorithms against each other, and against the definition of a history.

use dmod::{Algorithm, Frame, Term};

use crate::random_programs::{Features, INITIAL, Model};
use crate::{finished, history, load};

const UNTIL: i64 = 5;

fn frame() -> Frame {
    Frame::new().until(UNTIL).unwrap()
}

#[test]
fn each_event_is_the_first_most_urgent_candidate_and_none_is_left() {
    let mut events = 0;
    for seed in 0..2000 {
        let model = Model::random(seed, Features { draws: false, order: true });
        let mut expected = vec![INITIAL];
        while let Some(&next) = model.next_events(&expected, UNTIL).first() {
            expected.push(next);
        }
        events += expected.len();
        let (program, expected) =
            (load(&model.text()), expected.iter().map(ToString::to_string).collect::<Vec<_>>());
        for frame in [frame(), frame().forget_history(), frame().algorithm(Algorithm::Naive)] {
            assert_eq!(history(&program, &frame), expected, "seed {seed}, {frame:?}\n{}", model.text());
        }
    }
    assert!(events > 10_000, "the programs are too dull: {events} events");
}

#[test]
fn algorithms_and_the_compiled_form_agree_on_events_causes_and_values() {
    for seed in 0..400 {
        let text = Model::random(seed, Features { draws: true, order: seed % 2 == 0 }).text();
        let (program, frame) = (load(&text), Frame::new().until(12).unwrap().max_events(70).seed(seed));
        let trace = |program: &dmod::Program, frame: &Frame| {
            let events: Vec<_> = program.simulation(frame).events().map(Result::unwrap).collect();
            let watched = ["p", "q(0)", "q(1)"].map(|name| name.parse::<Term>().unwrap());
            (
                events,
                program.simulation(frame).watch(&watched).unwrap().map(Result::unwrap).collect::<Vec<_>>(),
            )
        };
        let expected = trace(&program, &frame.clone().algorithm(Algorithm::Naive));
        assert_eq!(trace(&program, &frame), expected, "seed {seed}\n{text}");
        assert_eq!(
            trace(&program, &frame.clone().forget_history()),
            expected,
            "seed {seed}, forgetting\n{text}"
        );
        assert_eq!(trace(&load(&program.listing()), &frame), expected, "seed {seed}, compiled\n{text}");
    }
}

#[test]
fn forgetting_changes_no_long_run() {
    let mut forgetful = 0;
    for seed in 0..60 {
        let program = load(&Model::random(seed, Features { draws: true, order: false }).text());
        let frame = Frame::new().max_events(2500);
        assert_eq!(
            history(&program, &frame.clone().forget_history()),
            history(&program, &frame),
            "seed {seed}"
        );
        forgetful += usize::from(finished(&program, &frame.forget_history()).event(0).is_none());
    }
    assert!(forgetful >= 15, "only {forgetful} runs forgot anything");
}

#[test]
fn values_on_any_list_follow_their_definition() {
    for seed in 0..60 {
        let model = Model::random(seed, Features { draws: false, order: true });
        let mut simulation = finished(&load(&model.text()), &frame());
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut events = vec![INITIAL];
        while let Some(&next) = model.next_events(&events, UNTIL).first().filter(|_| rng.u8(..12) > 0) {
            events.push(next);
        }
        for shuffled in [false, true] {
            if shuffled {
                rng.shuffle(&mut events);
            }
            let list = events.iter().map(ToString::to_string).collect::<Vec<_>>().join(",");
            let found =
                crate::answers(&mut simulation, &format!("value(p, P, [{list}]), value(q(1), Q, [{list}])"));
            assert_eq!(
                found,
                format!("P = {}, Q = {}", model.p(&events), model.q(1, &events)),
                "seed {seed}"
            );
        }
    }
}

fn both(text: &str) -> String {
    let program = load(text);
    let queued = history(&program, &Frame::new());
    assert_eq!(queued, history(&program, &Frame::new().algorithm(Algorithm::Naive)), "{text}");
    queued.join(" ")
}

#[test]
fn time_stamps_and_priorities_are_compared_exactly() {
    let near = "initial(s(0)). s(0) causes F if member(F, [a(9007199254740993), b(9007199254740992.0), c(9007199254740992), b(9007199254740992), d(1r3), e(0.3333333333333333)]).";
    assert_eq!(
        both(near),
        "s(0) e(0.3333333333333333) d(1r3) b(9007199254740992.0) c(9007199254740992) a(9007199254740993)"
    );
    let priorities =
        "initial(s(0)). s(0) causes a(P, 1) if member(P, [16777217, 16777216, 0.1, 1r10]) & priority(P).";
    assert_eq!(both(priorities), "s(0) a(1r10,1) a(0.1,1) a(16777216,1) a(16777217,1)");
    assert_eq!(
        both(":- exact_decimals. initial(s(0)). s(0) causes a(0.1 + 0.2). s(0) causes a(3/10)."),
        "s(0) a(3r10)"
    );
}

#[test]
fn a_bad_time_stamp_counts_only_if_its_test_succeeds() {
    let text = "initial(s(0)). causality_predicted(s(0), _, a(1/0)). causality_predicted(s(0), _, b(1)). prediction_unfalsified(_, _, b(_), _).";
    assert_eq!(both(text), "s(0) b(1)");
}

#[test]
fn a_change_may_be_defined_by_the_state_after_its_event() {
    let text = "initial(s(0)). initially(a, 1). initially(twice, 2).
        changes(s(_), _, a, 5).
        changes(E, HE, twice, V) if value(a, A, HE*[E]) & V is 2 * A.
        s(0) causes shows(value(twice), 1).";
    assert_eq!(both(text), "s(0) shows(10,1)");
}

#[test]
fn parameters_are_enumerated_in_standard_order_and_new_ones_wake_a_waiter() {
    let text =
        "initial(s(0)). initially(level(b), 0). initially(level(_), 9). initially(cost(N), C) if C is 2 * N.
        s(0) causes F if member(F, [fills(c, 1), fills(a, 2)]).
        fills(Tank, T) sets level(Tank) = T.
        s(0) causes three(All, _) when findall(P = V, value(P) = V, All) & All = [_, _, _].";
    assert_eq!(both(text), "s(0) fills(c,1) fills(a,2) three([level(a)=2,level(b)=0,level(c)=1],2)");
}

#[test]
fn cached_recursion_on_a_long_history_is_linear() {
    let program = load(
        "initial(tick(0, 0)). :- cache(total/2). total([], 0). total(HE*[tick(N, _)], S) if S is total(HE) + N.
         causal_connection(E, HE, tick(N, T+1), _) if E = tick(_, T) & N is total(HE*[E]) mod 7 + 1.",
    );
    assert_eq!(finished(&program, &Frame::new().max_events(200_000)).len(), 200_000);
}
