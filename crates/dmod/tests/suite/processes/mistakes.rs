//! Each slip is reported at the user's line, and in the user's words.

use dmod::{Error, Frame, Loader};

use super::model;
use crate::assert_reported;

const START: &str = ":- formalism(processes).
initially(x, 0). initially(line, [a]). resource(desk, 2). store(shelf, 2). container(tank, 9, 1).
minutes(exam, 3). initial(p). initial(q). q does emit(bell(1)).";

#[test]
fn the_text_shows_these() {
    for (line, expected) in [
        ("p does use(dsek, 1).", "did you mean `desk`?"),
        ("p does seize([desk, one:2]).", "`one` is no declared resource"),
        ("p does seize(one_of([desk, dsk], _)).", "did you mean `desk`?"),
        ("p does x := queued(dsk).", "did you mean `desk`?"),
        ("p does seize(shelf).", "`shelf` is a store, and this needs a resource"),
        ("p does take(tank, 2, _).", "`tank` is a container, and this needs a store"),
        ("p does true. preemptive(dsek).", "did you mean `desk`?"),
        ("p does true. calendar(capacity(dsek), [0:1], 9).", "did you mean `desk`?"),
        ("p does seize(desk:3).", "never above 2"),
        ("p does take(tank, 10).", "never above 9"),
        ("p does take(shelf, 3, _).", "never above 2"),
        ("p does start(worker). workr does true.", "there is no process `worker`"),
        ("p does true. source(p(1), [every(1)]).", "takes 0 arguments"),
        ("p does wrok. work does true. initial(work).", "did you mean `work`?"),
        ("p does sieze(desk).", "did you mean `seize`?"),
        ("p does wait(1, 2).", "takes 1 arguments"),
        ("p does pause. pause if wait(1).", "steps can stand only in a process"),
        ("p does true. idle does true.", "nothing starts the process `idle`"),
        ("p does await(bel(_)).", "did you mean `bell`?"),
        ("p does await(bell(_, _)).", "neither has a time stamp"),
        ("p does ( wait(1) before bell(2) -> true ).", "nothing emits `bell(2)`"),
        ("p does emit(ends(self)).", "give this one another name"),
        ("p does wait(T), T = 1.", "`T` has no value here"),
        ("p does ( x > 0 -> T = 1 ), wait(T).", "unless a choice gave it one"),
        ("p does y := 1.", "`y` is no declared variable"),
        ("p does wait(servce).", "no parameter and no function"),
        ("p does busy(desk) := 1.", "cannot be set"),
        ("p does forall(member(X, line), emit(X)).", "write `value(line)`"),
        ("p does forever(x := x + 1).", "this loop never waits"),
        ("p does forever(( seize(desk), wait(0), release(desk) )).", "this loop never waits"),
        ("p does x := 1, r. r does p.", "this loop never waits"),
        ("p does forever(wait(1)), x := 1.", "never reached"),
        ("p does wait_until(clock > 3).", "use `wait` or `within`"),
        ("p does ( wait(1) while clock < 3 -> true ).", "use `wait` or `within`"),
        ("p does ( wait(1) ; wait(2) ).", "nothing backtracks into a step"),
        ("p does \\+ seize(desk).", "nothing backtracks into a step"),
        ("p does wait(-1).", "negative"),
        ("p does true. source(p, [evry(1)]).", "did you mean `every`?"),
        ("p does true. source(p, [limit(1)]).", "either `every(Gap)` or `rate(X)`"),
        ("p does true. source(p, [rate(clock)]).", "only depend on parameters"),
        ("p does true. calendar(x, [5:1, 2:0], 9).", "later than the one before"),
        ("p does true. calendar(x, [5:1, 12:0], 9).", "outside a period of 9"),
        ("p does true. container(vat, 1, 2).", "first level"),
        ("p does true. resource(bay, 1 / 2).", "must be whole"),
        ("p does true. resource(bay:1, 1).", "number of units"),
        ("p does record(a, 1). record(_, _).", "is a step"),
    ] {
        assert_reported(START, line, expected);
    }
}

#[test]
fn a_run_shows_these_and_names_the_entity() {
    for (line, expected) in [
        (
            "p does wait(1), Kind = scan, minutes(Kind, M), wait(M).",
            "`minutes(scan, M)` fails, in `p:1` at time 1",
        ),
        ("p does wait(minutes(scan)).", "a function in it has no value"),
        ("p does wait(1), x > 0.", "`x > 0` fails, in `p:1`"),
        ("p does wait(x - 1).", "the time -1 is negative, in `p:1`"),
        ("p does T = soon, wait(T).", "in `p:1`"),
        ("p does wait(1 / x).", "division by zero, in `p:1`"),
        ("p does wait(1), release(desk).", "`p:1` releases `desk` without holding it"),
        ("p does seize(desk), release(desk:2).", "releases 2 units of `desk`, but holds 1"),
        ("p does R = dsk, seize(R).", "did you mean `desk`?"),
        ("p does R = tank, use(R, 1).", "`tank` is a container"),
        ("p does N = 0.5, seize(desk:N).", "whole number"),
        ("p does P = soon, seize(desk, P).", "a priority must be a number"),
        ("p does put(tank, x - 1).", "negative"),
        ("p does level(tank) := 10.", "from 0 to 9"),
        ("p does capacity(desk) := -1.", "must not be negative"),
        ("p does wait(9) within 2.", "the guard `within 2` has acted"),
        ("p does length(L, 2), wait(1), emit(L).", "`L` is kept across a wait, but is not ground"),
        ("p does length(L, 2), put(shelf, L).", "`L` has no value, or only part of one"),
        ("p does P = nobody, start(P).", "`nobody` is no process"),
        ("p does join(q:2).", "no entity that has been started"),
        ("p does r(2). r(1) does true.", "no clause of the process matches `r(2)`"),
        ("p does wait_until(1 / (x - 1) > 0). initial(r). r does wait(1), x := 1.", "in `p:1` at time 1"),
        ("p does forever(( x > 0 -> wait(1) )).", "without waiting"),
        ("p does true. source(p, [rate(x - 1)]).", "not negative"),
        ("p does true. source(p, [every(x - 1)]).", "negative"),
    ] {
        assert_reported(START, line, expected);
    }
}

#[test]
fn a_setting_must_name_what_can_be_set() {
    let text = ":- formalism(processes). resource(desk, 1). calendar(capacity(desk), [0:1], 9). initial(p). p does true.";
    for (setting, expected) in
        [("capacity(desk)=2", "name a parameter in the timetable"), ("capacity(dsk)=2", "`desk`")]
    {
        let Err(error) = Loader::new().set(setting).text(text) else { panic!("{setting}") };
        assert!(error.to_string().contains(expected), "{error}");
    }
    let mut simulation = model("resource(desk, 1). initial(p). p does true.").simulation(&Frame::new());
    assert!(matches!(simulation.value(&"queued(dsk)".parse().unwrap()), Err(Error::Request(_))));
}

#[test]
fn only_a_file_of_processes_has_their_operators() {
    assert!(dmod::Program::from_text("p does true.").is_err());
}
