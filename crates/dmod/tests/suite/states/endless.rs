//! Models that run for ever: which are proved, and what is said of those that are not.

use dmod::{Calendar, Exploration, Frame, Program, Verdict};

use crate::{example, load};

fn explore(program: &Program) -> Exploration<'static> {
    program.explore(&Frame::new().all_draws()).max_states(20_000)
}

fn holds(text: &str, goal: &str) -> Option<bool> {
    let program = load(text);
    match explore(&program).always(&program.parse(goal).unwrap()).unwrap().0 {
        Verdict::Witness(_) => Some(false),
        Verdict::NoWitness => Some(true),
        Verdict::Undecided => None,
    }
}

const BLINK: &str =
    "initial(tick(0)). initially(lamp, 0). tick(T) causes tick(T + 1). tick(_) sets lamp = 1 - value(lamp).";

#[test]
fn what_cannot_matter_does_not_keep_states_apart() {
    let rules = [
        "initially(count, 0). tick(T) sets count = value(count) + 1 if T > 5. measure(ticks, final(value(count))).",
        "initially(since, 0). tick(T) sets since = T if T - value(since) >= 3. tick(T) causes late(T) if T - value(since) > 9.",
        "tick(T) causes done(T, T + 2.5). done(From, T) causes late(T) if T - From > 3.",
        "tick(T) causes late(T + 3) unless tick(_) & value(lamp) =:= 1.",
        "tick(T) causes late(T) if occurred(late(_)).",
        "tick(_) causes late(_) when value(lamp) > 1 unless tick(_).",
        "initially(n, 0). tick(_) sets n = value(n) + 1. tick(T) causes late(T) if sample(integer(1, 3), die(value(n)), 4).",
    ];
    for rule in rules {
        assert_eq!(holds(&format!("{BLINK} {rule}"), "not occurred(late(_))"), Some(true), "{rule}");
    }
}

#[test]
fn every_notation_has_states_that_recur() {
    let cases = [
        (
            ":- formalism(processes). resource(desk, 1). store(out, 2). initial(clerk).
             calendar(capacity(desk), [0:1, 5:2], 8). source(guest, [every(integer(1, 2)), first(0)]).
             guest does Came = clock,
                 ( use(desk, 2) within 3 -> record(stay, clock - Came), put(out, self), await(thanks(self)) ; record(stay, 0) ).
             clerk does forever((take(out, Guest), wait(1), emit(thanks(Guest)))).",
            "queued(desk) < 5",
        ),
        (
            ":- formalism(processes). resource(lathe, 1). preemptive(lathe). initial(job(1, 3)). initial(job(0, 1)).
             job(Priority, Work) does forever((use(lathe, Work, Priority), start(report, Child), join(Child))). report does wait(2).",
            "busy(lathe) < 2",
        ),
        (
            ":- use_module(library(resources)). resource(r, 1). resource(idle, 1). preemptive(r). initial(opens(0)).
             opens(T) causes requests(slow, r, 2, T). opens(T) causes rests(T).
             rests(T) causes requests(rush, r, 0, T + 3). releases(rush, r, T) causes rests(T).
             gets(Who, r, Turn, T) causes releases(Who, r, T + max(0, 2 - value(used(r)))) unless preempted(Who, r, Turn, _).
             releases(slow, r, T) causes requests(slow, r, 2, T + 1).",
            "value(busy(r)) < 2",
        ),
        (
            ":- formalism(activity_diagram). queue(line, 1). queue(clerks, 1). activity(comes, [every(2), to([line])]).
             activity(leaves, [from([line]), after(3), to([])]). activity(serves, [from([line, clerks]), duration(3), to([clerks])]).",
            "value(line) < 4",
        ),
        (
            ":- formalism(event_graph). initial(a). initially(n, 0). initially(all, 0).
             vertex(a, [n := min(3, n + sample(bernoulli(0.5))), all := all + 1]). vertex(b, [n := max(0, n - 1)]).
             edge(a, a, [delay(1)]). edge(a, b, [delay(2), condition(n > 0)]).",
            "n < 4",
        ),
        (
            ":- formalism(devs). top(rig). component(rig, bell, timer). component(rig, ear, counter). coupling(rig, bell:out, ear:in).
             initial_state(timer, on). time_advance(timer, on, 2). output(timer, on, [out = ding]). internal(timer, on, on).
             initial_state(counter, 0). time_advance(counter, _, inf). external(counter, N, Gap, _, M) if M is (N + Gap) mod 6.",
            "value(state([ear])) mod 2 =:= 0",
        ),
        (
            ":- formalism(machine). initial_state(a). output(a, 0). output(b, 1).
             transition(a, none, a, 1/2). transition(a, none, b, 1/2). transition(b, none, a).",
            "value(output) < 2",
        ),
    ];
    for (text, goal) in cases {
        assert_eq!(holds(text, goal), Some(true), "{text}");
    }
}

