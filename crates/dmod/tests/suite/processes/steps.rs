//! What the random models leave out: variables, patterns, declarations that are rules, and input.

use dmod::{Algorithm, Calendar, Frame, Input, Program};

use super::model;
use crate::{answers, finished, history, load};

const NOTING: &str = "initially(notes, []). note(X) does notes := notes * [X].";

fn notes_under(program: &Program, frame: &Frame) -> String {
    let notes = |program: &Program, frame: Frame| {
        finished(program, &frame).value(&"notes".into()).unwrap().to_string()
    };
    let found = notes(program, frame.clone());
    assert_eq!(found, notes(program, frame.clone().forget_history()));
    assert_eq!(found, notes(program, frame.clone().algorithm(Algorithm::Naive)));
    assert_eq!(found, notes(&load(&program.listing()), frame.clone()), "{}", program.listing());
    found
}

/// What the entities of a model have noted, which has no warnings.
fn notes(text: &str) -> String {
    let program = model(&format!("{NOTING}\n{text}"));
    let warnings: Vec<String> = program.warnings(&Frame::new()).iter().map(ToString::to_string).collect();
    assert!(warnings.is_empty(), "{}", warnings.join("\n"));
    notes_under(&program, &Frame::new())
}

#[test]
fn a_failed_test_undoes_its_bindings_but_not_its_effects() {
    let text = "resource(r, 1). initial(p).
        p does ( X = first, seize(r), wait(2), fail -> note(X) ; X = second, note(X:clock:busy(r)) ).";
    assert_eq!(notes(text), "[second:2:1]");
}

#[test]
fn goals_in_a_row_backtrack_into_each_other_but_not_into_a_step() {
    assert_eq!(notes("initial(p). p does member(X, [1, 2, 3]), X > 1, note(X)."), "[2]");
    assert_eq!(
        notes("initial(p). p does ( member(X, [1, 2]), wait(1), X > 1 -> note(X) ; note(none) )."),
        "[none]"
    );
    assert_eq!(notes("initial(p). p does ( 1 > 2 -> writeln(never) ), note(on)."), "[on]");
}

#[test]
fn a_variable_is_new_in_each_turn_unless_it_had_a_value() {
    let text = "store(s, inf). initial(fill). initial(empty). pattern(box(_)).
        fill does forall(member(X, [box(1), bag(2), box(3)]), ( Y = X, put(s, Y) )).
        empty does pattern(P), forever(( take(s, P), note(P) )).";
    assert_eq!(notes(text), "[box(1),box(3)]");
    let nested = "initial(p). p does forall(between(1, 2, I), forall(between(I, 2, J), note(I:J))), I = again, note(I).";
    assert_eq!(notes(nested), "[1:1,1:2,2:2,again]");
}

#[test]
fn an_open_pattern_survives_steps_that_are_no_waits() {
    let text = "store(s, inf). initial(p).
        p does Wanted = pair(A, A), put(s, pair(1, 2)), put(s, pair(3, 3)), take(s, Wanted), note(A).";
    assert!(model(text).simulation(&Frame::new()).run().is_err(), "`put` can wait");
    let text = "store(s, inf). initial(fill). initial(p). fill does put(s, pair(1, 2)), put(s, pair(3, 3)).
        p does Wanted = pair(A, A), emit(ready), note(first), take(s, Wanted), note(A).";
    assert_eq!(notes(text), "[first,3]");
}

#[test]
fn a_variable_that_only_one_way_binds_may_be_kept() {
    let text = "initial(p(1)). initial(p(2)).
        p(N) does ( N > 1 -> wait(1), Extra = big ), wait(1), ( N > 1 -> note(Extra) ; Extra = small, note(Extra) ).";
    assert_eq!(notes(text), "[small,big]");
}

