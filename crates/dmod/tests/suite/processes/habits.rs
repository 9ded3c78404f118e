//! What those who come from SimPy write: each is taken as it was meant, or leads to the cure.

use dmod::{FileReader, Frame, Loader, Program};

use super::model;
use crate::assert_reported;

const START: &str = ":- formalism(processes).
initially(n, 0). initially(tide, high). initially(timeout, 2). resource(desk, 2). hours(small, 1). hours(large, 3).
initial(p). initial(q). q does wait(1), tide := low.";

#[test]
fn each_slip_leads_to_its_cure() {
    for (line, expected) in [
        ("p does seize(desk). wait(5).", "a full stop ends the process"),
        ("p does seize(desk). record(done, 1).", "a full stop ends the process"),
        ("p does true. warmup(50).", "give it with --warmup"),
        ("p does true. initially(half, timeout / 2).", "is not computed"),
        ("p does r(1). r(_) does true. r(3) does true.", "put the special case first"),
        ("p does r(timeout). r(timeout) does true.", "the parameter's value"),
        ("p does seize(desk, 2).", "write `desk:2`"),
        ("p does true. calendar(desk, [0:0, 6:1], 24).", "write `capacity(desk)`"),
        (
            "p does true. initially(staff, 1). resource(bay, staff). calendar(staff, [0:1, 6:2], 24).",
            "capacity(Resource)",
        ),
        ("p does true. calendar(tiide, [0:high, 6:low], 12).", "did you mean `tide`?"),
        ("p does true. calendar(tide, [0:high, 4:30:low], 12).", "for 4:30 write"),
        ("p does ( seize(desk), release(desk) within 1 -> true ).", "its guard never acts"),
        ("p does ( seize(desk), wait(1) within 2 -> true ).", "does not guard it"),
        ("p does ( ( seize(desk), wait(5), release(desk) ) within 1 -> true ; wait(1) ).", "goes on holding"),
        ("p does seize(desk), clock > 1 -> wait(1) ; wait(2), record(done, 1).", "without brackets"),
        ("p does Big = bernoulli(0.9), ( Big == 1 -> wait(1) ).", "write `sample(bernoulli(0.9))`"),
        ("p does D = uniform(1, 5), wait(D), wait(D).", "write `sample(uniform(1, 5))`"),
        ("p does record(size, uniform(1, 5)).", "no draw from it"),
        ("p does record(late, clock > 3).", "is a test"),
        ("p does N = ceil(2.5), emit(has(N)).", "`ceiling(X)`"),
        ("p does T = clock, wait(1), T = clock.", "give the new value a new name"),
        ("p does N = 0, N = N + 1.", "give the new value a new name"),
        ("p does N = 0, N := N + 1.", "aggregate_all"),
        ("p does start(q, J), start(q, J).", "`J` has a value already"),
        ("p does n = n + 1.", "with `:=`"),
        ("p does t0 = clock.", "starts with a capital"),
        (
            "p does forall(between(1, 2, _), ( wait(1), Ok = 1 )), ( Ok == 1 -> wait(1) ).",
            "gone after that turn",
        ),
        ("p does wait_until(tide == hgih).", "did you mean `high`?"),
        ("p does H = tide, wait_until(H == low).", "names no parameter"),
        ("p does ( is_low -> wait(1) ). is_low if tide == low.", "pass in `value(tide)`"),
        ("p does ( is_late -> wait(1) ). is_late if 3 > timeout.", "pass the value in"),
        ("p does ( n -> wait(1) ).", "a parameter is no test"),
        ("p does forall(hours(size, H), wait(H)).", "no row of this table has `size`"),
        ("p does hours(K, _), ( K == large -> wait(1) ). initially(large, 1).", "a table has it as a name"),
        ("p does ( tide == True -> wait(1) ).", "write `true`"),
        ("p does true. :- data(route(kind)).", "name its file"),
        ("p does request(desk).", "`seize(Resource)`"),
        ("p does timeout(5).", "`wait(Time)`"),
        ("p does wait(expovariate(2)).", "the mean and not the rate"),
        ("p does wait(now).", "the time is `clock`"),
        ("p does yield wait(1).", "needs no `yield`"),
        ("p does n += 1.", "count := count + 1"),
        ("# a comment\np does true.", "a comment starts with `%`"),
        ("p does ( 0 < n < 2 -> true ).", "two at a time"),
        ("p does use(desk:2, 1). measure(m, count(gets(_, desk, _))).", "`desk:_`"),
        (
            "p does record(delay, 1). measure(m, quantile(0.9, records(_, dealy, X, _), X)).",
            "did you mean `delay`?",
        ),
        (
            "p does true. initially(stock(_), 1). measure(m, final(stock(_))).",
            "only the first such parameter",
        ),
    ] {
        assert_reported(START, line, expected);
    }
    let error = Program::from_text("p does true.").err().unwrap();
    assert!(error.to_string().contains(":- formalism(processes)."));
}

