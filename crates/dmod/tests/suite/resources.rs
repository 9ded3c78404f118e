//! `library(resources)`, on scripts of operations.

use dmod::{Algorithm, Frame};

use crate::{answers, history, load};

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
