from pathlib import Path

import dmod
import pandas as pd
import pytest

ROUTES = ":- data(route(kind, hours:number), 'routes.csv')."
POST = "initial(opens(0)). :- input(posts(who, grams:number)). posts(Who, _, T) causes sent(Who, T + 2)."


def routes(frame, **options):
    return (
        dmod.loads(ROUTES, data={"route": frame}, **options).start().query("route(K, H)").to_numpy().tolist()
    )


def test_a_frame_or_a_path_replaces_the_file():
    frame = pd.DataFrame({"Hours": [1.5, 2.0], "other": [None, 1], "Kind": ["žlab", "7"]})
    assert routes(frame, encoding="windows-1250") == [["žlab", 1.5], ["7", 2]]
    assert routes(frame.set_index("Kind").iloc[::-1]) == [["7", 2], ["žlab", 1.5]]
    assert routes(frame.astype({"Kind": "category", "Hours": "Float32"})) == routes(frame)
    assert routes(frame.iloc[:0]) == []
    frame.iloc[:1].to_csv("other.csv")
    assert routes(Path("other.csv")) == [["žlab", 1.5]]


def test_a_bad_cell_is_cited_by_its_row():
    with pytest.raises(dmod.Error, match=r"(?s)`hours` needs a number.*<route>:2:") as caught:
        routes(pd.DataFrame({"kind": ["a", "b"], "hours": [1, None]}))
    assert (caught.value.file, caught.value.line) == ("<route>", 2)
    with pytest.raises(dmod.Error, match="hours"):
        routes(pd.DataFrame({"kind": ["a"]}))
    with pytest.raises(dmod.Error, match="did you mean `route`"):
        dmod.loads(ROUTES, data={"rout": pd.DataFrame()})


def test_a_column_that_the_model_does_not_read_may_hold_anything():
    frame = pd.DataFrame({"kind": ["a"], "hours": [1], "took": [pd.Timedelta(hours=1)], "tags": [{"x": 1}]})
    assert routes(frame) == [["a", 1]]
    for heading in ["took", "tags"]:
        with pytest.raises(dmod.Error, match="<route>:1:"):
            routes(frame.drop(columns="kind").rename(columns={heading: "kind"}))
        with pytest.raises(dmod.Error, match="<route>:1:"):
            routes(frame.drop(columns="hours").rename(columns={heading: "hours"}))


def test_timestamps_need_a_unit_and_an_origin():
    when = pd.to_datetime(["2026-03-29 01:50", "2026-03-29 03:10"]).tz_localize("Europe/Berlin")
    rows = pd.DataFrame({"at": when, "who": ["cy", "di"], "grams": 10})
    given = {"input": rows, "event": "posts", "time_column": "at"}
    run = dmod.loads(POST).run(**given, time_unit="minutes", origin=when[0])
    assert run.query("occurred(posts(_, _, T))").T.to_numpy().tolist() == [[0, 20]]
    with pytest.raises(dmod.Error, match="`time_unit`"):
        dmod.loads(POST).run(**given)


def test_several_inputs_each_have_their_event():
    model = dmod.loads("initial(opens(0)). a(X, T) causes c(X, T). b(T) causes d(T).")
    inputs = [pd.DataFrame({"time": [1], "x": [5]}), pd.DataFrame({"time": [2]})]
    assert model.run(input=inputs, event=["a", "b"]).events().event.tolist() == ["opens", "a", "c", "b", "d"]


def test_the_events_of_one_run_feed_another():
    model = dmod.loads(POST)
    first = model.run(input=pd.DataFrame({"time": [1], "grams": [5], "who": ["bo"]}), event="posts").events()
    pd.testing.assert_frame_equal(model.run(input=first[first.event == "posts"]).events(), first)


def test_a_forgotten_input_draws_a_warning():
    model = dmod.loads(POST)
    with pytest.warns(dmod.ModelWarning, match="(?s)no input gives any `posts`.*give its rows with `input`$"):
        model.run()
