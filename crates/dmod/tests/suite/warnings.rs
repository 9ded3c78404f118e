//! What a run and `check` warn of, and what they keep quiet about.

use dmod::{Algorithm, Calendar, Frame, Input};

use crate::{finished, load};

/// Checks that each model draws one warning with this text, or none if the text is empty.
fn assert_each(cases: &[(&str, &str)], warnings: impl Fn(&str) -> Vec<dmod::Diagnostic>) {
    let mut wrong = Vec::new();
    for (text, expected) in cases {
        let found: Vec<String> = warnings(text).iter().map(ToString::to_string).collect();
        if found.len() != usize::from(!expected.is_empty()) || !found.concat().contains(expected) {
            wrong.push(format!("{text}\nshould give `{expected}`, but gives\n{}", found.join("\n")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn a_run_warns_once_of_each_event_that_is_lost() {
    let cases = [
        ("initial(a(0)). gap(0, 1). a(T) causes a(T + 2 * gap(T)).", "`gap(2)` has no solution"),
        (
            "initial(a(0)). gap(0, 1). a(T) causes a(T + sample(exponential(gap(T)), k(T))).",
            "has no solution",
        ),
        (
            "initial(a(0)). gap(0, 1). causal_connection(a(T), _, a(T + gap(T)), _).",
            "`gap(1)` has no solution",
        ),
        ("initial(a(0)). gap(0, 1). a(T) causes a(T + G) if gap(T, G).", ""),
        ("initial(a(0)). gap(0, 1). a(T) causes a(T + 1) if gap(T) > 0.", ""),
        (
            ":- formalism(event_graph). initial(a). gap(0, 1). vertex(a, []). edge(a, a, [delay(gap(clock))]).",
            "`gap(1)` has no",
        ),
        (
            ":- formalism(devs). top(t). gap(0, 1). initial_state(t, 0). time_advance(t, S, gap(S)). internal(t, 0, 1).",
            "`gap(1)` has no",
        ),
        ("initial(a(0)). a(T) causes a(T + max(0, 2 - T)).", "`a(2)` equals its own cause"),
        ("initial(a(0)). a(T) causes a(T + 0.0) when 1 > 0.", "equals its own cause"),
        ("initial(a(0)). E causes audit(T) if time_stamp(E, T).", ""),
        ("initial(a(0)). a(T) causes b(T - 1).", "before its cause"),
        (
            "initial(a(0)). a(T) causes b(N, T + inf) if member(N, [1, 2]).",
            "`b(1, 1.0Inf)` occurs at time `inf`",
        ),
        ("initial(a(0)). until(9). a(T) causes b(T + inf).", ""),
    ];
    let twice = "initial(s(0)). initially(n, 0). initially(l, []). s(T) causes a(I, T) if member(I, [1, 2]).";
    let merging = [
        ("a(_, T) causes b(T). b(_) sets n = value(n) + 1.", "`b(0)` is caused twice"),
        ("a(_, T) causes b(T + 1). b(_) sets n = min(5, value(n) - 1).", "adds to `n` only once"),
        ("a(_, T) causes b(T + 1). b(T) sets n = T, l = value(l) * [T] if T > 0.", "adds to `l` only once"),
        ("a(_, T) causes b(T + 1) when value(n) >= 0. b(_) sets n = value(n) + 1.", "caused twice"),
        ("a(I, T) causes b(T + 1) when value(n) < I - 1. b(_) sets n = value(n) + 1.", ""),
        ("a(_, T) causes b(T + 1) unless b(_). b(_) sets n = value(n) + 1.", ""),
        ("a(I, T) causes b(I, T + 1). b(_, _) sets n = value(n) + 1.", ""),
        ("a(_, T) causes b(T + 1). b(T) sets n = max(value(n), T).", ""),
        ("a(_, T) causes b(T + 1).", ""),
    ]
    .map(|(rules, expected)| (format!("{twice} {rules}"), expected));
    let all: Vec<(&str, &str)> =
        cases.into_iter().chain(merging.iter().map(|case| (case.0.as_str(), case.1))).collect();
    for frame in [Frame::new(), Frame::new().forget_history(), Frame::new().algorithm(Algorithm::Naive)] {
        assert_each(&all, |text| finished(&load(text), &frame).take_warnings());
    }
    assert_each(&all, |text| finished(&load(&load(text).listing()), &Frame::new()).take_warnings());
    assert_each(&all, |text| load(text).explore(&Frame::new()).count().unwrap().warnings);
}

#[test]
fn both_algorithms_warn_of_rows_that_do_not_occur() {
    let program = load("initial(start(0)). :- input(a/1).");
    let input = Input::from_text(&program, "a(1).\na(1).\na(2).\na(-1).", &Calendar::default()).unwrap();
    for algorithm in [Algorithm::Queued, Algorithm::Naive] {
        let warnings =
            finished(&program, &Frame::new().input(input.clone()).algorithm(algorithm)).take_warnings();
        let mut places: Vec<&str> = warnings.iter().map(|warning| &warning.message()[..7]).collect();
        places.sort();
        assert_eq!(places, ["input:2", "input:4"]);
    }
}

#[test]
fn check_finds_what_is_declared_and_never_read() {
    let cases = [
        ("initial(a(0)). initial(b(0)).", "only the first initial event"),
        ("initial(E) if member(E, [a(0), b(0)]).", "only the first initial event"),
        ("initial(a(0)) if 1 > 2. initial(b(0)).", ""),
        ("initial(a(0)). until(1). until(2).", "only the first time limit"),
        (
            "initial(a(0)). initially(m, 1). lasts(exam, exponential(value(m))).",
            "`value(m)` is not read here",
        ),
        ("initial(a(0)). initially(m, 1). until(value(m)).", "is not read here"),
        ("initial(a(0)). initially(m, 1). same(X) if X = value(m).", "is not read here"),
        ("initial(a(0)). initially(m, 1). shown(value(m)). measure(n, final(X)) if shown(X).", ""),
        ("initial(a(0)). initially(m, 1). token(value(3)).", ""),
    ];
    assert_each(&cases, |text| load(text).warnings(&Frame::new()));
}

#[test]
fn check_finds_draws_that_are_dependent_by_mistake() {
    let cases = [
        ("a(N, T) causes b(N, T + sample(exponential(4), N)). a(N, T) causes c(N, T + sample(exponential(5), N)).", "two draws"),
        ("a(N, T) causes b(N, T + sample(exponential(4), k(N))). b(M, T) causes c(T + sample(exponential(4), k(M))).", "two draws"),
        ("a(N, T) causes b(N, T + gap(N) + sample(uniform(0, 1), k(N))). gap(N, X) if sample(exponential(1), k(N), X).", "two draws"),
        ("a(N, T) causes b(N, T + sample(exponential(4), k(N))). a(N, T) causes c(N, T + sample(exponential(4), l(N))).", ""),
        ("a(N, T) causes b(T + X) if ( N > 1 -> sample(uniform(0, 1), k(N), X) ; sample(uniform(1, 2), k(N), X) ).", ""),
        ("a(N, T) causes b(N, T + sample(exponential(4), k(N))). b(N, _) sets last = sample(exponential(4), k(N)).", ""),
        ("a(_, T) causes b(M, T + sample(exponential(4), life)) if between(1, 4, M).", "every solution of"),
        ("a(_, T) causes b(M, T + sample(exponential(4), life(M))) if between(1, 4, M).", ""),
        ("a(_, T) causes b(M, T + X) if sample(exponential(4), life, X) & between(1, 4, M).", ""),
        ("a(N, T) causes a(N, T + 1) if sample(bernoulli(0.5), redo(N), 1).", "`redo(N)` unchanged"),
        ("a(N, T) causes b(N, T + 1). b(M, T) causes a(M, T + 1) if sample(bernoulli(0.5), redo(M), 1).", "unchanged"),
        ("a(N, T) causes a(N + 1, T + sample(exponential(1), gap)).", "`gap` unchanged"),
        ("a(N, T) causes a(N + 1, T + sample(exponential(1), gap(N))).", ""),
        ("a(N, T) causes a(N, T + sample(exponential(1), gap(N, T))).", ""),
        (
            ":- use_module(library(resources)). resource(m, 1). a(N, T) causes requests(N, m, T).
            gets(N, m, _, T) causes releases(N, m, T + 1). releases(N, m, T) causes requests(N, m, T) if sample(bernoulli(0.5), redo(N), 1).",
            "unchanged",
        ),
    ];
    assert_each(&cases, |text| load(&format!("initial(a(1, 0)). {text}")).warnings(&Frame::new()));

    let shop =
        ":- formalism(devs). top(shop). initial_state(machine(_), up(0)). internal(machine(_), _, down).
        time_advance(machine(Id), up(N), sample(exponential(100), life(Id, N))).";
    let cases = [
        ("component(shop, m(I), machine(any)) if between(1, 4, I).", "`m(1)` and `m(2)` are both of type"),
        ("component(shop, m(I), machine(I)) if between(1, 4, I).", ""),
    ];
    assert_each(&cases, |text| load(&format!("{shop} {text}")).warnings(&Frame::new()));
}

#[test]
fn a_library_may_take_an_event_in_two_forms() {
    let start = ":- use_module(library(resources)). resource(r, 1). initial(requests(a, r, 0)).";
    let cases = [
        ("requests(a, r, T) causes requests(b, r, -1, T + 1).", ""),
        ("requests(a, r, T) causes requests(b, T + 1).", "is used both as `requests/2`"),
        ("requests(Who, r, _, T) causes seen(Who, T).", "nothing causes `requests(_, r, _, _)`"),
    ];
    assert_each(&cases, |text| load(&format!("{start} {text}")).warnings(&Frame::new()));
}