#[test]
fn patterns_are_computed_when_the_wait_begins() {
    let text = "initially(wanted, 1). initial(listener). initial(caller).
        listener does await(rings(wanted + 1, Who)), note(Who).
        caller does wanted := 2, emit(rings(3, late)), emit(rings(2, first)), emit(rings(2, second)).";
    assert_eq!(notes(text), "[first]");
    let any = "initial(listener). initial(caller(hello(1))). listener does await(E), note(E). caller(E) does emit(E).";
    assert_eq!(notes(any), "[hello(1)]");
}

#[test]
fn what_is_emitted_is_never_taken_for_a_step() {
    let text = "resource(r, 1). initial(p). initial(q).
        p does await(releases(X, r)), note(X:busy(r)).
        q does use(r, 1), seize(r), emit(releases(nobody, r)), wait(1).";
    assert_eq!(notes_under(&model(&format!("{NOTING} {text}")), &Frame::new()), "[nobody:1]");
}

#[test]
fn one_of_names_the_need_that_was_met() {
    let text = "resource(a, 1). resource(b, 2). initial(p). initial(p). minutes(a, 3). minutes(b:2, 5).
        p does use(one_of([a, b:2], Got), minutes(Got)), note(Got:clock).";
    assert_eq!(notes(text), "[a:3,(b:2):5]");
}

#[test]
fn a_resource_may_share_its_name_with_the_parameter_for_its_capacity() {
    let text = "initially(nurses, 2). resource(nurses, nurses + 1). initial(p). p does seize(nurses:nurses), note(busy(nurses)).";
    assert_eq!(notes(text), "[2]");
}

#[test]
fn the_first_clause_that_matches_is_taken_and_a_failure_crosses_calls() {
    let text = "initial(main). count(0) does true. count(N) does wait(1), count(N - 1), note(N).
        (size(N) does note(large)) if N > 9. size(N) does N > 0, note(small).
        main does count(2), size(10), size(1), ( size(0) -> note(never) ; note(failed) ).";
    assert_eq!(notes(text), "[1,2,large,small,failed]");
}

#[test]
fn processes_and_parameters_may_be_chosen_at_run_time() {
    let text = "initially(x, 0). initial(P) if member(P, [main, say(a)]). say(X) does note(X).
        main does Job = say(b), start(Job, E), join(E), Job, Goal = atom(a), Goal, member(P, [x]), P := 4, note(x).";
    assert_eq!(notes(text), "[a,b,b,4]");
}

#[test]
fn value_and_occurred_work_in_any_goal() {
    let text = "initially(stock(_), 2). initially(line, [a, b]). initial(p).
        p does emit(opens(shop)), member(X, value(line)), aggregate_all(sum(value(stock(I))), member(I, value(line)), N),
            occurred(opens(shop, T)), occurred(opens(shop)), \\+ occurred(ends(_, _)), note(X:N:T).";
    assert_eq!(notes(text), "[a:4:0]");
}

#[test]
fn a_running_entity_sees_the_preemptions_that_it_has_caused() {
    let text = "resource(r, 2). preemptive(r). initial(low). initial(high). initial(keeper).
        low does use(r, 9, 5).  high does wait(1), use(r:2, 1).
        keeper does seize(r, 1), wait_until(queued(r) > 0), release(r), ( occurred(preempted(Who, r, _)) -> note(Who) ; note(nobody) ).";
    assert_eq!(notes(text), "[low:1]");
}

#[test]
fn a_time_just_below_zero_is_rounding() {
    let text =
        "initial(p). p does wait(0.1), Began = clock, wait(0.2), wait(0.2 - (clock - Began)), note(done).";
    assert_eq!(notes(text), "[done]");
    assert_eq!(
        notes(
            "initial(p). initial(q). p does wait(inf), note(never). q does ( wait(1) within inf -> note(clock) )."
        ),
        "[1]"
    );
}

#[test]
fn a_wait_for_ever_can_be_preempted_and_resumed() {
    let text = "resource(r, 1). preemptive(r). initial(idle). initial(job).
        idle does use(r, inf, 9).  job does wait(1), use(r, 2), wait(1), note(busy(r):queued(r)).";
    assert_eq!(notes(text), "[1:0]");
}

