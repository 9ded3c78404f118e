//! Shares of time in floats, against exact ones.

use dmod::{Program, Shares};
use fastrand::Rng;

use crate::{load, seeds};

fn shares(program: &Program, observed: &str) -> Shares {
    program.limit_in_floats(Some(&observed.into()), Shares::MAX_STATES).unwrap()
}

fn assert_near_exact(text: &str, observed: &str) {
    let program = load(text);
    let exact = program.automaton(Some(&observed.into()), 10_000).unwrap().limit().unwrap();
    let Shares { rows, error, .. } = shares(&program, observed);
    assert!(error < 1e-9 && rows.len() == exact.len(), "{rows:?} {exact:?}\n{text}");
    for ((value, share), (same, truth)) in rows.into_iter().zip(exact) {
        assert!(
            value == same && (share - f64::try_from(truth).unwrap()).abs() <= error,
            "{value}: {share}\n{text}"
        );
    }
}

#[test]
fn random_machines_are_within_the_stated_error() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let size = rng.usize(1..60);
        let mut text = ":- formalism(machine). initial_state(0).\n".to_owned();
        for state in 0..size {
            let (reach, weight) = (rng.usize(1..size + 1), [2, 3, 1000][rng.usize(..3)]);
            let [a, b] = [(); 2].map(|()| (state + rng.usize(..reach)) % size);
            text += &format!("output({state}, {}). time_advance({state}, {}).\n", rng.u8(..4), rng.u8(1..4));
            text += &format!(
                "transition({state}, none, {a}, 1/{weight}). transition({state}, none, {b}, {}/{weight}).\n",
                weight - 1
            );
        }
        assert_near_exact(&text, "output");
    }
}

fn walk(assignments: &str) -> String {
    format!(
        ":- formalism(event_graph). initial(step). initially(x, 0). initially(y, 0). initially(d(_), 0).
         vertex(step, [{assignments}]). edge(step, step, [delay(1)])."
    )
}

#[test]
fn a_grid_is_within_it() {
    let grid = "x := max(0, min(6, x + sample(integer(-1, 1)))), y := max(0, min(6, y + x mod 2 - sample(bernoulli(1/3))))";
    assert_near_exact(&walk(grid), "y");
}

#[test]
fn two_deep_wells_share_the_time_though_the_way_between_underflows() {
    // From 0 to 201 the walk is pulled to the nearer end, and the two halves are mirror images.
    let text =
        walk("x := max(0, min(401, x + pull(x) * (1 - 2 * sample(bernoulli(1/1000))))), y := x // 201");
    let rows = shares(&load(&format!("{text} pull(X, P) if ( X < 201 -> P = -1 ; P = 1 ).")), "y").rows;
    assert!(rows.len() == 2 && rows.iter().all(|row| (row.1 - 0.5).abs() < 1e-10), "{rows:?}");
}

#[test]
fn a_chain_that_would_fill_in_is_iterated() {
    // A register of 17 bits, into which one is shifted at each step.
    let text = walk("x := (2 * x + sample(bernoulli(1/4))) mod 131072 xor (x * x mod 7) * 2, y := x mod 2");
    let Shares { rows, error, .. } = shares(&load(&text), "y");
    assert!((rows[1].1 - 0.25).abs() <= error && error < 1e-8, "{rows:?} {error}");
}