#[test]
fn their_sound_neighbours_draw_no_warning() {
    for line in [
        "p does ( n > 0 -> D = uniform(1, 5) ; D = exponential(2) ), wait(D).",
        "p does seize(desk), ( wait(1) within 2 -> true ).",
        "p does ( ( seize(desk), wait(5), release(desk) ) within 1 -> true ; record(late, 1) ).",
        "p does r(3). r(3) does true. r(_) does true.",
        "p does seize(desk, 2). initial(r). r does seize(desk).",
        "p does wait_until(tide == ebbing).",
        "p does ( hours(huge, H) -> wait(H) ).",
        "p does Now = n, ( n = 0 -> wait(Now) ), hours(small, H), wait(H).",
        "p does true. calendar(phase, [0:day, 12:night], 24).",
        "p does true. initially(stock(_), 1). measure(stock(K), final(stock(K))) if hours(K, _).",
    ] {
        let warnings = Program::from_text(&format!("{START}\n{line}")).unwrap().warnings(&Frame::new());
        assert!(warnings.is_empty(), "{line}: {}", warnings[0]);
    }
}

fn emitted(program: &Program) -> Vec<String> {
    let mut simulation = program.simulation(&Frame::new());
    simulation.run().unwrap();
    simulation.query("occurred(says(X, _))").unwrap().map(|answer| answer.unwrap().to_string()).collect()
}

#[test]
fn numbers_are_equal_by_value_and_quotes_make_a_name() {
    for test in [
        "depth == 12",
        "12 == depth",
        "depth / 2.5 == 4.8",
        "clock == 0.0",
        "depth \\== 13",
        "tide \\== 12",
        "\\+ tide == 12",
        "tide == \"high\"",
        "forall(member(X, [1, 2]), ( X > 1 -> X == 2 ))",
    ] {
        let steps = format!("p does ( {test} -> emit(says(yes)) ; emit(says(no)) ).");
        let program = model(&format!("initially(depth, 12.0). initially(tide, high). initial(p). {steps}"));
        assert_eq!(emitted(&program), ["X = yes"], "{test}");
    }
}

#[test]
fn a_table_from_pandas_joins_with_one_from_a_spreadsheet() {
    let load = |rows: &str| {
        let reader = FileReader::new().in_memory("t", rows.as_bytes());
        let text = ":- formalism(processes). :- data(row(id, rush), t). initial(p). p does forall(row(7, R), emit(says(R))).";
        Loader::new().reader(&reader).text(text).unwrap()
    };
    assert_eq!(
        emitted(&load("id,rush\n7.0,True\n7,FALSE\n7,'True'\n")),
        ["X = true", "X = false", "X = 'True'"]
    );
    let warnings = load(&"{\"id\": \"7\", \"rush\": true}\n".repeat(10)).warnings(&Frame::new());
    assert!(warnings[0].message().contains("numbers as text"));
}

#[test]
fn a_jam_draws_a_warning_whatever_is_measured() {
    let program = model(
        "until(100). initially(open, 1). source(job, [every(1)]). job does wait_until(open == 1), wait(1), record(cost, 1).
         initial(clerk(N)) if between(1, 30, N). clerk(_) does forever(wait(9)).",
    );
    let warnings = |sweep| {
        let plan = program.experiment(&Frame::new()).measure("cost").unwrap();
        plan.sweep(sweep).unwrap().run().unwrap().warnings()
    };
    assert!(warnings("open=1").is_empty());
    let jammed = warnings("open=1,0")[0].to_string();
    assert!(
        jammed.contains("100 of the 100 `job` entities had not ended") && jammed.contains("open=0"),
        "{jammed}"
    );
}

#[test]
fn an_experiment_that_surely_has_no_end_is_refused() {
    for endless in ["source(p, [every(exponential(1))]).", "initial(p). calendar(x, [0:1, 1:0], 2)."] {
        let program = model(&format!("p does wait(1). {endless}"));
        let error = program.experiment(&Frame::new()).run().unwrap_err();
        assert!(error.to_string().contains("goes on for ever"));
        assert!(program.experiment(&Frame::new().max_events(9)).run().is_ok());
    }
}

#[test]
fn why_knows_an_entity_by_its_row_and_names_the_condition_behind_a_holder() {
    let program = model(
        ":- input(ship/2). resource(berth, 1). calendar(tide, [0:low, 9:high], inf).
         ship(_) does seize(berth), wait_until(tide == high), record(late, 1).",
    );
    let input = dmod::Input::from_text(&program, "ship(501, 1). ship(502, 2).", &Default::default()).unwrap();
    let mut simulation = program.simulation(&Frame::new().input(input));
    simulation.run().unwrap();
    let mut why = |question: &str| simulation.why(&question.parse().unwrap()).unwrap().to_string();
    assert!(why("ship(502, _)").contains("and started ship:2"));
    let story = why("ship:2");
    assert!(
        story.contains("ship(502, 2)") && story.contains("waited 8 in `wait_until(tide == high)`"),
        "{story}"
    );
    for (question, help) in [("late", "records(Who, late,"), ("ship:2.0", "`ship:7`"), ("2", "`ship:7`")] {
        assert!(program.doubts(&question.parse().unwrap(), false)[0].to_string().contains(help));
    }
}
