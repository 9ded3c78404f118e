//! Experiments against queueing theory.

use dmod::{FileReader, Frame, Results, Term};

use crate::load;

/// Poisson arrivals of rate 1 at the resource `s`.
fn queue(servers: usize, service: &str) -> String {
    format!(
        ":- use_module(library(resources)).
        initial(requests(c(1, 0), s, 0)). until(3000). resource(s, {servers}).
        requests(c(N, _), s, T) causes requests(c(N + 1, U), s, U) if U is T + sample(exponential(1), gap(N)).
        gets(c(N, Came), s, _, T) causes releases(c(N, Came), s, T + sample({service}, work(N))).
        measure(stay, mean(releases(c(_, Came), _, T), T - Came)).
        measure(present, time_average(value(queued(s)) + value(busy(s)))).\n"
    )
}

fn run(text: &str) -> Results {
    load(text)
        .experiment(&Frame::new())
        .replications(24)
        .warmup(200.0)
        .run()
        .unwrap_or_else(|error| panic!("{error}"))
}

fn assert_near(results: &Results, measure: &str, expected: f64) {
    let interval =
        results.estimates().into_iter().find(|estimate| estimate.measure == measure).unwrap().interval;
    let (mean, half) = (interval.mean.unwrap(), interval.half_width.unwrap());
    assert!(
        (mean - expected).abs() < 1.5 * half && half < 0.1 * expected,
        "{measure} is {interval:?}, not {expected}"
    );
}

#[test]
fn mm1_and_littles_law() {
    let results = run(&(queue(1, "exponential(0.6)")
        + "measure(median, quantile(0.5, releases(c(_, Came), _, T), T - Came))."));
    // With one arrival per unit of time, Little's law makes the number present equal to the stay.
    for (measure, expected) in [
        ("stay", 1.5),
        ("present", 1.5),
        ("median", 1.5 * 2f64.ln()),
        ("utilisation(s)", 0.6),
        ("queued(s)", 0.9),
    ] {
        assert_near(&results, measure, expected);
    }
}

#[test]
fn mmc_follows_erlang_c() {
    // Three servers and an offered load of 2 make 4 in 9 wait, for a mean of 2 / (3 - 2) each.
    assert_near(&run(&queue(3, "exponential(2)")), "waited(s)", 4.0 / 9.0 * 2.0);
}

#[test]
fn mg1_follows_pollaczek_khinchine() {
    let second_moment = 0.6 * 0.6 + 0.8 * 0.8 / 12.0;
    assert_near(&run(&queue(1, "uniform(0.2, 1.0)")), "waited(s)", second_moment / (2.0 * (1.0 - 0.6)));
}

