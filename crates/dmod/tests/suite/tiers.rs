//! The fast path against the general engine, which the naive algorithm always uses.

use dmod::{Algorithm, Frame};
use fastrand::Rng;

use crate::{finished, history, load, load_with_warm_up, seeds};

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
    :- dynamic weight/2.
    weight(0, 2). weight(1, 0.5). weight(1, 3). weight(4, 1).
    down(0, 0). down(N, Y) if N > 0 & (Y = N or M is N - 1 & down(M, Y)).
    depth(0, z) if !.
    depth(N, s(D)) if M is N - 1 & depth(M, D).
    law(0, exponential(2)). law(1, discrete([a:1, b:2])). law(2, empirical([1, f(x)])). law(3, normal(0, -1)).
";

/// Goals that bind `Y`, given `X`.
const SOURCES: &[&str] = &[
    "down(X, Y)",
    "Z is 40 * X & depth(Z, Y)",
    "Z is 60 * X & depth(Z, D) & (D = s(_) -> Y = deep ; Y = D)",
    "findall(Z:W, (down(X, Z) & pair(Z, W)), Y)",
    "findall(L, (between(0, X, Z) & findall(W, either(Z, W), L)), Y)",
    "forall(member(Z, value(bag)), Z < X) & Y = all",
    "aggregate_all(count, pair(X, _), Y)",
    "aggregate_all(max(W), weight(X, W), Y)",
    "weight(X, Y)",
    "between(1, 2000, Y) & Y > 1998 - X",
    "numlist(X, 66, L) & M = L * [a] & member(Y, M) & not (integer(Y) & Y > 3)",
    "msort([3, X, 1], L) & nth1(Y, L, X)",
    "law(X, D) & Y = sample(D, k(X))",
    "Y = sample(discrete([a:1, b:X, f(X):2]), k(X:1))",
    "Y = sample(erlang(X, 2.5), k(X))",
    "Y = sample(truncated(normal(X, 1), 3, value(n(X)) + 4), k(X))",
    "law(X, D) & Y = sample(truncated(D, 1, 2), k(X))",
    "Y = sample(lognormal_moments(X, 2), k(X))",
    "Y = sample(triangular(1, X, 4.0), k(a:X))",
    "Y is min(X, 2.0) + X // 2 - abs(-X)",
    "Y = X & priority(2147483645 + X)",
    "Y = X & priority(-X / 2)",
    "sign(X - 2, Y)",
    "Z is X - 2 & sign(Z, Y)",
    "either(X, Y)",
    "once(either(X, Y))",
    "Y is half(X) + 1",
    "pair(X, Y)",
    "between(X, 3, Y)",
    "between(1, 2, X) & Y = X",
    "between(X, inf, 2) & Y = X",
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
    for seed in seeds(400) {
        let (mut rng, mut text) = (Rng::with_seed(seed), HELPERS.to_owned());
        for _ in 0..3 {
            let [source, test] = [SOURCES, &TESTS].map(|goals| goals[rng.usize(..goals.len())]);
            text += &format!("go(X, T) causes got(Y, T + {}) if {source} & {test}.\n", rng.u8(..2));
        }
        let program = load_with_warm_up(&text, [0, 2, u32::MAX, u32::MAX][seed as usize % 4]);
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
        let simulation = finished(&program, &Frame::new());
        assert_eq!(simulation.profile()[0].on_engine, 1, "{goals}");
    }
}

/// The operands come with the event, so nothing is worked out when the rule is compiled.
#[test]
fn machine_code_calculates_as_the_engine_does_at_the_edges_of_its_numbers() {
    let edges = "0, 1, -1, 3, -7, 140737488355327, -140737488355328, 140737488355328, 11863283, 11863284, \
        9007199254740993, 0.0, -0.0, 0.1, -2.5, 1.0e308, -1.0e308, 5.0e-324, 1r3, Inf, NaN";
    let functions =
        ["A + B", "A - B", "A * B", "A / B", "A + 1", "1.5 - B", "A * -3", "2 / B", "A mod B", "min(A, B)"];
    let comparisons = ["<", "=<", "=:=", "=\\=", ">=", ">", "==", "\\=="];
    let goals = functions
        .map(|function| format!("Y is {function}"))
        .into_iter()
        .chain(comparisons.map(|comparison| format!("(A {comparison} B -> Y = yes ; Y = no)")));
    for goal in goals {
        let text = format!(
            "initial(s(0)). edge(N, X) if Inf is inf & NaN is nan & nth0(N, [{edges}], X).
             initially(i, 0). initially(j, 0). s(T) causes pair(A, B, T) if edge(value(i), A) & edge(value(j), B).
             pair(A, B, T) causes got(Y, T) if {goal}."
        );
        let program = load_with_warm_up(&text, 0);
        let mut query = program.simulation(&Frame::new());
        let pairs: Vec<_> = query.query("edge(_, A), edge(_, B), E = pair(A, B, 0)").unwrap().collect();
        assert_eq!(pairs.len(), 21 * 21);
        for pair in pairs {
            let frame = Frame::new().initial(pair.unwrap().get("E").unwrap().clone());
            let [quick, naive] =
                [frame.clone(), frame.algorithm(Algorithm::Naive)].map(|frame| outcome(&program, &frame));
            assert_eq!(quick, naive, "{goal}");
        }
    }
}

