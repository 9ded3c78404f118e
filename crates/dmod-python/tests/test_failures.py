import os
import pickle
import signal
import subprocess
import sys
import threading

import dmod
import pandas as pd
import pytest
from conftest import COMMAND
from dmod import _native

on_unix = pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
LOOP = "loop :- loop. "


def test_an_error_has_its_excerpt_and_its_place():
    with pytest.raises(dmod.Error, match=r"2 \| broken\(\. % --until") as caught:
        dmod.loads("ok.\nbroken(. % --until", name="m.dmod")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.file, copy.line, copy.column, str(copy)) == ("m.dmod", 2, 8, str(caught.value))


def test_a_run_can_be_questioned_after_an_error():
    run = dmod.loads("initial(a(0)). a(T) causes b(T + 1). b(T) causes c(T / 0).").start()
    with pytest.raises(dmod.Error, match="zero"):
        run.finish()
    assert run.events().event.tolist() == ["a", "b"]


def test_a_warning_is_given_once_and_blames_the_caller():
    with pytest.warns(dmod.ModelWarning, match="Lonely") as caught:
        dmod.loads("initial(a(0)). initially(x, 1). f(Lonely).").run(set={"x": 2})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_warning_that_an_input_could_answer_waits_for_the_run():
    model = dmod.loads("initial(a(0)). b(T) causes c(T).")
    assert len(model.run(input=pd.DataFrame({"time": [1], "event": ["b"]}))) == 3
    with pytest.warns(dmod.ModelWarning, match="nothing causes `b/1`"):
        model.run()


@pytest.mark.parametrize(
    ("keywords", "kind", "words"),
    [
        ({"untill": 5}, TypeError, "did you mean 'until'"),
        ({"timeout": 2}, TypeError, "goes in set="),
        ({"reps": 2}, TypeError, "replications"),
        ({"data": {}}, TypeError, "give it to load"),
        ({"until": None}, dmod.Error, "goes on for ever"),
        ({"set": {"staf": 2}}, dmod.Error, "did you mean `staff`"),
        ({"until": "soon"}, dmod.Error, "no number"),
        ({"seed": -1}, ValueError, "seed"),
        ({"seed": 1.5}, TypeError, "seed"),
        ({"input": {"time": [1]}}, TypeError, "DataFrame"),
        ({"origin": "2026-01-05"}, TypeError, "time_unit"),
        ({"sweep": {"staff": "1,2"}}, TypeError, "list of values"),
        ({"sweep": {"staff": []}}, ValueError, "no values"),
        ({"shard": (0, 2)}, ValueError, "shard"),
        ({"warmup": "long"}, ValueError, "auto"),
        ({"replication": 5}, TypeError, "replications"),
    ],
)
def test_a_slip_in_the_keywords_is_named(desk, keywords, kind, words):
    with pytest.raises(kind, match=words):
        desk.experiment(**{"until": 10, **keywords})


def test_neither_halt_nor_a_panic_ends_the_interpreter():
    with pytest.raises(dmod.Error, match="halted with status 4"):
        dmod.loads(":- halt(4).")
    with pytest.raises(dmod.Error, match="fault in dmod itself: on purpose"):
        _native.panic("on purpose")


def interrupt(work):
    """The timer is Python code, so it fires only if the work lets go of the GIL."""
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)


@on_unix
def test_long_work_stops_on_ctrl_c(ticks):
    slow_setting = dmod.loads(
        LOOP + "initial(a(0)). initially(x, 0). measure(m, final(1)). :- value(x, 0, []) ; loop."
    )
    interrupt(lambda: dmod.loads(LOOP + ":- loop."))
    interrupt(lambda: dmod.loads(LOOP).start().holds("loop"))
    interrupt(lambda: slow_setting.run(set={"x": 1}))
    interrupt(lambda: slow_setting.experiment(sweep={"x": [1]}))
    interrupt(lambda: ticks.experiment(until=1e15, jobs=2))
    interrupt(lambda: ticks.explore(count=True, max_steps=10**12))
    assert len(ticks.run(until=5)) == 6


@on_unix
def test_a_run_goes_on_after_ctrl_c(ticks):
    run = ticks.start()
    interrupt(run.finish)
    count = len(run)
    assert run.step().n == count + 1 and run.now == count


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on the address space")
def test_an_endless_run_is_an_error_before_the_memory_runs_out():
    script = """
import dmod, resource
resource.setrlimit(resource.RLIMIT_AS, (700 << 20, 700 << 20))
try:
    dmod.loads("initial(tick(a, 0)). tick(_, T) causes tick(L, T + 1) if numlist(1, 20, L).").run()
except dmod.Error as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "bound it with `until`" in done.stdout


def test_the_command_keeps_its_statuses():
    def status(*arguments):
        return subprocess.run([COMMAND, *arguments], capture_output=True, check=False).returncode

    with open("empty.dmod", "w"):
        pass
    assert [status("query", "empty.dmod", goal) for goal in ["true", "fail", "("]] == [0, 1, 2]


@on_unix
def test_the_command_ends_on_ctrl_c(desk):
    def as_at_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    line = [COMMAND, "run", "desk.dmod"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, preexec_fn=as_at_a_terminal) as command:  # noqa: PLW1509
        command.stdout.readline()
        command.send_signal(signal.SIGINT)
        command.communicate(timeout=60)
    assert command.returncode == -signal.SIGINT
