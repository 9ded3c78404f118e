//! The fast path against the general engine, which the naive algorithm always uses.

use dmod::{Algorithm, Frame};
use fastrand::Rng;

use crate::{history, load};

const HELPERS: &str = "
    initial(go(0, 0)). initially(bag, [1, 2]). initially(n(_), 1).
    sign(X, negative) if X < 0 & !.
    sign(0, zero) if !.
    sign(_, positive).
    either(X, X).
    either(X, Y) if Y is X + 1.
    half(X, Y) if X mod 2 =:= 0 & Y is X / 2.
    last_of([X], X).
    last_of([_|Rest], X) if last_of(Rest, X).
    pair(0, a). pair(1, b). pair(1, c). pair(2, f(d)). pair(3, 2.5). pair(4, [e]). pair(5, g). pair(6, h). pair(0, i).
    row(0, a, 1). row(1, b, [2]). row(2, c, 1r3). row(3, d, 4). row(5, e, 5). row(70000, f, 6). row(a, g, 7). row(b, h, 8). row(2.5, i, 9).
    first_even(X, Y) if either(X, Y) & Y mod 2 =:= 0 & !.
    first_even(_, none).
    initially(m(2), 7). initially(m(_), f(0)). same_parameter(alias(X), n(X)).
    got(Y, T) sets m(Y) = f(T).
    go(X, _) sets n(X) = value(n(X)) * 3 - X.
    got(Y, _) sets bag = Rest * [Y] if value(bag) = [_|Rest] & Y == 1.
    go(X, T) causes go(X + 1, T + 1) if X < 6.
";

/// Goals that bind `Y`, given `X`.
const SOURCES: [&str; 26] = [
    "sign(X - 2, Y)",
    "Z is X - 2 & sign(Z, Y)",
    "either(X, Y)",
    "once(either(X, Y))",
    "Y is half(X) + 1",
    "pair(X, Y)",
    "between(X, 3, Y)",
    "member(Y, value(bag))",
    "member(Y:X, [a:0, b:1, c:0])",
    "last_of(value(bag), Y)",
    "(X > 2 -> Y = big ; member(Y, [X, small]))",
    "(Y = 1 or half(X, Y))",
    "Y is value(n(X)) * 2 ** (20 * X)",
    "Y is 6 / (X - 4)",
    "Y is length(value(bag) * [X]) + sample(integer(0, 2), k(X, f(a)))",
    "row(X, _, Y)",
    "member(K, [X, 70000, 2.5, b, f(X)]) & row(K, Y, _)",
    "row(X, _, _) & Y = [X, g(X)]",
    "(either(X, Z) or Z = 9) & (sign(Z - 0, W) or W = Z) & member(Y, [W, Z:W])",
    "(X > 1 -> either(X, Z) ; pair(X, Z)) & (Z == 3 -> Y = s(Z) ; either(0, Y))",
    "between(0, X, Z) & first_even(Z, Y)",
    "Y = value(m(X))",
    "Y is value(alias(X)) + value(n(X + 1))",
    "pair(X, Z) & Y is sample(integer(0, 9), k(Z, [X]))",
    "Y is (X + 1) * 70368744177664 - 140737488355328 + X",
    "arg(X, f(1, 2.0, [3]), Y)",
];
const TESTS: [&str; 7] = [
    "true",
    "Y \\== 1",
    "not pair(X, b)",
    "number(Y)",
    "memberchk(X, [1, 2, 5])",
    "X \\= 3",
    "not (either(X, W) & W > 4)",
];

#[test]
fn both_tiers_give_the_same_events_and_the_same_errors() {
    let (mut direct, mut general) = (0, 0);
    for seed in 0..400 {
        let (mut rng, mut text) = (Rng::with_seed(seed), HELPERS.to_owned());
        for _ in 0..3 {
            let [source, test] = [&SOURCES[..], &TESTS].map(|goals| goals[rng.usize(..goals.len())]);
            text += &format!("go(X, T) causes got(Y, T + {}) if {source} & {test}.\n", rng.u8(..2));
        }
        let program = load(&text);
        let [mut queued, mut naive] = [Algorithm::Queued, Algorithm::Naive]
            .map(|algorithm| program.simulation(&Frame::new().algorithm(algorithm)));
        let outcome = |simulation: &mut dmod::Simulation| -> Vec<_> {
            simulation.events().map(|event| event.map_err(|error| error.to_string())).collect()
        };
        assert_eq!(outcome(&mut queued), outcome(&mut naive), "{text}");
        for cost in queued.profile() {
            (direct, general) = (direct + cost.tries - cost.on_engine, general + cost.on_engine);
        }
    }
    assert!(direct > 5000 && general > 100, "{direct} direct tries and {general} general ones");
}

