import dmod
import pandas as pd
import pytest
from dmod import Term


def assert_like_csv(frame, expected):
    written = frame.map(lambda cell: str(cell) if isinstance(cell, Term) else cell)
    pd.testing.assert_frame_equal(written.astype(expected.dtypes), expected, rtol=1e-12)


def test_the_tables_are_those_of_the_command(desk, command_table):
    run = desk.run(until=200, seed=3, replication=2, set={"staff": 2})
    flags = ["desk.dmod", "--until=200", "--seed=3", "--replication=2", "--set=staff=2"]
    assert_like_csv(run.entities(), command_table("run", *flags, "--entities"))
    assert_like_csv(
        run.watch("queued(desk)", "busy(desk)"),
        command_table("run", *flags, "--watch", "queued(desk)", "busy(desk)"),
    )
    goal = "occurred(gets(Who, _R, T))"
    assert_like_csv(run.query(goal), command_table("query", *flags, goal, "--format=csv"))
    events, expected = run.events(), command_table("run", *flags, "--format=csv")
    assert list(events) == list(expected)
    assert_like_csv(events.iloc[:, :5], expected.iloc[:, :5])
    assert [str(events[name].dtype) for name in ["n", "time", "cause"]] == ["int64", "float64", "Int64"]


def test_a_stepped_run_has_the_same_history(desk):
    whole, stepped = desk.run(until=100), desk.start(until=100)
    assert (len(stepped), stepped.now, len(stepped.events()), len(stepped.entities())) == (0, None, 0, 0)
    assert stepped.step() == (1, 0, "model_starts", None, ())
    assert stepped.step_until(50).stop_reason is None
    assert stepped.finish().stop_reason == "until" and stepped.step() is None
    pd.testing.assert_frame_equal(stepped.events(), whole.events())


def test_a_paused_run_has_the_tables_of_one_that_ends_there(desk):
    paused = desk.start().step_until(70).step_until(10)
    pd.testing.assert_frame_equal(paused.entities(), desk.run(until=70).entities())
    paused.step()
    short = desk.run(max_events=len(paused))
    pd.testing.assert_frame_equal(paused.watch("queued(desk)"), short.watch("queued(desk)"))


def test_an_injected_event_counts_once_it_has_occurred():
    model = dmod.loads(
        """:- input(disarmed/1). initial(armed(0)). initially(state, quiet).
        armed(T) causes rings(T + 10) unless disarmed(_). disarmed(_) sets state = off."""
    )
    run = model.start().step_until(8)
    assert run.pending().event.tolist() == [Term("rings", 10)]
    assert run.inject("disarmed(7)").watch("state").state.tolist() == ["quiet"]
    assert run.finish().watch("state").to_numpy().tolist() == [[0, "quiet"], [7, "off"]]
    assert (run.value("state", at=3), run.state(), run.stop_reason) == ("quiet", {"state": "off"}, "complete")
    assert "falsified by #2 disarmed(7)" in str(run.why("rings(_)"))
    assert run.why("disarmed(_)").occurred and not run.why("disarmed(_)", at=5).occurred


def test_a_goal_without_variables_is_for_holds(ticks):
    run = ticks.run(until=3)
    assert run.holds("occurred(tick(3))") and not run.holds("occurred(tick(4))")
    assert run.query("between(1, inf, N)", limit=2).N.tolist() == [1, 2]
    with pytest.raises(dmod.Error, match="holds"):
        run.query("occurred(tick(3))")


def test_a_run_that_is_stuck_shows_who_waits():
    model = dmod.loads(":- formalism(processes). store(shelf, 1). initial(buyer). buyer does take(shelf, _).")
    assert repr(model.run()).endswith("nothing more can occur\n  buyer:1 waits for shelf>")


def test_what_a_model_prints_is_printed_once(capsys):
    model = dmod.loads(":- write(loaded). initial(a(0)). initially(x, 1). a(T) causes b(T) if write(rule).")
    model.run().watch("x")
    assert capsys.readouterr() == ("loaded", "rule")


def test_a_parameter_named_time_keeps_its_own_column():
    assert list(dmod.loads("initial(a(0)). initially(time, 5).").run().watch("time")) == [
        "time",
        "value(time)",
    ]


def test_a_run_whose_clauses_have_changed_is_not_replayed():
    model = dmod.loads(
        ":- dynamic(rate/1). rate(1). initial(t(0)). initially(n, 0). t(_) sets n = R if once(rate(R))."
    )
    run = model.start()
    assert run.holds("asserta(rate(10))") and run.finish().value("n") == 10
    for question in [lambda: run.watch("n"), lambda: run.why("value(n)", at=0)]:
        with pytest.raises(dmod.Error, match="asserted"):
            question()
