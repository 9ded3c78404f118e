//! Automatic measures, and the table of entities.

use dmod::{EntityWriter, Format, Frame, Program, Results};

use super::model;
use crate::finished;

fn means(results: &Results) -> String {
    let shown = |estimate: dmod::Estimate| {
        format!(
            "{}={}",
            estimate.measure,
            estimate.interval.mean.map_or("none".to_owned(), |mean| mean.to_string())
        )
    };
    results.estimates().into_iter().map(shown).collect::<Vec<_>>().join(" ")
}

fn table(program: &Program, format: Format) -> String {
    let mut out = Vec::new();
    let mut writer = EntityWriter::new(program, format, &mut out).unwrap();
    for entity in program.simulation(&Frame::new().forget_history()).entities().unwrap() {
        writer.write(&entity.unwrap()).unwrap();
    }
    writer.finish().unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn each_process_and_record_is_measured_unless_a_measure_replaces_that() {
    let program = model(
        "until(10). resource(desk, 1). source(c, [every(2), first(0), limit(3)]). measure(finished(c), final(busy(desk))).
         c does use(desk, 4), part.  part does record(z, clock), record(kind, gold), ( clock > 99 -> record(never, 1) ).",
    );
    let results = program.experiment(&Frame::new()).replications(1).run().unwrap();
    let expected = "queued(desk)=0.6 waited(desk)=2 utilisation(desk)=1 stay(c)=5 finished(c)=1 kind=none never=none z=6";
    assert_eq!(means(&results), expected);
    assert_eq!(results.notes(), ["The mean of `kind` leaves out its values that are no numbers."]);
}

#[test]
fn shards_that_saw_different_records_merge_into_the_whole() {
    let program = model(
        "resource(desk, 0). initial(p). p does N = sample(integer(8, 12)), record(size(N), N), ( N > 9 -> seize(desk) ).
         calendar(capacity(desk), [0:0, 99:1], inf). until(1).",
    );
    let plan = || program.experiment(&Frame::new()).replications(12);
    let folder = tempfile::tempdir().unwrap();
    let paths = [1, 2, 3, 4, 5, 6].map(|index| folder.path().join(index.to_string()));
    for (index, path) in (1..).zip(&paths) {
        std::fs::write(path, plan().shard(index, 6).run().unwrap().to_shard()).unwrap();
    }
    let (merged, whole) = (Results::merge(&paths).unwrap(), plan().run().unwrap());
    assert_eq!((merged.to_string(), merged.notes()), (whole.to_string(), whole.notes()));
    assert!(
        means(&whole).contains("size(9)=9 size(10)=10") && whole.notes()[0].contains("still waiting"),
        "{}",
        means(&whole)
    );
}

#[test]
fn a_row_has_every_wait_and_the_latest_records() {
    let program = model(
        "until(5). resource(a, 1). resource(b, 1). store(s, 1). preemptive(a). initial(long). initial(short). initial(stuck).
         long does record(size, 1), use(a, 3, 9), record(size, 2), record(started, yes).
         short does wait(1), use(a, 1), ( take(s, _) within 1 -> true ).
         stuck does seize(b), ( seize(b) within 1 -> true ), seize([a, b]).",
    );
    let expected = "process,number,started,ended,waited(a),waited(b),size,record(started)\n\
        short,1,0,3,0,0,,\nlong,1,0,4,1,0,2,yes\nstuck,1,0,,4,5,,\n";
    assert_eq!(table(&program, Format::Csv), expected);
    let last = r#"{"process":"stuck","number":1,"started":0,"ended":null,"waited(a)":4,"waited(b)":5,"size":null,"record(started)":null}"#;
    assert_eq!(table(&program, Format::JsonLines).lines().last(), Some(last));
}

#[test]
fn columns_that_are_computed_come_in_the_standard_order() {
    let program = model(
        "resource(bay(_), 1). initial(p(10, '=1+1')). initial(p(9, 'a,\\nb')). p(N, Text) does use(bay(N), 0.1), record(of(N), Text).",
    );
    let expected = "process,number,started,ended,waited(bay(9)),waited(bay(10)),of(9),of(10)\n\
        p,1,0,0.1,0,0,,'=1+1'\np,2,0,0.1,0,0,\"'a,\\nb'\",\n";
    assert_eq!(table(&program, Format::Csv), expected);
}

#[test]
fn a_run_that_is_stuck_says_who_waits_for_what() {
    let program = model(
        "resource(r, 1). store(s, 0). initial(a). initial(b). a does seize(r), put(s, x). b does seize(r).",
    );
    let waits: Vec<String> =
        finished(&program, &Frame::new()).waiting().iter().map(ToString::to_string).collect();
    assert_eq!(waits, ["a:1 waits for room in s", "b:1 waits for r"]);
}

#[test]
fn a_profile_speaks_of_steps() {
    let program = model("resource(r, 1). initial(a). a does seize(r),\n wait(1).");
    let mut rules: Vec<String> =
        finished(&program, &Frame::new()).profile().into_iter().map(|cost| cost.rule).collect();
    rules.sort();
    assert_eq!(
        rules,
        [
            "a after seize(r)",
            "a after wait(1)",
            "a from its start",
            "queues, waits, guards, sources and calendars"
        ]
    );
}

#[test]
fn a_deadlock_is_a_warning_of_an_experiment_and_of_a_report() {
    let program = model(
        "until(100). resource(pen, 1). resource(paper, 1). initial(w(pen, paper)). initial(w(paper, pen)).
         w(A, B) does seize(A), wait(1), seize(B).",
    );
    let message = "nothing can occur after time 1, though `w:1` still waits for `paper`";
    assert_eq!(program.experiment(&Frame::new()).run().unwrap().warnings()[0].message(), message);
    assert!(program.report("", &Frame::new(), None).unwrap().contains(message));
}

#[test]
fn a_measure_of_an_event_that_no_process_makes_draws_a_warning() {
    let warnings = |measure: &str| {
        let text =
            format!("resource(r, 1). initial(c). c does use(r, 1), record(paid, 1). measure(m, {measure}).");
        model(&text).warnings(&Frame::new()).len()
    };
    for slip in
        ["count(paid)", "count(ends(c, _))", "sum(records(_, payd, X, _), X)", "count(gets(_, rr, _))"]
    {
        assert_eq!(warnings(slip), 1, "{slip}");
    }
    for sound in ["count(ends(c:_, _))", "sum(records(_, paid, X, _), X)", "count(gets(_, r, _))"] {
        assert_eq!(warnings(sound), 0, "{sound}");
    }
}

#[test]
fn records_with_ever_new_names_are_refused_before_the_run_ends() {
    let program = model("until(inf). source(p, [every(1)]). p does record(x(clock), 1).");
    let in_experiment = program.experiment(&Frame::new()).replications(1).run().unwrap_err();
    let in_table = program.simulation(&Frame::new()).entities().unwrap().find_map(Result::err).unwrap();
    for error in [in_experiment, in_table] {
        assert!(error.to_string().contains("over 10000 names, such as `x(10001)`"), "{error}");
    }
}