#[test]
fn preemptive_priorities_follow_their_formula() {
    let results = run(":- use_module(library(resources)).
        initial(opens(0)). until(3000). resource(s, 1). preemptive(s).
        opens(T) causes requests(c(1, Class, T), s, Class, T) if member(Class, [1, 2]).
        requests(c(N, K, _), s, K, T) causes requests(c(N + 1, K, U), s, K, U) if U is T + sample(exponential(3), gap(N, K)).
        gets(C, s, _, T) causes releases(C, s, T + max(0, sample(exponential(1), work(C)) - value(used(s)))) unless preempted(C, s, _, _).
        measure(stay(K), mean(releases(c(_, K, Came), _, T), T - Came)) if member(K, [1, 2]).");
    assert_near(&results, "stay(1)", 1.5);
    assert_near(&results, "stay(2)", 1.5 * 3.0);
}

const LIFE: &str = "initial(start(0)). initially(mean, 1).
    start(_) causes ends(sample(normal(value(mean), 0.2), life) + 5).
    measure(life, mean(ends(T), T - 5)). measure(never, mean(ends(T) & T < 0, T)).";

#[test]
fn intervals_cover_a_known_mean_nineteen_times_in_twenty() {
    let program = load(LIFE);
    let covers = |&seed: &u64| {
        let results = program.experiment(&Frame::new().seed(seed)).replications(4).jobs(1).run().unwrap();
        results.estimates()[0].interval.bounds().is_some_and(|[low, high]| (low..high).contains(&1.0))
    };
    let covered = (0..600).filter(covers).count();
    assert!((555..=585).contains(&covered), "{covered} of 600");
}

#[test]
fn scenarios_share_their_draws_and_a_replication_can_be_run_alone() {
    let program = load(LIFE);
    let results = program.experiment(&Frame::new()).replications(1).sweep("mean=1,3").unwrap().run().unwrap();
    assert!((results.differences()[0].interval.mean.unwrap() - 2.0).abs() < 1e-12);
    assert_eq!((results.estimates()[1].interval.mean, results.estimates()[1].interval.count), (None, 0));
    let alone = crate::finished(&program, &Frame::new().replication(1)).now();
    assert_eq!(alone, results.estimates()[0].interval.mean.map(|life| Term::from(life + 5.0)));
}

#[test]
fn precision_stops_at_the_same_replication_for_any_number_of_jobs() {
    let [one, three] = [1, 3]
        .map(|jobs| load(LIFE).experiment(&Frame::new()).precision(0.02, 1000).jobs(jobs).run().unwrap());
    let interval = one.estimates()[0].interval;
    assert!(
        one.is_precise()
            && (0.0199..=0.02).contains(&(interval.half_width.unwrap() / interval.mean.unwrap()))
    );
    assert_eq!(one.to_json(), three.to_json());
}

#[test]
fn a_measure_that_has_not_varied_is_not_taken_for_precise() {
    let precise = |rules: &str| {
        let program = load(&format!("initial(start(0)). measure(late, count(late(_))). {rules}"));
        program.experiment(&Frame::new().seed(2)).precision(0.2, 10_000).run().unwrap()
    };
    let rare = precise("start(T) causes late(T + 1) if sample(bernoulli(0.05), k, 1).");
    assert!((rare.estimates()[0].interval.mean.unwrap() - 0.05).abs() < 0.02 && rare.notes().is_empty());
    let constant = precise("causal_connection(start(_), _, late(sample(uniform(1, 2), k)), _).");
    assert_eq!((constant.replications(), constant.is_precise()), (300, true));
    assert!(constant.notes()[0].starts_with("`late` was always 1 in 300 replications"));
    let certain = precise("start(T) causes late(T + 1).");
    assert_eq!((certain.replications(), certain.notes().len()), (10, 0));
}

#[test]
fn warnings_are_counted_over_runs_and_are_the_same_from_shards() {
    let program = load(
        "initial(start(0)). start(T) causes ends(T + sample(normal(1, 1), k)). measure(n, count(ends(_))).",
    );
    let warned: Vec<u64> = (1..=40)
        .filter(|&number| {
            !crate::finished(&program, &Frame::new().replication(number)).take_warnings().is_empty()
        })
        .collect();
    let plan = || program.experiment(&Frame::new()).replications(40);
    let whole = plan().jobs(3).run().unwrap().warnings();
    let note = format!(
        "{} of 40 runs had this; to see it, use `dmod run` with the same frame and --seed 0 --replication {}",
        warned.len(),
        warned[0]
    );
    assert!(whole.len() == 1 && whole[0].to_string().ends_with(&note), "{whole:?}");

    let scratch = tempfile::tempdir().unwrap();
    let paths = [3, 1, 2].map(|index| {
        let path = scratch.path().join(index.to_string());
        std::fs::write(&path, plan().shard(index, 3).run().unwrap().to_shard()).unwrap();
        path
    });
    assert_eq!(Results::merge(&paths).unwrap().warnings(), whole);
}

#[test]
fn a_ratio_is_taken_within_each_run_of_measures_records_and_numbers() {
    let program = load(
        ":- formalism(processes). until(50). initially(load, 7). source(parcel, [every(exponential(2))]).
        parcel does record(weight, sample(uniform(1, 3))).
        measure(load, sum(records(_, weight, X, _), X)).
        measure(each, ratio(load, finished(parcel))).
        measure(one, ratio(weight, mean(records(_, _, X, _), X))).
        measure(inverse, ratio(1, load)).
        measure(none, ratio(load, 0)).",
    );
    let plan = || program.experiment(&Frame::new());
    let all = plan().run().unwrap();
    let column = |results: &Results, name: &str| {
        let place = results.measures().iter().position(|own| own == name).unwrap();
        results.runs().iter().map(|run| run.values[place]).collect::<Vec<_>>()
    };
    assert_eq!(column(&all, "each"), column(&all, "weight"));
    assert_eq!(column(&all, "one"), [Some(1.0); 10]);
    assert_eq!(column(&all, "none"), [None; 10]);
    assert_eq!(column(&all, "inverse")[0], column(&all, "load")[0].map(f64::recip));
    for name in ["each", "one", "weight"] {
        let alone = plan().measure(name).unwrap().run().unwrap();
        assert_eq!(alone.measures(), [name]);
        assert_eq!(column(&alone, name), column(&all, name));
    }
}

#[test]
fn an_automatic_warmup_cuts_off_a_known_transient_and_no_more() {
    let program = load(
        "initial(tick(0)). until(1000). tick(T) causes tick(T + 1).
        measure(level, mean(tick(T), sample(normal(0, 1), T) + max(0, 200 - T))). measure(ticks, count(tick(_))).",
    );
    let results = program.experiment(&Frame::new()).automatic_warmup().run().unwrap();
    let warmup = 1001.0 - results.estimates()[1].interval.mean.unwrap();
    assert!((190.0..=260.0).contains(&warmup), "{warmup}");
    assert!(results.notes()[0].starts_with(&format!("The warm-up is {warmup},")));
    assert!(results.warnings().is_empty());
}

#[test]
fn an_overloaded_queue_is_said_to_drift_and_a_stable_one_seldom() {
    let drifting = |service: &str| {
        let program = load(&queue(1, service));
        let warns = |seed: &u64| {
            let results =
                program.experiment(&Frame::new().seed(*seed)).replications(1).automatic_warmup().run();
            results.unwrap().warnings().iter().any(|warning| warning.message().contains("still drifting"))
        };
        (0..10).filter(warns).count()
    };
    assert_eq!(drifting("exponential(1.1)"), 10);
    assert!(drifting("exponential(0.8)") <= 1);
}

#[test]
fn a_scenario_is_the_experiment_with_its_settings() {
    let program = load(
        "initial(s(0)). initially(a, 1). initially(unit_cost, 10). measure(m, final(value(a) // 1 * value(unit_cost))).",
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), ",Scenario,a,Unit Cost\n0,As is,,\n1,more,2.0,\n2,3,3,-1\n").unwrap();
    let table = FileReader::new().scenarios(&program, file.path()).unwrap();
    let results = program.experiment(&Frame::new()).replications(1).scenarios(table).run().unwrap();
    assert_eq!(results.runs_to_csv().unwrap(), "scenario,replication,m\nAs is,1,10\nmore,1,20\n3,1,-3\n");
}