/// The queue finds duplicates and guarded items by their first argument, in a way that depends on its type.
#[test]
fn crowded_instants_have_the_same_events_and_causes_under_both_algorithms() {
    let subjects = ["a", "b", "0", "1", "-1", "70000", "1.0", "1r3", "f(a)", "[1, 2]"];
    let (mut events, mut falsified) = (0, 0);
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut text = "initial(start(0)). until(1).\n".to_owned();
        for rule in 0..8 {
            let [cause, effect, guard] = [(); 3].map(|()| ["p", "q"][rng.usize(..2)]);
            let some = rng.choose_multiple(subjects, 2).join(", ");
            let cause = if rule < 2 { "start(T)".to_owned() } else { format!("{cause}(S, N, T)") };
            let known =
                if rule < 2 { format!("member(S, [{some}]) & N = {rule}") } else { "true".to_owned() };
            let count = ["N", "(N + 1) mod 3", "(N + 2) mod 3"][rng.usize(..3)];
            let unless =
                [String::new(), format!("unless {guard}(S, _, _)"), format!("unless {guard}(_, N, _)")];
            text += &format!(
                "{cause} causes {effect}(To, {count}, T + {}) if {known} & member(To, [S, {some}]) & priority({}) {}.\n",
                u8::from(rng.u8(..5) == 0),
                rng.u8(..2),
                unless[rng.usize(..3)],
            );
        }
        let (program, frame) = (load(&text), Frame::new().max_events(50));
        let trace =
            |frame: &Frame| program.simulation(frame).events().map(Result::unwrap).collect::<Vec<_>>();
        let expected = trace(&frame.clone().algorithm(Algorithm::Naive));
        assert_eq!(trace(&frame), expected, "{text}");
        assert_eq!(trace(&frame.clone().forget_history()), expected, "{text}");
        let unguarded = load(&text.replace(" unless ", ". % "));
        events += expected.len();
        falsified += usize::from(history(&unguarded, &frame) != history(&program, &frame));
    }
    assert!(events > 4000 && falsified > 50, "{events} events, and guards mattered in {falsified} runs");
}

#[test]
fn rare_rules_have_the_results_of_the_naive_algorithm_in_a_run_that_forgets() {
    let ticks = "initial(tick(0)). initially(n, 0). tick(T) causes tick(T + 1) if T < 9. tick(_) sets n = value(n) + 1.";
    for (rules, expected) in [
        ("tick(1) causes saw(V, 20) if past(H) when value(n, V, H).", "saw(2,20)"),
        ("tick(1) causes saw(V, 20) if past(G) & H = G when time_history(H, V).", "saw(1,20)"),
        ("same_parameter(a, b). same_parameter(b, n). tick(1) causes saw(value(a), 20).", "saw(2,20)"),
        ("same_parameter(a, b). same_parameter(b, a). tick(1) causes saw(value(a), 20).", "no value"),
        ("same_parameter(f(X), f(f(X))). tick(1) causes saw(value(f(a)), 20).", "over 100 names"),
        (
            "initially([a, b], 3). same_parameter([x]*R, [a]*R). tick(1) causes saw(value([x, b]), 20).",
            "saw(3,20)",
        ),
        ("tick(1) causes saw(20) if member(N, [2.0]) & length([a, b], N).", "expected integer"),
        ("tick(T) causes saw(X, 20) if memberchk(X, [1, [a]*T]).", "expected list"),
    ] {
        let program = load(&format!("{ticks} {rules}"));
        for frame in [Frame::new().forget_history(), Frame::new().algorithm(Algorithm::Naive)] {
            let last = program.simulation(&frame).events().last().unwrap();
            let last = last.map_or_else(|error| error.to_string(), |event| event.to_string());
            assert!(last.contains(expected), "{rules} gave {last}");
        }
    }
}

#[test]
fn a_loop_that_builds_large_values_is_left_to_the_engine_which_reclaims_them() {
    for goals in [
        "L = value(l) & between(1, 5000, I) & length(L*[I]*L) < 0",
        "B is 2**40000 & between(1, 5000, I) & B + I < 0",
    ] {
        let program = load(&format!(
            "initial(s(0)). initially(l, L) if numlist(1, 100, L). s(T) causes got(I, T) if {goals}."
        ));
        let simulation = crate::finished(&program, &Frame::new());
        assert_eq!(simulation.profile()[0].on_engine, 1, "{goals}");
    }
}
