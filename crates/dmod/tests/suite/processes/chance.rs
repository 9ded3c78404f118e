//! Draws in processes, and queueing theory.

use std::collections::HashSet;

use dmod::{Frame, Program, Results, Term};

use super::model;
use crate::finished;

fn draws(program: &Program) -> Vec<Term> {
    finished(program, &Frame::new()).value(&"drawn".into()).unwrap().try_into().unwrap()
}

#[test]
fn no_two_passes_get_one_draw() {
    let cases = [
        "initial(p) if between(1, 6, _). p does keep(sample(uniform(0, 1))).",
        "initial(p). p does forall(between(1, 3, _), ( keep(sample(uniform(0, 1))), keep(sample(uniform(0, 1))) )).",
        "initial(p(6)). p(N) does ( N > 0 -> keep(sample(uniform(0, 1))), p(N - 1) ).",
        "initial(p). p does findall(X, ( between(1, 6, _), X = sample(uniform(0, 1)) ), Xs), drawn := Xs.",
        "initial(p). p does forall(( between(1, 6, _), X = sample(uniform(0, 1)) ), keep(X)).",
        "initial(p). p does forall(between(1, 6, _), ( X = sample(uniform(0, 1)), keep(X), fail -> true )).",
        "initial(p). p does forall(between(1, 6, _), ( ( X = sample(uniform(1, 2)), keep(X), wait(X) ) within 0.5 -> true )).",
        "initial(p). time(uniform(1, 2)). p does time(D), forall(between(1, 6, _), ( T = clock, wait(D), keep(clock - T) )).",
        "initial(keep(sample(uniform(0, 1)))) if between(1, 6, _).",
        "source(keep(sample(uniform(0, 1))), [every(1), limit(3)]) if between(1, 2, _).",
        "source(p, [every(uniform(1, 2)), limit(2)]) if between(1, 2, _). source(p, [rate(1), limit(2)]). p does keep(clock).",
        "until(5). initial(p). calendar(x, [0:sample(uniform(0, 1))], 1). p does forever(( keep(x), wait(1) )).",
    ];
    for case in cases {
        let program = model(&format!("initially(drawn, []). keep(X) does drawn := drawn * [X]. {case}"));
        let distinct: HashSet<i64> =
            draws(&program).into_iter().map(|draw| (f64::try_from(draw).unwrap() * 1e9) as i64).collect();
        assert_eq!((distinct.len(), program.has_draws()), (6, true), "{case}");
    }
}

#[test]
fn a_test_that_draws_and_fails_draws_afresh_next_time() {
    let program = model(
        "initially(tries, 0). initial(p). p does ( sample(bernoulli(0.01)) =:= 1 -> true ; tries := tries + 1, p ).",
    );
    let tries =
        i64::try_from(finished(&program, &Frame::new().max_events(5000)).value(&"tries".into()).unwrap())
            .unwrap();
    assert!((1..2000).contains(&tries), "{tries}");
}

#[test]
fn a_draw_depends_only_on_the_entity_the_place_and_the_pass() {
    let program = model(
        "initially(drawn, []). initially(every, 1). initial(p). until(100).
         p does forall(between(1, 12, I), ( I mod every =:= 0 -> X = sample(uniform(0, 1)), drawn := drawn * [X] ; wait(uniform(0, 1)) )).",
    );
    assert_eq!(draws(&program)[..4], draws(&program.with_setting("every=3").unwrap()));
}

fn results(text: &str, until: i64) -> Results {
    model(text)
        .experiment(&Frame::new().until(until).unwrap().seed(1))
        .replications(16)
        .warmup(50.0)
        .run()
        .unwrap()
}

/// With this many comparisons one interval in twenty would miss, so each is widened to 99.9%.
fn assert_covers(results: &Results, expected: &[(&str, f64)]) {
    for &(measure, value) in expected {
        let interval =
            results.estimates().into_iter().find(|estimate| estimate.measure == measure).unwrap().interval;
        let (mean, half) = interval.mean.zip(interval.half_width).unwrap();
        assert!(
            (mean - value).abs() < 1.91 * half && half < 0.1 * value,
            "{measure}: {mean} ± {half}, not {value}"
        );
    }
}

/// The stationary distribution of a birth and death process with births at one rate.
fn stationary(births: f64, deaths: impl Fn(usize) -> f64, states: usize) -> Vec<f64> {
    let mut weights = vec![1.0];
    for state in 1..states {
        weights.push(weights[state - 1] * births / deaths(state));
    }
    weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect()
}

fn mean_queue(shares: &[f64], servers: usize) -> f64 {
    shares.iter().enumerate().map(|(present, share)| present.saturating_sub(servers) as f64 * share).sum()
}

#[test]
fn several_servers_agree_with_erlang_c() {
    let found =
        results("resource(s, 3). source(c, [every(exponential(0.5))]). c does use(s, exponential(1)).", 4000);
    let queue = mean_queue(&stationary(2.0, |present| present.min(3) as f64, 200), 3);
    assert_covers(
        &found,
        &[
            ("queued(s)", queue),
            ("waited(s)", queue / 2.0),
            ("utilisation(s)", 2.0 / 3.0),
            ("stay(c)", queue / 2.0 + 1.0),
        ],
    );
}

#[test]
fn a_finite_waiting_room_loses_its_share() {
    let text = "resource(s, 1). resource(room, 4). source(c, [rate(1.2)]).
        c does ( seize(room) within 0 -> record(lost, 0), use(s, exponential(1)) ; record(lost, 1) ).";
    let shares = stationary(1.2, |_| 1.0, 5);
    assert_covers(
        &results(text, 1500),
        &[("lost", shares[4]), ("queued(s)", mean_queue(&shares, 1)), ("utilisation(s)", 1.0 - shares[0])],
    );
}

#[test]
fn impatient_callers_agree_with_erlang_a() {
    let text = "resource(s, 2). source(c, [every(exponential(0.5))]).
        c does ( seize(s) within exponential(2) -> record(lost, 0), wait(exponential(1)) ; record(lost, 1) ).";
    let queue = mean_queue(
        &stationary(2.0, |present| present.min(2) as f64 + present.saturating_sub(2) as f64 / 2.0, 100),
        2,
    );
    assert_covers(&results(text, 1000), &[("queued(s)", queue), ("lost", queue / 2.0 / 2.0)]);
}

#[test]
fn preemptive_priorities_agree_with_their_closed_form() {
    let text = "resource(s, 1). preemptive(s). source(c(1), [rate(0.3)]). source(c(2), [rate(0.3)]).
        c(Class) does Came = clock, use(s, exponential(1), Class), record(stay_of(Class), clock - Came).";
    let stays = [1.0 / 0.7, 1.0 / (0.7 * 0.4)];
    let expected = [
        ("stay_of(1)", stays[0]),
        ("stay_of(2)", stays[1]),
        ("waited(s)", (stays[0] + stays[1]) / 2.0 - 1.0),
    ];
    assert_covers(&results(text, 4000), &expected);
}

#[test]
fn arrivals_follow_a_rate_that_steps_change() {
    let text = "initially(pace, 0). initial(dial). source(c, [rate(pace * 2)]).
        dial does forever(( pace := 100, wait(0.01), pace := 0, wait(0.99), pace := 0.25, wait(4) )).
        c does ( pace =:= 100 -> record(in_burst, 1) ; pace > 0, record(in_burst, 0) ).";
    assert_covers(&results(text, 1050), &[("finished(c)", 800.0), ("in_burst", 0.5)]);
}
