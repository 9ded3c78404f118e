//! Every distribution against its exact law, the independence of keys and seeds, and pinned draws.

use dmod::{Frame, Term};
use statrs::distribution as law;
use statrs::distribution::{ContinuousCDF, DiscreteCDF};

use crate::{answers, load};

const DRAWS: usize = 20_000;

fn draws(distribution: &str, key: &str, seed: u64, count: usize) -> Vec<f64> {
    let mut simulation = load("").simulation(&Frame::new().seed(seed));
    let goal =
        format!("findall(X, (between(1, {count}, I), J is I + 1, sample({distribution}, {key}, X)), All)");
    let answer = simulation.query(&goal).unwrap().next().unwrap().unwrap();
    Vec::<f64>::try_from(Term::clone(answer.get("All").unwrap())).unwrap()
}

/// The Kolmogorov-Smirnov test at the 0.1% level, given P(X < x) and P(X <= x).
fn assert_fits(distribution: &str, below: impl Fn(f64) -> f64, up_to: impl Fn(f64) -> f64) {
    let mut sorted = draws(distribution, "k(I)", 1, DRAWS);
    sorted.sort_by(f64::total_cmp);
    let (mut seen, mut distance) = (0.0, 0.0f64);
    for equal in sorted.chunk_by(|a, b| a == b) {
        distance = distance.max((seen - below(equal[0])).abs());
        seen += equal.len() as f64 / DRAWS as f64;
        distance = distance.max((seen - up_to(equal[0])).abs());
    }
    assert!(distance * (DRAWS as f64).sqrt() < 1.95, "{distribution} is {distance} from its law");
}

fn continuous(distribution: &str, law: impl ContinuousCDF<f64, f64>) {
    assert_fits(distribution, |x| law.cdf(x), |x| law.cdf(x));
}

fn whole(distribution: &str, cdf: impl Fn(f64) -> f64) {
    assert_fits(distribution, |x| cdf(x - 1.0), &cdf);
}

fn counting(distribution: &str, law: impl DiscreteCDF<u64, f64>) {
    whole(distribution, |x| if x < 0.0 { 0.0 } else { law.cdf(x as u64) });
}

#[test]
fn continuous_distributions_fit() {
    continuous("uniform(-2, 5)", law::Uniform::new(-2.0, 5.0).unwrap());
    continuous("exponential(1 + 3)", law::Exp::new(0.25).unwrap());
    continuous("normal(3, 2)", law::Normal::new(3.0, 2.0).unwrap());
    continuous("lognormal(1, 0.5)", law::LogNormal::new(1.0, 0.5).unwrap());
    continuous("triangular(1, 2, 6)", law::Triangular::new(1.0, 6.0, 2.0).unwrap());
    continuous("erlang(3, 6)", law::Erlang::new(3, 0.5).unwrap());
    continuous("weibull(1.5, 4)", law::Weibull::new(1.5, 4.0).unwrap());
    for shape in [0.3, 1.0, 2.5, 900.0] {
        continuous(&format!("gamma({shape}, 2)"), law::Gamma::new(shape, 0.5).unwrap());
        continuous(&format!("beta({shape}, 3)"), law::Beta::new(shape, 3.0).unwrap());
    }
}

#[test]
fn discrete_distributions_fit() {
    whole("integer(-3, 6)", |x| (x + 4.0) / 10.0);
    whole("discrete([0:1, 1:0, 2:2.5, 3:1r2])", |x| [0.0, 0.25, 0.25, 0.875, 1.0][(x + 1.0) as usize]);
    whole("empirical([2, 1, 2, 3])", |x| [0.0, 0.25, 0.75, 1.0][x as usize]);
    counting("bernoulli(0.3)", law::Binomial::new(0.3, 1).unwrap());
    counting("geometric(0.2)", law::Geometric::new(0.2).unwrap());
    for (n, p) in [(10, 0.3), (50, 0.9), (200, 0.4), (100_000, 0.01)] {
        counting(&format!("binomial({n}, {p})"), law::Binomial::new(p, n).unwrap());
    }
    for mean in [0.5, 12.0, 31.0, 4000.0] {
        counting(&format!("poisson({mean})"), law::Poisson::new(mean).unwrap());
    }
}

#[test]
fn a_lognormal_by_its_moments_has_them() {
    let variance = (1.0f64 + 4.0 / 25.0).ln();
    continuous(
        "lognormal_moments(5, 2)",
        law::LogNormal::new(5f64.ln() - variance / 2.0, variance.sqrt()).unwrap(),
    );
    assert_eq!(draws("lognormal_moments(0.3, 0)", "k", 0, 1), [0.3]);
    assert!(
        draws("lognormal_moments(1.0e200, 1.0e200)", "k(I)", 0, 100)
            .iter()
            .all(|x| (1e197..1e203).contains(x))
    );
}