#[test]
fn the_clock_is_kept_where_it_can_matter() {
    let rules = [
        "tick(T) causes late(T) if T > 500.",
        "tick(500) causes late(501).",
        "tick(T) causes late(T) if T mod 400 =:= 399.",
        "initially(due, 500). tick(T) causes late(T) if T >= value(due).",
        "tick(T) causes late(T) if number_codes(T, [_, _, _]).",
        "tick(T) causes late(T) if past(H) & length(H) > 500.",
        "tick(T) causes late(T) if T + 1.0e-15 =:= T.",
        "tick(T) causes late(T + 1.0e-15) unless tock(_). tick(T) causes tock(T).",
        "tick(T) causes late(T) if A is T + 1.0e-15 & B is T + 2.0e-15 & A == B.",
        "tick(T) causes pair(T + 1.0e-15, T + 2.0e-15, T). pair(A, A, T) causes late(T).",
        "tick(T) causes soon(T + 1.0e-15, T). soon(S, T) causes late(T) if S =< T.",
        "tick(T) causes due(T + 0.1). due(T) causes next(T + 0.7). tick(T) causes late(T + 0.8) if occurred(due(_)) unless next(_).",
    ];
    for rule in rules {
        assert_eq!(holds(&format!("{BLINK} {rule}"), "not occurred(late(_))"), Some(false), "{rule}");
    }
}

#[test]
fn a_search_that_is_cut_short_says_what_kept_its_states_apart() {
    let notes = |rule: &str| {
        let program = load(&format!("{BLINK}\n{rule}"));
        let (verdict, extent) = explore(&program).max_steps(5000).reach(&"late(_)".parse().unwrap()).unwrap();
        assert!(matches!(verdict, Verdict::Undecided), "{rule}");
        extent.notes.join(" ")
    };
    assert!(notes("tick(T) causes late(T) if T < 0.").contains("text:2 can tell one time from another"));
    assert!(notes("tick(T) causes tock(T + 0.1).").contains("exact_decimals"));
    let note = notes("tick(T) causes late(T) if past(H) & H = [_, stop(_)|_].");
    assert!(note.contains("by histories") && note.contains("text:2 goes through the history"), "{note}");
}

#[test]
fn bounds_on_states_and_memory_say_how_far_the_search_came() {
    let program = load(
        "initial(a(0, 0)). a(N, T) causes a(M, T + 1) if member(D, [0, 1]) & M is 2 * N + D unless a(_, _).",
    );
    let search = || program.explore(&Frame::new());
    for (search, flag) in [
        (search().max_states(1000), "--max-states"),
        (search().max_state_memory(1 << 20), "--max-state-memory"),
    ] {
        let (_, extent) = search.deadlock().unwrap();
        assert!(extent.cut.unwrap().contains(flag) && extent.depth.is_some_and(|depth| depth > 8));
    }
}

#[test]
fn any_number_of_jobs_gives_the_same_answer() {
    let program = Program::from_file(example("kanban.dmod")).unwrap();
    let goal = program.parse("value(at(rework(4))) + value(at(done(2))) + value(at(rework(1))) < 5").unwrap();
    let answers = [1, 2, 7].map(|jobs| {
        let (verdict, extent) = program.explore(&Frame::new()).jobs(jobs).always(&goal).unwrap();
        assert!(matches!(verdict, Verdict::Witness(_)) && extent.states > Some(1000));
        format!("{verdict:?} {extent:?}")
    });
    assert!(answers[0] == answers[1] && answers[0] == answers[2]);
}

