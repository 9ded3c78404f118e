//! Bad programs stop with a message at the line at fault, after the events that did occur.

use dmod::{Algorithm, Error, Frame, Limits, Program};

use crate::load;

fn small_limits() -> Limits {
    let mut limits = Limits::default();
    (limits.chain, limits.predictions, limits.pending, limits.memory) = (40, 1000, 2000, 16 << 20);
    limits
}

/// How many events occurred, and the line and message of the error.
fn failure(rules: &str, algorithm: Algorithm) -> (usize, usize, String) {
    let mut simulation = load(&format!("initial(s(0)).\n{rules}"))
        .simulation(&Frame::new().algorithm(algorithm).limits(small_limits()));
    match simulation.run() {
        Err(Error::Run(error)) => {
            (simulation.len(), error.position().map_or(0, |at| at.line), error.to_string())
        }
        other => panic!("{rules} gave {other:?}"),
    }
}

#[test]
fn errors_at_run_time() {
    for (rules, events, line, expected) in [
        ("s(0) causes a(1).\na(T) causes b(T) if redy.\nready.", 2, 3, "did you mean `ready/0`"),
        ("s(0) causes a(1) if helper.\nhelper if\n  X is 1 / 0 & X > 0.", 1, 4, "division by zero"),
        ("s(0) causes a(_, 1).", 1, 2, "`a(_, 1)` is left open"),
        ("s(0) causes a(_).", 1, 2, "is left open"),
        ("s(0) causes a(soon).", 1, 2, "has a time stamp that is no number"),
        ("s(0) causes a(nan).", 1, 2, "is NaN"),
        ("causal_connection(s(0), _, oops, _).", 1, 2, "`oops` is no event"),
        ("causality_predicted(s(0), _, a(1)).\ncausality_predicted(a(1), _, b(x)).", 2, 3, "no number"),
        ("s(0) causes a(0, 0).\na(N, T) causes a(N+1, T).", 41, 3, "--max-chain"),
        ("s(0) causes a(N) if between(1, inf, N).", 1, 2, "--max-predictions"),
        ("s(0) causes a(1) if deeper(0).\ndeeper(N) if deeper(s(N)) & fail.", 1, 3, "--max-memory"),
        ("s(0) causes a(1) if assertz(seen).", 1, 2, "a rule may not change the database"),
        ("s(0) causes a(1) if history(_).", 1, 2, "`history/1` is for queries"),
        ("initially(delay, 1).\ns(T) causes a(T + value(dealy)).", 1, 3, "did you mean `delay`"),
        ("s(0) sets p = 1.\ns(0) sets p = 1.0.", 1, 3, "two values"),
        ("s(0) sets p = f(_).", 1, 2, "must be ground"),
        ("s(0) causes a(1) if throw(ball).", 1, 2, "uncaught exception: ball"),
    ] {
        for algorithm in [Algorithm::Queued, Algorithm::Naive] {
            let found = failure(rules, algorithm);
            assert!(
                (found.0, found.1) == (events, line) && found.2.contains(expected),
                "{rules} under {algorithm:?}: {found:?}"
            );
        }
    }
}

#[test]
fn instants_that_never_end_in_other_ways() {
    let repeating = "causal_connection(s(0), _, a(N, 0), HEF) if length(HEF, N).";
    assert!(failure(repeating, Algorithm::Queued).2.contains("--max-chain"));
    let doubling = "s(0) causes a(1, 0).\na(N, T) causes a(2*N + B, T) if member(B, [0, 1]).";
    assert!(failure(doubling, Algorithm::Queued).2.contains("--max-pending"));
}

#[test]
fn errors_at_load_time() {
    for (text, expected) in [
        ("causal_connection(s(0), _, a(1), _) if !.", "a cut here would prune"),
        ("causal_connection(s(0), _, a(1), HEF) if HEF = [] & priority(1).", "may have one `priority`"),
        ("s(T) causes rings.", "`rings` is no event"),
        ("s(T) causes a(T) & b(T).", "only one event"),
        ("s(T) causes a(T) unless T > 3.", "`unless` needs an event"),
        ("s(_) sets p := 1.", "expected `Parameter = Value`"),
        ("s(_) sets p = 1 when true.", "can only be part of a `causes` rule"),
        ("atom(a).", "`atom/1` is built in"),
        ("p :- 3.", "a number is no goal"),
        (":- cache(nothing/1).", "cannot be cached"),
        (":- include('no such file').", "cannot read"),
        (":- use_module(library(lsts)).", "there is no library"),
        (":- no_such_goal.", "unknown predicate"),
        ("initial(“start”(0)).", "typographic quote"),
    ] {
        let Err(Error::Load(errors)) = Program::from_text(&format!("ok.\n{text}")) else {
            panic!("{text} loaded")
        };
        assert!(
            errors[0].message().contains(expected) && errors[0].position().unwrap().line == 2,
            "{text}: {}",
            errors[0]
        );
    }
}

#[test]
fn a_prediction_before_its_cause_warns_once() {
    for algorithm in [Algorithm::Queued, Algorithm::Naive] {
        let program = load("initial(t(0)). until(5). t(T) causes t(T+1).\nt(T) causes stale(T-1).");
        let warnings = crate::finished(&program, &Frame::new().algorithm(algorithm)).take_warnings();
        assert_eq!(warnings.iter().map(|warning| warning.position().unwrap().line).collect::<Vec<_>>(), [2]);
    }
}
