"""The keywords that decide a run. Each is a flag of the command."""

from __future__ import annotations

import datetime
import difflib
import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, SupportsFloat, TypeAlias, TypedDict, TypeVar

from ._native import Model, Term, written
from ._tables import Table, event_source

Text: TypeAlias = str | Term
Item = TypeVar("Item")


class Reading(TypedDict, total=False):
    """How text and dates in tables are read."""

    encoding: str | None
    time_unit: str | None
    origin: str | datetime.date | datetime.time | None
    time_format: str | None
    time_zone: str | None


class Conditions(Reading, total=False):
    """Everything but the model that decides a run."""

    until: SupportsFloat | None
    max_events: int | None
    seed: int | None
    replication: int | None
    set: Mapping[Any, object] | None
    initial: Text | None
    input: Table | Sequence[Table] | None
    event: str | Sequence[str] | None
    time_column: str | Sequence[str] | None
    algorithm: Literal["queued", "naive"]
    max_chain: int | None
    max_instant: int | None
    max_predictions: int | None
    max_pending: int | None
    max_memory: int | None


_COUNTS = ["seed", "replication", *(key for key in Conditions.__annotations__ if key.startswith("max_"))]


_ADVICE = {
    "data": "give it to load",
    "measure": "did you mean 'measures'?",
    "reps": "did you mean 'replications'?",
    "random_seed": "did you mean 'seed'?",
    **dict.fromkeys(["replications", "warmup", "sweep", "scenarios"], "give it to experiment"),
    **dict.fromkeys(Conditions.__annotations__, "give it to run or experiment"),
}


def check_keywords(given: Iterable[str], known: Collection[str]) -> None:
    for keyword in given:
        if keyword not in known:
            close = difflib.get_close_matches(keyword, [*known, *_ADVICE], n=1, cutoff=0.8)
            guess = (
                f"did you mean {close[0]!r}?" if close else f"a parameter goes in set={{{keyword!r}: ...}}"
            )
            raise TypeError(f"unexpected keyword {keyword!r}: {_ADVICE.get(keyword, guess)}")


def whole(keyword: str, value: Any, least: int = 0, most: int = 2**64 - 1) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{keyword} must be an integer, not {value!r}")
    if not least <= value <= most:
        raise ValueError(f"{keyword} must be from {least} to {most}, not {value}")
    return operator.index(value)


def threads(jobs: int | None) -> int:
    """The engine takes 0 as one for each core."""
    return whole("jobs", jobs, 1, 4096) or 0


def choice(keyword: str, value: str, *options: str) -> str:
    if value not in options:
        raise ValueError(f"{keyword} must be {' or '.join(map(repr, options))}, not {value!r}")
    return value


def text(name: Text) -> str:
    if not isinstance(name, (str, Term)):
        raise TypeError(f"expected a string or a Term, not {name!r}")
    return str(name)


def texts(names: Text | Iterable[Text]) -> list[str]:
    return [text(names)] if isinstance(names, (str, Term)) else [text(name) for name in names]


def optional_text(name: Text | None) -> str | None:
    return None if name is None else text(name)


def optional_time(time: SupportsFloat | None) -> str | None:
    return None if time is None else written(time)


def settings(values: Mapping[Any, object] | None) -> list[str]:
    return [
        f"{text(name)}={written(value)}" for name, value in dict({} if values is None else values).items()
    ]


def reading(given: Mapping[str, Any]) -> dict[str, str | None]:
    options = {key: given.get(key) for key in Reading.__annotations__}
    if isinstance(options["origin"], (datetime.date, datetime.time)):
        options["origin"] = options["origin"].isoformat()
    for key in ["origin", "time_format", "time_zone"]:
        if options[key] is not None and options["time_unit"] is None:
            raise TypeError(f"{key} needs time_unit")
    return options


def _listed(items: Item | Sequence[Item] | None) -> list[Any]:
    if items is None:
        return []
    return list(items) if isinstance(items, (list, tuple)) else [items]


def event_tables(given: Conditions, model: Model, log: Table | None) -> list[dict[str, object]]:
    """The inputs, and then any log."""
    inputs = _listed(given.get("input"))
    names = ["input"] if len(inputs) == 1 else [f"input {number + 1}" for number in range(len(inputs))]
    named = [*zip(inputs, names), *([] if log is None else [(log, "log")])]
    tables: list[dict[str, object]] = [{"source": event_source(table, name, model)} for table, name in named]
    for keyword in ("event", "time_column"):
        values = _listed(given.get(keyword))
        if values and not tables:
            raise TypeError(f"{keyword} needs an input")
        if len(values) > 1 and len(values) != len(inputs):
            raise ValueError(f"give one {keyword}, or one for each input")
        for table, value in zip(
            tables, values * len(tables) if len(values) == 1 else [*values, *[None] * len(tables)]
        ):
            table[keyword] = value
    return tables


def prepared(
    given: Conditions, model: Model, of_model: Mapping[str, str | None], log: Table | None
) -> dict[str, Any]:
    """The conditions as the native part takes them."""
    check_keywords(given, Conditions.__annotations__)
    tables = event_tables(given, model, log)
    return {
        **{keyword: whole(keyword, given.get(keyword)) for keyword in _COUNTS},
        "settings": settings(given.get("set")),
        "reading": reading({**of_model, **given}),
        "log": None if log is None else tables.pop(),
        "inputs": tables,
        "until": optional_time(given.get("until")),
        "initial": optional_text(given.get("initial")),
        "is_naive": choice("algorithm", given.get("algorithm", "queued"), "queued", "naive") == "naive",
        "has_all_draws": False,
    }