fn outcome(program: &dmod::Program, frame: &Frame) -> Vec<Result<String, String>> {
    let events = |mut simulation: dmod::Simulation| -> Vec<_> {
        simulation
            .events()
            .map(|event| event.map(|event| event.to_string()).map_err(|error| error.to_string()))
            .collect()
    };
    events(program.simulation(frame))
}

/// These runs are long enough for terms to be collected, for parameters to be freed, and for rules to warm up midway.
#[test]
fn long_runs_end_alike_however_they_are_stepped_and_whatever_they_keep() {
    let processes = ":- formalism(processes). resource(desk, 2). preemptive(desk). store(tray, 70). container(tank, 9, 0).
        initial(clerk). source(visitor, [every(GAP)]).
        visitor does Grade = sample(integer(1, 3)), put(tank, 1),
            ( use(desk, Grade * GAP, Grade) within 5 * GAP -> put(tray, form(self, clock)) ; emit(leaves(Grade)) ), take(tank, 1).
        clerk does forever((take(tray, 66, Forms), length(Forms, N), record(batch, N))).";
    let names = "initial(orders(1, 0)). initially(open(_), no). initially(late, 0).
        orders(N, T) causes orders(N + 1, T + 1). orders(N, _) sets open(N) = f(N).
        orders(N, T) causes ships(N, T + N mod 5) if N mod 1000 > 0.
        ships(N, _) sets open(N) = no, late = value(late) + 1 if value(open(N)) == f(N).
        orders(N, _) sets late = -1 if N > 9000 & N mod 1000 =:= 0 & value(open(N - 9000)) == no.";
    let devs = include_str!("../../../../benches/workloads/devstone.dmod").replace("100)", "22)");
    let models = [
        (processes.replace("GAP", "0.7"), 30_000),
        (processes.replace("GAP", "2r3"), 30_000),
        (names.to_owned(), 150_000),
        (devs, 30_000),
    ];
    for (text, events) in models {
        let frame = Frame::new().max_events(events);
        let end = |mut simulation: dmod::Simulation| {
            let values = ["late", "busy(desk)", "items(tray)", "state([model, 20])"]
                .map(|name| simulation.value(&name.parse().unwrap()).ok());
            (simulation.len(), simulation.last_event(), values)
        };
        let mut stepped = load_with_warm_up(&text, u32::MAX).simulation(&frame);
        while stepped.step().unwrap().is_some() {}
        let expected = end(stepped);
        assert!(expected.0 > 9000 && expected.2.iter().any(Option::is_some), "{expected:?}");
        let program = load_with_warm_up(&text, 300);
        for frame in [frame.clone(), frame.clone().forget_history(), frame.forget_history().profiled()] {
            assert_eq!(end(finished(&program, &frame)), expected, "{frame:?}\n{text}");
        }
    }
}

#[test]
fn a_large_queue_gives_up_its_events_in_order_whichever_are_falsified() {
    let program = load(
        "initial(starts(0)).
         starts(T) causes rings(N, 0, T + sample(integer(1, 9000), first(N))) if between(1, 40000, N) unless stops(N, _).
         starts(T) causes culls(T + 0.5).
         culls(T) causes stops(N, T) if between(1, 40000, N) & N mod 4 > 0.
         rings(N, K, T) causes rings(N, K + 1, T + sample(exponential(10.0 ** K), next(N, K))) if K < 6.
         rings(N, 0, T) causes echoes(N, J, T + sample(uniform(0, 9000), echo(N, J))) if between(1, 4, J).",
    );
    let mut simulation = program.simulation(&Frame::new().forget_history());
    simulation.run().unwrap();
    // An event that came out late would have been passed over.
    assert_eq!(simulation.len(), 2 + 30_000 + 10_000 * (7 + 4));
    assert_eq!(simulation.take_warnings().len(), 0);
}