#[test]
fn exact_decimals_make_one_instant() {
    let text = ":- exact_decimals. resource(r, 1). initial(a). initial(b).
        a does use(r, 0.1), use(r, 0.2, -1).  b does wait(0.15), ( seize(r) within 0.15 -> note(clock) ; note(late) ).";
    assert_eq!(notes(text), "[3r10]");
}

#[test]
fn calendars_repeat_and_may_name_parameters() {
    let text = "until(21). initially(staff, 3). initially(opens, 4). initial(watcher).
        calendar(open, [opens:staff, 8:0], 10). calendar(price(tea), [0:1, 5:(price(tea) * 2)], inf). initially(price(_), 9).
        watcher does forever(( note(clock:open:price(tea)), Old = open, wait_until(open \\== Old) )).";
    assert_eq!(notes(text), "[0:0:1,4:3:1,8:0:2,14:3:2,18:0:2]");
    let tables =
        "until(3). hours(a, 1). hours(b, 2). initial(p). calendar(on(X), [0:no, H:yes], inf) if hours(X, H).
        p does wait(1), note(on(a):on(b)).";
    assert_eq!(notes(tables), "[yes:no]");
}

#[test]
fn each_solution_of_a_source_is_one() {
    let text = "line(a, 2). line(b, 3). plan(job(c), [every(5), first(0), limit(1)]).
        source(job(Kind), [every(Gap), limit(2)]) if line(Kind, Gap).  source(P, Options) if plan(P, Options).
        job(Kind) does note(Kind:clock).";
    assert_eq!(notes(text), "[c:0,a:2,b:3,a:4,b:6]");
}

#[test]
fn rows_start_processes_or_are_emitted_after_calendars_and_before_turns() {
    let program = model(&format!(
        "{NOTING} initially(open, no). calendar(open, [1:yes], inf). initial(clerk). initial(sleeper).
         visitor(Who) does note(self:Who:open).  clerk does await(bell(N)), note(N).  sleeper does wait(1), note(awake)."
    ));
    let input = Input::from_text(
        &program,
        "time,event,a\n1,visitor,bo\n1,bell,7\n1,visitor,al\n",
        &Calendar::default(),
    )
    .unwrap();
    assert!(input.warnings().is_empty());
    let frame = Frame::new().input(input);
    assert!(program.warnings(&frame).is_empty());
    assert_eq!(notes_under(&program, &frame), "[7,awake,(visitor:1):bo:yes,(visitor:2):al:yes]");
}

#[test]
fn the_history_reads_without_bookkeeping() {
    let program = model("resource(desk, 1). initial(p). p does use(desk, 2), emit(leaves(self)).");
    let expected = "model_starts(0) starts(p:1,0) requests(p:1,desk,0) gets(p:1,desk,0) waits(p:1,2,0) releases(p:1,desk,2) \
        leaves(p:1,2) ends(p:1,2)";
    assert_eq!(history(&program, &Frame::new()).join(" "), expected);
    assert_eq!(answers(&mut finished(&program, &Frame::new()), "occurred(ends(Who, T))"), "Who = p:1, T = 2");
}

#[test]
fn a_run_forgets_entities_that_have_ended_though_others_wait_for_ever() {
    let program = model(
        "resource(desk, 1). initially(open, yes). initial(listener). initial(parent). source(visitor, [every(1), limit(3000)]).
         listener does ( await(fire) while open == yes before flood -> emit(flood), emit(fire) ).
         parent does start(listener, Child), join(Child).
         visitor does ( ( seize(desk), wait(0.5) ) within 1.0e9 -> true ).",
    );
    let mut simulation = finished(&program, &Frame::new().forget_history());
    assert!(simulation.history().count() < 3000 && simulation.len() > 25_000);
    assert!(simulation.pending().unwrap().len() < 10);
}
