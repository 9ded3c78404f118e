import multiprocessing
import pickle
import shutil
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import dmod
import pandas as pd
import pytest

PLAN = {"until": 300, "replications": 6, "warmup": 20, "sweep": {"staff": [1, 2]}}
FLAGS = ["desk.dmod", "--until=300", "--replications=6", "--warmup=20", "--sweep=staff=1,2", "--format=csv"]


def test_the_tables_are_those_of_the_command(desk, command_table):
    results = desk.experiment(**PLAN)
    for table, flags in [(results.estimates(), []), (results.differences(), ["--differences"])]:
        pd.testing.assert_frame_equal(table, command_table("experiment", *FLAGS, *flags), rtol=1e-12)
    runs = command_table("experiment", *FLAGS, "--runs")
    pd.testing.assert_frame_equal(results.runs(), runs, rtol=1e-12, check_dtype=False)


def test_an_empty_cell_of_a_scenario_keeps_the_value(desk):
    scenarios = pd.DataFrame({"scenario": ["007", "more"], "staff": [None, 2]})
    named = desk.experiment(until=300, scenarios=scenarios, measures="lost").estimates()
    swept = desk.experiment(until=300, sweep={"staff": range(1, 3)}, measures=["lost"]).estimates()
    assert named.scenario.tolist() == ["007", "more"] and named["mean"].equals(swept["mean"])


def test_a_parameter_does_not_take_the_name_of_a_column():
    model = dmod.loads("initial(a(0)). initially(mean, 1). measure(twice, final(2 * value(mean))).")
    table = model.experiment(sweep={"mean": [3]}).estimates()
    assert (table["value(mean)"][0], table["mean"][0]) == (3, 6)


def test_a_precision_that_is_not_reached_is_a_warning(desk):
    with pytest.warns(dmod.ModelWarning, match="did not reach"):
        results = desk.experiment(until=100, precision=0.001, max_replications=12)
    copy = pickle.loads(pickle.dumps(results))
    assert (copy.is_precise, copy.replications, repr(copy)) == (False, 12, repr(results))


@pytest.mark.parametrize("method", ["threads", *multiprocessing.get_all_start_methods()])
def test_shards_from_any_executor_merge_to_the_whole(desk, method):
    whole = desk.experiment(**PLAN)
    Path("desk.dmod").unlink()
    context = None if method == "threads" else multiprocessing.get_context(method)
    with ProcessPoolExecutor(2, context) if context else ThreadPoolExecutor(2) as executor:
        parts = [executor.submit(desk.experiment, shard=(index, 3), **PLAN) for index in [3, 1, 2]]
        merged = dmod.merge(part.result(timeout=120) for part in parts)
    assert merged.runs().equals(whole.runs()) and repr(merged) == repr(whole)


def test_shards_pass_between_the_package_and_the_command(desk, command_table):
    first, second = (desk.experiment(shard=(index, 2), **PLAN) for index in [1, 2])
    first.save("1.shard")
    second.save("2.shard")
    merged = dmod.merge("1.shard", second).estimates()
    pd.testing.assert_frame_equal(merged, command_table("merge", "1.shard", "2.shard", "--format=csv"))
    with pytest.raises(dmod.Error, match="2/2"):
        dmod.merge([first])
    with pytest.raises(dmod.Error):
        dmod.merge([])


def test_a_pickled_model_carries_its_files_as_they_were(capsys):
    Path("study/parts").mkdir(parents=True)
    Path("study/main.dmod").write_text(
        ":- include('parts/tables'). :- write(hello). f(Lonely). initially(x, 1)."
    )
    Path("study/parts/tables.dmod").write_text(":- data(a(n), '../a.csv'). :- data(b(n), 'b.csv').")
    Path("study/a.csv").write_text("n\n1\n")
    with pytest.warns(dmod.ModelWarning, match="Lonely"):
        model = dmod.load("study/main.dmod", data={"b": pd.DataFrame({"n": [2]})}, set={"x": 3})
    shutil.rmtree("study")
    with warnings.catch_warnings(action="error"):
        copy = pickle.loads(pickle.dumps(model))
        assert copy.start().query("a(A), b(B), value(x, X, [])").to_numpy().tolist() == [[1, 2, 3]]
    assert capsys.readouterr().out == "hello"