/// `above` is P(X > x), which keeps its precision in the upper tail.
fn truncated(distribution: &str, bounds: &[(f64, f64)], above: impl Fn(f64) -> f64) {
    for &(low, high) in bounds {
        let cdf = |x: f64| (above(low) - above(x)) / (above(low) - above(high));
        assert_fits(&format!("truncated({distribution}, {low:?}, {high:?})"), cdf, cdf);
    }
}

#[test]
fn truncated_distributions_fit_however_little_is_left() {
    const INF: f64 = f64::INFINITY;
    let normal = law::Normal::new(1.0, 2.0).unwrap();
    truncated(
        "normal(1, 2)",
        &[(0.0, INF), (5.0, INF), (40.0, 40.5), (0.99, 1.02), (-INF, -7.0), (1.0, 1.1)],
        |x| normal.sf(x),
    );
    let lognormal = law::LogNormal::new(1.0, 0.5).unwrap();
    truncated("lognormal(1, 0.5)", &[(0.0, 0.6), (100.0, INF)], |x| lognormal.sf(x));
    let tails = [(1.0, 3.0), (40.0, 41.0), (0.0, 0.001), (40.0, 1e300), (40.0, INF)];
    truncated("exponential(2)", &tails, |x| (-x / 2.0).exp());
    truncated("weibull(1.5, 4)", &tails, |x| (-(x / 4.0).powf(1.5)).exp());
    truncated("weibull(0.5, 0.1)", &tails, |x| (-(x / 0.1).sqrt()).exp());
    truncated("uniform(0, 100)", &[(99.9, 200.0)], |x| (100.0 - x).max(0.0));
    let triangular = law::Triangular::new(1.0, 6.0, 2.0).unwrap();
    truncated("triangular(1, 2, 6)", &[(0.0, 1.1), (1.99, 2.02), (5.9, 7.0)], |x| triangular.sf(x));
    let gamma = law::Gamma::new(2.5, 0.5).unwrap();
    truncated("gamma(2.5, 2)", &[(10.0, 14.0)], |x| gamma.sf(x));
    whole("truncated(integer(1, 1000000000000), 2.5, 6)", |x| (x - 2.0) / 4.0);
    whole("truncated(truncated(discrete([1:5, 2:1, 3:3, 4:9]), 2, 9), 0, 3)", |x| {
        [0.0, 0.25, 1.0][x as usize - 1]
    });
    whole("truncated(empirical([1, 2, 2, 3, 9]), 2, 3)", |x| [0.0, 2.0 / 3.0, 1.0][x as usize - 1]);
    whole("truncated(geometric(0.5), 3, inf)", |x| 1.0 - 0.5f64.powf(x - 2.0));
    assert_eq!(draws("truncated(normal(0, 1), 3, 3)", "k", 0, 1), [3.0]);
    assert_eq!(
        draws("truncated(normal(5, 1), -99, 99)", "k(I)", 0, 50),
        draws("normal(5, 1)", "k(I)", 0, 50)
    );
}

#[test]
fn neighbouring_keys_and_seeds_are_uncorrelated() {
    let uniform = |key, seed| draws("uniform(-1, 1)", key, seed, DRAWS);
    let base = uniform("k(I, 0)", 0);
    for (key, seed) in [
        ("k(J, 0)", 0),
        ("k(I, 1)", 0),
        ("k(0, I)", 0),
        ("l(I, 0)", 0),
        ("k(I, 0.0)", 0),
        ("k(I, 0)", 1),
        ("k(J, 0)", 1),
    ] {
        // Each product has variance 1/9.
        let score = 3.0 * base.iter().zip(uniform(key, seed)).map(|(a, b)| a * b).sum::<f64>()
            / (DRAWS as f64).sqrt();
        assert!(score.abs() < 3.5, "{key} under seed {seed}: {score}");
    }
}

#[test]
fn draws_are_pinned_for_every_release() {
    let mut simulation = load("shifts(the, numbering, of, atoms).").simulation(&Frame::new().seed(42));
    for line in include_str!("draws.txt").lines() {
        let (goal, expected) = line.split_once(" => ").unwrap();
        assert_eq!(answers(&mut simulation, goal), expected);
    }
}

