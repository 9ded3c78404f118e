//! `library(resources)`, on scripts of operations.

use dmod::{Algorithm, Frame};

use crate::{answers, assert_reported, finished, history, load};

const LIBRARY: &str = ":- use_module(library(resources)).";

/// The library's answers to some operations.
fn responses(declarations: &str, operations: &str) -> String {
    let program = load(&format!(
        ":- use_module(library(resources)). initial(go(0)). {declarations} go(_) causes F if member(F, [{operations}])."
    ));
    let events = history(&program, &Frame::new());
    assert!(events.len() > 100 || events == history(&program, &Frame::new().algorithm(Algorithm::Naive)));
    let is_answer =
        |event: &String| ["gets", "preempted", "took", "stored"].iter().any(|name| event.starts_with(name));
    events.into_iter().filter(is_answer).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_line_goes_by_priority_and_then_arrival_and_one_who_rejoins_goes_to_the_back() {
    let operations = "requests(a,r,1), requests(b,r,1), requests(c,r,1), requests(d,r,-1,2), withdraws(b,r,3), requests(b,r,3),
        withdraws(nobody,r,3), releases(a,r,4), releases(d,r,5), releases(c,r,6)";
    assert_eq!(
        responses("resource(r, 1).", operations),
        "gets(a,r,1,1) gets(d,r,2,4) gets(c,r,3,5) gets(b,r,4,6)"
    );
}

#[test]
fn capacity_grows_at_once_and_shrinks_as_holders_leave() {
    let operations = "requests(a,r,1), requests(b,r,1), requests(c,r,1), resizes(r,2,2), resizes(r,1,3), releases(a,r,4), releases(b,r,5)";
    assert_eq!(responses("resource(r, 1).", operations), "gets(a,r,1,1) gets(b,r,2,2) gets(c,r,3,5)");
}

#[test]
fn two_interruptions_in_one_instant_take_the_weakest_holders_who_then_resume_in_order() {
    let operations =
        "requests(a,r,5,1), requests(b,r,5,1), requests(x,r,1,2), requests(y,r,1,2), requests(z,r,1,2),
        releases(x,r,3), releases(y,r,4), releases(z,r,5)";
    assert_eq!(
        responses("resource(r, 2). preemptive(r).", operations),
        "gets(a,r,1,1) gets(b,r,2,1) preempted(b,r,2,2) gets(x,r,3,2) preempted(a,r,1,2) gets(y,r,4,2) gets(z,r,5,3) gets(a,r,6,4) gets(b,r,7,5)"
    );
}

#[test]
fn stores_and_containers_hold_back_takers_and_putters() {
    assert_eq!(
        responses("store(s, 1).", "takes(a,s,1), puts(p,s,x,2), puts(p,s,y,3), puts(q,s,z,4), takes(b,s,5)"),
        "stored(p,s,x,1,2) took(a,s,x,1,2) stored(p,s,y,2,3) took(b,s,y,2,5) stored(q,s,z,3,5)"
    );
    assert_eq!(
        responses("container(c, 10, 4).", "takes(a,c,6,1), takes(b,c,3,2), puts(p,c,8,3), withdraws(a,c,4)"),
        "took(b,c,3,1,4) stored(p,c,8,1,4)"
    );
}

#[test]
fn a_preemption_that_would_win_no_unit_is_not_made() {
    let operations = "requests(a,r,5,1), requests(b,r,0,1), requests(c,r,5,1), resizes(r,1,2), requests(x,r,1,3), resizes(r,2,4)";
    assert_eq!(
        responses("resource(r, 3). preemptive(r).", operations),
        "gets(a,r,1,1) gets(b,r,2,1) gets(c,r,3,1) preempted(c,r,3,4) preempted(a,r,1,4) gets(x,r,4,4)"
    );
}

#[test]
fn a_refill_of_the_room_that_is_left_fills_a_container_exactly() {
    let program = load(&format!(
        "{LIBRARY} container(c, 12.6, 12.6). initial(tick(1, 0)). until(300).
         tick(N, T) causes takes(N, c, sample(uniform(1, 12), u(N)), T) if value(level(c)) =:= 12.6.
         took(N, c, _, _, T) causes puts(N, c, value(capacity(c)) - value(level(c)), T + 1).
         stored(N, c, _, _, T) causes tick(N + 1, T)."
    ));
    assert_eq!(answers(&mut finished(&program, &Frame::new()), "occurred(tick(301, T))"), "T = 300");
}

#[test]
fn the_manuals_rule_resumes_work_however_the_times_round() {
    let program = load(&format!(
        "{LIBRARY} resource(r, 1). preemptive(r). initial(round(1, 0.1)).
         round(N, T) causes requests(job(N, 0.3), r, 1, T).
         round(N, T) causes requests(rush(N, 0.1), r, 0, T + 0.1 + 0.2) if priority(-1).
         releases(job(N, _), r, T) causes round(N + 1, T + 0.7) if N < 200.
         gets(Job, r, Turn, T) causes releases(Job, r, T + max(0, Work - value(used(r)))) if arg(2, Job, Work)
             unless preempted(Job, r, Turn, _)."
    ));
    let mut simulation = finished(&program, &Frame::new());
    assert_eq!(
        answers(
            &mut simulation,
            "once(occurred(preempted(_, _, _, _))), occurred(releases(job(200, _), _, _))"
        ),
        "true"
    );
    assert!(simulation.take_warnings().is_empty());
}

/// The mean of one measure over one run, and the experiment's notes.
fn measured(text: &str, measure: &str, warmup: f64) -> (Option<f64>, Vec<String>) {
    let rules = "initial(go(0)). go(_) causes F if script(F). go(_) causes requests(W, r, P, T) if job(W, P, T, _).
        gets(W, r, Turn, T) causes releases(W, r, T + D - value(used(r))) if job(W, _, _, D) unless preempted(W, r, Turn, _).
        script(_) if fail.";
    let results = load(&format!("{LIBRARY} {rules} {text}"))
        .experiment(&Frame::new())
        .replications(1)
        .warmup(warmup)
        .run()
        .unwrap();
    (
        results.estimates().into_iter().find(|estimate| estimate.measure == measure).unwrap().interval.mean,
        results.notes(),
    )
}

#[test]
fn utilisation_is_busy_time_over_time_on_duty() {
    let overtime = "resource(r, 2). until(100). job(a, 0, 0, 6). job(b, 0, 0, 2). script(resizes(r, 0, 4)).";
    assert_eq!(measured(overtime, "utilisation(r)", 0.0).0, Some(8.0 / 10.0));
    assert_eq!(measured(overtime, "utilisation(r)", 50.0).0, None);
    assert_eq!(measured("resource(r, inf). job(a, 0, 0, 6).", "utilisation(r)", 0.0).0, Some(0.0));
}

#[test]
fn a_request_counts_once_with_all_its_waits_and_those_left_waiting_are_noted() {
    let jobs = "resource(r, 1). preemptive(r). job(low, 1, 0, 10). job(high, 0, 4, 2). job(top, 0, 8, 4).";
    assert_eq!(measured(jobs, "waited(r)", 0.0), (Some(2.0), Vec::new()));
    assert_eq!(measured(jobs, "waited(r)", 1.0).0, Some(0.0));
    let notes = measured(&format!("{jobs} until(9)."), "waited(r)", 0.0).1;
    assert_eq!(notes, ["Left out as still waiting at the end, per run: 1 of `waited(r)`."]);
}

#[test]
fn equal_operations_of_one_instant_draw_a_warning() {
    for operation in ["requests(a, r, 1)", "puts(a, c, 1, 1)", "takes(a, c, 1, 1)", "resizes(r, 1, 1)"] {
        let text = format!(
            "{LIBRARY} resource(r, 2). container(c, 9, 5). initial(go(0)). go(_) causes {operation} if between(1, 2, _)."
        );
        for algorithm in [Algorithm::Queued, Algorithm::Naive] {
            let warnings =
                finished(&load(&text), &Frame::new().algorithm(algorithm).forget_history()).take_warnings();
            assert!(
                warnings.len() == 1
                    && warnings[0].message().starts_with(&format!("`{operation}` is caused twice")),
                "{warnings:?}"
            );
        }
    }
}

#[test]
fn mistakes_are_reported_at_the_users_line() {
    let start = format!("{LIBRARY}\nresource(nurse, 1). store(s, 1). initial(go(0)). name(nurce). name(s).");
    for (line, expected) in [
        ("go(T) causes takes(a, nurse, 7, T).", "`nurse` is a resource, and this needs a container"),
        ("go(T) causes requests(a, R, T) if R = s.", "`s` is a store, and this needs a resource"),
        ("go(T) causes requests(a, R, T) if once(name(R)).", "did you mean `nurse`?"),
        ("go(T) causes releases(a, nurse, T).", "without holding it"),
        ("go(T) causes resizes(nurse, 0.5, T).", "must be whole"),
        ("go(T) causes requests(a, nurse, T) unless gets(_, nurce, _, _).", "did you mean `nurse`?"),
        ("go(T) causes go(T + value(queued(nurce))).", "did you mean `nurse`?"),
        ("container(tank, 10, 50).", "must be from 0 to 10"),
        ("initially(size, -1). resource(bay, value(size)).", "not negative"),
    ] {
        assert_reported(&start, line, expected);
    }
    let program = load(&start);
    assert!(
        program.with_setting("capacity(nurce)=2").is_err()
            && program.with_setting("capacity(nurse)=2").is_ok()
    );
}

#[test]
fn rules_may_set_a_capacity_a_level_or_the_items_themselves() {
    let declarations =
        "initially(capacity(r), 0). store(s, 9). initially(spare, 1). container(c, 2 * value(spare), 0).
        opens(_) sets capacity(r) = 1, level(c) = 2, items(s) = [x], level(s) = 1.";
    let operations = "opens(1), requests(a,r,2), takes(a,c,2,2), takes(a,s,2)";
    assert_eq!(responses(declarations, operations), "gets(a,r,1,2) took(a,c,2,1,2) took(a,s,x,1,2)");
}

#[test]
fn the_queues_of_a_history_that_did_not_occur_can_be_read() {
    let mut simulation =
        finished(&load(&format!("{LIBRARY} resource(r, 1). initial(requests(a, r, 0)).")), &Frame::new());
    let goal = "history(_H), value(queued(r), Q, _H*[requests(b, r, 1), requests(c, r, 2)]), value(busy(r), B, _H*[releases(a, r, 1)])";
    assert_eq!(answers(&mut simulation, goal), "Q = 2, B = 0");
}

#[test]
fn keyed_lists_behave_alike_short_and_long() {
    let program = load(
        "initial(step(0, 0)). initially(pairs, []). initially(plain, []).
        step(N, T) causes step(N + 1, T + 1) if N < 400.
        step(N, _) sets pairs = New, plain = Expected if
            Key is sample(integer(1, 40), key(N)) &
            (   N mod 3 =:= 0 & keyed_select(value(pairs), Key, [Pair|Rest])
            ->  New = Rest & selectchk(Key:Value, value(plain), Expected) & Pair == Key:Value
            ;   keyed_insert(value(pairs), Key:N, New) & msort([Key:N|value(plain)], Expected)
            ).",
    );
    for algorithm in [Algorithm::Queued, Algorithm::Naive] {
        let mut simulation = crate::finished(&program, &Frame::new().algorithm(algorithm));
        assert_eq!(
            answers(&mut simulation, "value(pairs) == value(plain), length(value(pairs)) > 100"),
            "true"
        );
    }
}