#[test]
fn draws_are_the_same_whether_or_not_their_keys_count_up() {
    for key in ["N", "N // 2", "N - 30", "N * 2", "-N", "N mod 11", "N + N // 20", "N + 140737488355300"] {
        for law in [
            "exponential(2)",
            "exponential(1 + N // 13)",
            "normal(-0.0 * (N mod 2 - 0.5), 0)",
            "erlang(3, 2)",
        ] {
            let program = load(&format!(
                "initial(t(0, 0, 0, 0)). t(N, _, _, T) causes t(N + 1, A, B, T + 1)
                 if N < 60 & K is {key} & sample({law}, k(K), A) & sample(uniform(0, 1), k(K), B)."
            ));
            let [quick, naive] = [Algorithm::Queued, Algorithm::Naive]
                .map(|algorithm| history(&program, &Frame::new().algorithm(algorithm)));
            assert_eq!((quick.len(), &quick), (61, &naive), "{key}, {law}");
        }
    }
}

#[test]
fn a_chain_of_causes_is_measured_alike_in_an_instant_that_is_mostly_forgotten() {
    let program = load(
        ":- formalism(processes). initial(spinner) if between(1, 300, _). spinner does forever(wait(0)).",
    );
    let mut limits = dmod::Limits::default();
    limits.chain = 700;
    let [kept, forgotten] = [Frame::new(), Frame::new().forget_history()].map(|frame| {
        let mut simulation = program.simulation(&frame.limits(limits));
        assert!(simulation.run().is_err());
        simulation.len()
    });
    assert!(kept > 200_000 && kept == forgotten, "{kept}, {forgotten}");
}

#[test]
fn the_profile_says_why_a_rule_is_off_the_fast_path() {
    let program = load(
        ":- cache(slow/2). slow(X, X). initial(s(0)).
         s(T) causes a(Y, T) if slow(T, Y).
         s(T) causes b(Y, T) if findall(X, between(1, 3, X), Y).",
    );
    let reasons: Vec<_> =
        finished(&program, &Frame::new()).profile().into_iter().map(|cost| cost.obstacle).collect();
    assert!(
        reasons.contains(&Some("`slow/2` is cached, dynamic or written in Rust".to_owned())),
        "{reasons:?}"
    );
    assert_eq!(reasons.iter().flatten().count(), 1, "{reasons:?}");
}

#[test]
fn a_length_that_is_counted_only_in_part_still_notices_what_is_no_list() {
    let starts = ["[]", "[a, b, c]", "[a|b]", "none"];
    let changes = [
        "line = value(line) * [N]",
        "line = [N|value(line)]",
        "line = Rest if value(line) = [_|Rest]",
        "line = value(spare)",
        "line = First if value(line) = [First|_]",
        "line = [a, b, c, d|value(spare)]",
        "spare = [x, y, z|N]",
        "spare = value(line)",
        "P = [x, y, z|N] if name(P)",
        "line = L if catch(L = [x, y, z|N], _, true)",
        "alias = L if catch(L = [x, y, z|N], _, true)",
        "line = L if (N > 3 -> L = [x, y, z|N] ; L = [])",
        "line = L if numlist(1, 70, Some) & L = Some * [N]",
    ];
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let mut text =
            String::from("initial(go(0, 0)). name(line). go(N, T) causes go(N + 1, T + 1) if N < 7.\n");
        for name in ["line", "spare"] {
            text += &format!("initially({name}, {}).\n", starts[rng.usize(..12).saturating_sub(8)]);
        }
        for turn in 0..3 {
            let change = changes[rng.usize(..changes.len()).min(rng.usize(..2 * changes.len()))];
            let joint = if change.contains(" if ") { "&" } else { "if" };
            text += &format!("go(N, _) sets {change} {joint} N mod 3 =:= {turn}.\n");
        }
        if text.contains("alias") {
            text += "same_parameter(alias, line).\n";
        }
        let test = ["> 0", "=:= 1", "< 2", ">= 1.5", "=\\= 3", "> -1"][rng.usize(..6)];
        text += &format!("go(N, T) causes seen(N, T) if length(value(line)) {test}.");
        let program = load_with_warm_up(&text, [0, u32::MAX][seed as usize % 2]);
        let [queued, naive] = [Algorithm::Queued, Algorithm::Naive].map(|algorithm| {
            let mut simulation = program.simulation(&Frame::new().algorithm(algorithm));
            simulation.events().map(|event| event.map_err(|error| error.to_string())).collect::<Vec<_>>()
        });
        assert_eq!(queued, naive, "{text}");
    }
}
