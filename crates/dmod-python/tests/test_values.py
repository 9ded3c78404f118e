import datetime
import math
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import dmod
import numpy as np
import pandas as pd
import pytest
from dmod import Term

ECHO = """
:- data(row(cell:term), 'none.csv').
initial(start(0)). initially(x, 0). measure(one, final(1)).
start(T) causes has(X, T) if value(x) = X.
"""
AWKWARD = ["", " ", "12", "1,200", "X", "_", "a b", "it's", '"', "\\", "a\nb", "\0", "f(x)", "é日本😀"]
AWKWARD += ["-", "mod", "a=b", "a,b", "a.", "%", "/*", ").", "=1+1", "null", "inf", "|", "{}", ":-", "$x"]
NUMBERS = [0, -1, 2**63, -(10**30), 10**5000, 1.0, -0.5, 1e300, 5e-324, math.inf, -math.inf, Fraction(-1, 3)]


def any_value(chance, depth=3):
    kind = chance.randrange(4 if depth else 2)
    if kind < 2:
        return chance.choice([AWKWARD, NUMBERS][kind])
    items = [any_value(chance, depth - 1) for _ in range(chance.randint(kind - 2, 3))]
    return items if kind == 2 else Term(chance.choice(AWKWARD), *items)


def assert_same(found, value):
    assert type(found) is type(value) and Term("t", found) == Term("t", value)


def echo(cells=(), more=""):
    table = pd.DataFrame({"id": 1, "cell": pd.Series(cells, dtype=object)})
    return dmod.loads(ECHO + more, data={"row": table})


def test_any_value_comes_back_as_it_went_in():
    chance = random.Random(1)
    for value in AWKWARD + NUMBERS + [any_value(chance) for _ in range(150)]:
        model = echo([value], ":- input(given(cell:term)).")
        rows = pd.DataFrame({"time": 1, "cell": pd.Series([value], dtype=object)})
        run = model.run(set={"x": value}, input=rows, event="given")
        assert_same(run.value("x"), value)
        assert_same(run.query("row(X)").X.tolist()[0], value)
        assert_same(run.query("occurred(given(X, _))").X.tolist()[0], value)
        assert model.verify(run.events(), set={"x": value}, input=rows, event="given")
        swept = model.experiment(sweep={"x": [value]}, replications=1, jobs=1, input=rows, event="given")
        assert_same(swept.estimates().x.tolist()[0], value)
        assert_same(pickle.loads(pickle.dumps(Term("t", value))).args[0], value)


@pytest.mark.parametrize(
    ("given", "value"),
    [
        (True, "true"),
        (np.bool_(False), "false"),
        (np.int32(3), 3),
        (np.float32(0.5), 0.5),
        (np.float64(0.1), 0.1),
        (np.str_("a"), "a"),
        (Fraction(4, 2), 2),
        (Decimal(2**60 + 1), 2**60 + 1),
        (Decimal("0.10"), 0.1),
        ((1, "a"), [1, "a"]),
        (range(2), [0, 1]),
        (np.array([[1, 2]]), [[1, 2]]),
        (pd.Series([1.5]), [1.5]),
    ],
)
def test_other_kinds_of_value_are_taken(given, value):
    assert_same(echo().run(set={"x": given}).value("x"), value)


@pytest.mark.parametrize(
    "value",
    [
        None,
        math.nan,
        Decimal("NaN"),
        Decimal(1) / 3,
        {},
        {1},
        b"a",
        1j,
        np.datetime64("2026-01-05", "ns"),
        datetime.timedelta(1),
        pd.NA,
    ],
)
def test_what_is_no_value_is_refused(value):
    with pytest.raises((TypeError, ValueError)):
        echo().run(set={"x": value})


def test_deep_terms_do_not_overflow_the_stack():
    endless = []
    endless.append(endless)
    with pytest.raises(ValueError, match="nested"):
        Term("t", endless)
    model = dmod.loads("nest(0, a). nest(N, [X]) :- N > 0, M is N - 1, nest(M, X).")
    [deep] = model.start().query("nest(200000, X)", limit=1).X
    for _ in range(100):
        [deep] = deep
    assert pickle.loads(pickle.dumps(Term("t", deep))) == Term("t", deep)
    assert len({deep, Term("t", deep)}) == 2


def test_a_term_has_parts_an_order_and_a_text():
    term = Term.parse("patient:7")
    match term:
        case Term(":", ("patient", number)):
            assert number == 7
        case _:
            pytest.fail("no match")
    assert (str(term), repr(term), term != "patient:7") == ("patient:7", "Term.parse('patient:7')", True)
    assert term < Term(":", "patient", 10)
    assert Term("f", 1) != Term("f", 1.0) and Term("f", 0.0) != Term("f", -0.0)


@pytest.mark.parametrize(
    ("cells", "dtype"),
    [
        ("1, 2", "int64"),
        ("1, _", "Int64"),
        ("1, 2.5", "float64"),
        ("2.5, _", "float64"),
        ("9007199254740993, 2.5", "object"),
        ("1, 1r3", "object"),
        ("1, a", "object"),
        ("a, _", str(pd.Series(["a"]).dtype)),
    ],
)
def test_a_column_has_the_narrowest_type_that_loses_nothing(cells, dtype):
    column = dmod.loads("").start().query(f"member(X, [{cells}])").X
    assert str(column.dtype) == dtype
    assert (column.tolist()[0], column.isna()[1]) == (Term.parse(cells.split(",")[0]), cells.endswith("_"))


def test_rows_do_not_share_a_list():
    first, second = dmod.loads("").start().query("member(X, [[1], [1]])").X
    assert first == second and first is not second


def test_a_model_with_exact_decimals_reads_floats_exactly():
    model = dmod.loads(":- exact_decimals. initial(t(0)). t(T) causes t(T + 0.1).")
    assert model.run(until=0.3).now == Fraction(3, 10)


def test_the_floats_of_such_a_model_stay_floats_in_its_log():
    model = dmod.loads(
        ":- exact_decimals. initial(a(0)). a(T) causes b(box(D), 0.5, T + D) if sample(exponential(1), k, D)."
    )
    assert model.verify(model.run().events())
