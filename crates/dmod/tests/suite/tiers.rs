//! The direct tier against the general engine, which the naive algorithm always uses.

use dmod::{Algorithm, Frame};
use fastrand::Rng;

use crate::load;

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
    go(X, _) sets n(X) = value(n(X)) * 3 - X.
    got(Y, _) sets bag = Rest * [Y] if value(bag) = [_|Rest] & Y == 1.
    go(X, T) causes go(X + 1, T + 1) if X < 6.
";

/// Goals that bind `Y`, given `X`.
const SOURCES: [&str; 16] = [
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
    for seed in 0..300 {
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