#[test]
fn impossible_arguments_are_errors() {
    let mut simulation = load("").simulation(&Frame::new());
    let impossible = "uniform(2,1) exponential(0) exponential(inf) normal(0,-1) lognormal(0,-1) triangular(0,3,2) erlang(1.5,1) gamma(0,1) \
        beta(1,-1) weibull(1,0) integer(2,1) integer(0,1.5) bernoulli(1.1) binomial(-1,0.5) geometric(0) poisson(-1) poisson(nan) \
        discrete([]) discrete([a:0]) discrete([a:2,b:(-1)]) discrete([a]) empirical([]) lognormal_moments(0,1) lognormal_moments(1,-1) \
        truncated(normal(0,1),2,1) truncated(normal(0,0),1,2) truncated(uniform(0,1),2,3) truncated(exponential(1),-2,-1) \
        truncated(integer(1,6),2.2,2.8) truncated(empirical([1]),2,3) truncated(discrete([a:1]),0,1) truncated(bernoulli(0.5),2,3) \
        truncated(normal(0,-1),0,1) truncated(normal(0,1),nan,1)";
    for distribution in impossible.split_whitespace() {
        let message = answers(&mut simulation, &format!("sample({distribution}, k, _)"));
        assert!(message.contains("is impossible"), "{distribution}: {message}");
    }
    assert!(answers(&mut simulation, "sample(exponental(1), k, _)").contains("did you mean `exponential/1`"));
    assert!(answers(&mut simulation, "sample(exponential(1), k(_), _)").contains("must be ground"));
}

#[test]
fn extreme_arguments_give_the_value_that_scaling_gives() {
    for (extreme, plain, factor) in [
        ("uniform(-1.5e308, 1.0e308)", "uniform(-1.5, 1)", 1e308),
        ("triangular(-1.5e308, 0, 1.0e308)", "triangular(-1.5, 0, 1)", 1e308),
        ("triangular(0, 1.0e200, 3.0e200)", "triangular(0, 1, 3)", 1e200),
        ("triangular(0, 1.0e-200, 3.0e-200)", "triangular(0, 1, 3)", 1e-200),
        ("erlang(1000000000000, 1.0e-307)", "erlang(1000000000000, 1)", 1e-307),
        ("gamma(1.7976931348623157e308, 1.0e-308)", "uniform(1.7976931348623157, 1.7976931348623157)", 1.0),
        ("discrete([1:1.0e308, 2:1.5e308])", "discrete([1:1, 2:1.5])", 1.0),
        ("discrete([1:5.0e-324, 2:1.0e-323])", "discrete([1:1, 2:2])", 1.0),
        ("beta(1.0e-320, 3.0e-320)", "beta(1.0e-30, 3.0e-30)", 1.0),
    ] {
        for (found, expected) in draws(extreme, "k(I)", 0, 500).into_iter().zip(draws(plain, "k(I)", 0, 500))
        {
            assert!(
                (found / factor - expected).abs() < 1e-9,
                "{extreme} gives {found}, not {expected} scaled"
            );
        }
    }
}

#[test]
fn a_draw_is_an_error_exactly_if_no_float_holds_it() {
    let mut simulation = load("").simulation(&Frame::new());
    let log_max = f64::MAX.ln();
    type Logarithm = fn(f64) -> f64;
    let cases: [(&str, &str, Logarithm); 5] = [
        ("exponential(1.0e308)", "exponential(1)", |x| x.ln() + 1e308f64.ln()),
        ("normal(-1.5e308, 1.5e308)", "normal(-1.5, 1.5)", |x| x.abs().ln() + 1e308f64.ln()),
        ("lognormal(709, 1)", "normal(709, 1)", |x| x),
        ("weibull(0.001, 1.0e-300)", "exponential(1)", |x| 1000.0 * x.ln() + 1e-300f64.ln()),
        ("gamma(2, 1.0e308)", "gamma(2, 1)", |x| x.ln() + 1e308f64.ln()),
    ];
    for (extreme, plain, logarithm) in cases {
        let mut refused = 0;
        for (index, expected) in draws(plain, "k(I)", 0, 300).into_iter().map(logarithm).enumerate() {
            let found = answers(&mut simulation, &format!("sample({extreme}, k({}), X)", index + 1));
            if expected > log_max {
                assert!(found.contains("too large for a float"), "{extreme}: {found}");
                refused += 1;
            } else if expected > -700.0 {
                let found: f64 = found.trim_start_matches("X = ").parse().expect(&found);
                assert!((found.abs().ln() - expected).abs() < 1e-9, "{extreme}: {found}");
            }
        }
        assert!((1..300).contains(&refused), "{extreme}");
    }
}