#[test]
fn a_wide_instant_that_recurs_is_crossed_and_not_gone_through() {
    let text = "initial(round(0)). initially(lamp(_), 0). initially(owner, nobody).
        round(T) causes round(T + 2). round(T) causes flips(I, T + 1) if between(1, 40, I).
        round(T) causes claims(Who, T + 1) if member(Who, [ann, bob]). round(_) sets owner = nobody.
        flips(I, _) sets lamp(I) = 1 - value(lamp(I)). claims(Who, _) sets owner = Who if value(owner) == nobody.";
    assert_eq!(holds(text, "value(owner) \\== cy"), Some(true));
    let program = load(text);
    let (_, extent) = explore(&program).always(&program.parse("value(owner) \\== bob").unwrap()).unwrap();
    assert_eq!((extent.witness_at, extent.notes.len()), (Some(1), 0));
}

#[test]
fn a_key_that_is_drawn_with_again_has_the_same_outcome() {
    let text = "initial(a(0)). initially(x, 0). initially(y, 0). a(T) causes b(T + 1). b(T) causes c(T + 1).
        a(_) sets x = X if sample(integer(1, 2), die, X). b(_) sets y = Y if sample(integer(1, 2), die, Y).";
    assert_eq!(holds(text, "value(y) =:= 0 or value(x) =:= value(y)"), Some(true));
    assert_eq!(
        holds(&text.replace("die, Y", "other, Y"), "value(y) =:= 0 or value(x) =:= value(y)"),
        Some(false)
    );
}

#[test]
fn a_log_is_verified_under_draws_that_it_does_not_show() {
    let program = load(
        ":- formalism(event_graph). initial(step). initially(x, 0). vertex(step, [x := (x + 1) * sample(bernoulli(0.5))]).
         vertex(rings, []). edge(step, step, [delay(1), condition(x < 40)]). edge(step, rings, [condition(x >= 40)]).",
    );
    let is_history = |steps: usize| {
        let log: String = (0..steps)
            .map(|time| format!("step({time}).\n"))
            .chain([format!("rings({}).", steps - 1)])
            .collect();
        program
            .verify_text(&Frame::new().all_draws(), &log, &Calendar::default(), false)
            .unwrap()
            .fault
            .is_none()
    };
    assert_eq!([39, 40, 45].map(is_history), [false, true, true]);
}

#[test]
fn a_deadlock_is_an_end_that_comes_too_early() {
    let has_one = |text: &str| matches!(explore(&load(text)).deadlock().unwrap().0, Verdict::Witness(_));
    assert!(has_one("initial(a(0)). a(T) causes b(T + 1)."));
    assert!(!has_one("initial(a(0)). a(T) causes b(T + 1). until(1)."));
    assert!(!has_one("initial(a(0)). a(T) causes b(T + 9). until(5)."));
    assert!(has_one("initial(a(0)). a(T) causes b(T + 9) when fail. until(5)."));
    assert!(!has_one(":- formalism(processes). initial(a). a does wait(1)."));
    assert!(has_one(":- formalism(processes). initial(a). a does await(bell). :- input(bell/1)."));
}

#[test]
fn an_answer_that_is_empty_because_no_history_stops_says_so() {
    let program = load(
        ":- formalism(processes). initially(shift, 0). calendar(shift, [0:0, 5:1], 10). initial(a). a does await(bell).",
    );
    let (verdict, extent) = explore(&program).deadlock().unwrap();
    assert!(matches!(verdict, Verdict::NoWitness) && extent.notes[0].contains("may still wait for ever"));
    let outcomes = explore(&program).outcomes(&["shift".into()]).unwrap();
    assert!(outcomes.rows.is_empty() && outcomes.extent.notes[0].contains("No history ends"));
}

#[test]
fn an_error_in_any_history_is_worded_as_a_run_would() {
    let program = load(&format!(
        "{BLINK} initially(n, 3). tick(_) sets n = value(n) - 1. tick(T) causes late(T + 1 // value(n))."
    ));
    let error = explore(&program).deadlock().unwrap_err().to_string();
    assert_eq!(error, program.simulation(&Frame::new()).run().unwrap_err().to_string());
}
