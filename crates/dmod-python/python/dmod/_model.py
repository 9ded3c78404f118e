"""Loading a model, and everything that starts from one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, SupportsFloat, Unpack

from . import _native
from ._answers import Audit, Finding, Report
from ._conditions import (
    Conditions,
    Reading,
    Text,
    check_keywords,
    choice,
    optional_text,
    prepared,
    reading,
    settings,
    text,
    texts,
    threads,
    whole,
)
from ._messages import Error, warn
from ._results import Results
from ._run import Run
from ._tables import Source, StrPath, Table, is_history, source, to_frame


def load(
    path: StrPath,
    *,
    data: Mapping[str, Table] | None = None,
    set: Mapping[Any, object] | None = None,
    **options: Unpack[Reading],
) -> Model:
    """Loads the model in a file.

    `data` replaces the files of its `:- data` directives, by the name of their facts. `set` overrides the
    initial values of parameters. The other keywords say how text and dates are read.
    """
    return Model((os.fspath(path), None), data, set, options)


def loads(
    text: str,
    *,
    name: StrPath = "<the model>",
    data: Mapping[str, Table] | None = None,
    set: Mapping[Any, object] | None = None,
    **options: Unpack[Reading],
) -> Model:
    """As `load`, from text. Messages cite it as the file `name`, and the files that it names lie beside that."""
    if not isinstance(text, str):
        raise TypeError(f"loads takes the text of a model, not {type(text).__name__}: for a file, use load")
    return Model((os.fspath(name), text.encode()), data, set, options)


class Model:
    """A loaded model. It never changes, threads can share it, and it pickles with all its files and tables.

    The `conditions` of its methods are the flags of the command: `until`, `seed`, `replication`, `set`,
    `input`, `event`, `time_column`, `initial`, `max_events`, and those for dates and for limits.
    """

    def __init__(
        self,
        main: Source,
        data: Mapping[str, Table] | None,
        set: Mapping[Any, object] | None,
        options: Reading,
    ) -> None:
        check_keywords(options, Reading.__annotations__)
        tables = {name: source(table, name) for name, table in (data or {}).items()}
        files = {path: content for path, content in [main, *tables.values()] if content is not None}
        self._recipe: dict[str, Any] = {
            "path": main[0],
            "files": list(files.items()),
            "data": [(name, path) for name, (path, _) in tables.items()],
            "settings": settings(set),
            "reading": reading(options),
        }
        self._native = _native.Model(self._recipe, is_copy=False)
        # Read now: by the time that the model is pickled, the files may have changed.
        for file in self._native.files():
            if str(file) not in files and file.is_file():
                files[str(file)] = file.read_bytes()
        self._recipe["files"] = list(files.items())

    def __getstate__(self) -> dict[str, Any]:
        return self._recipe

    def __setstate__(self, recipe: dict[str, Any]) -> None:
        self._recipe = recipe
        self._native = _native.Model(recipe, is_copy=True)

    def __repr__(self) -> str:
        return f"<dmod.Model {self._recipe['path']}>"

    def _repr_svg_(self) -> str | None:
        try:
            return self.diagram() if self._native.has_events() else None
        except Error:  # It is too large to draw.
            return None

    def _prepared(
        self, conditions: Conditions, draws: str = "seed", log: Table | None = None
    ) -> dict[str, Any]:
        has_all_draws = choice("draws", draws, "seed", "all") == "all"
        return prepared(conditions, self._native, self._recipe["reading"], log) | {
            "has_all_draws": has_all_draws
        }

    def diagram(self, format: Literal["svg", "dot"] = "svg") -> str:
        """The picture that `dmod draw` makes."""
        return self._native.diagram(is_dot=choice("format", format, "svg", "dot") == "dot")

    def listing(self) -> str:
        """The causal rules that the model compiles to."""
        return self._native.listing()

    def run(self, **conditions: Unpack[Conditions]) -> Run:
        """Runs the model to its end."""
        return self.start(**conditions).finish()

    def start(self, **conditions: Unpack[Conditions]) -> Run:
        """A run in which no event has occurred yet, to be stepped."""
        return Run(self._native.start(self._prepared(conditions)))

    def experiment(
        self,
        *,
        replications: int = 10,
        warmup: SupportsFloat | Literal["auto"] | None = None,
        sweep: Mapping[Any, Iterable[object]] | None = None,
        scenarios: Table | None = None,
        measures: Text | Iterable[Text] = (),
        precision: float | None = None,
        max_replications: int = 10_000,
        jobs: int | None = None,
        shard: tuple[int, int] = (1, 1),
        **conditions: Unpack[Conditions],
    ) -> Results:
        """Estimates the model's measures, on all cores unless `jobs` says otherwise.

        Each row of `scenarios`, which has a column `scenario` and one for each parameter, is tried with every
        combination of the values in `sweep`. With a `precision` such as 0.05, replications are added until each
        interval is within that share of its mean. `shard=(i, n)`, with `i` from 1, makes a part for `merge`.
        """
        if conditions.get("replication") is not None:
            raise TypeError("replication picks one run, for `run`: did you mean replications?")
        if len(shard) != 2:
            raise ValueError(f"shard must be a pair such as (1, 4), not {shard!r}")
        chooses_warmup = (
            isinstance(warmup, str) and choice("a warmup that is no number", warmup, "auto") == "auto"
        )
        design = {
            "replications": whole("replications", replications, 1),
            "warmup": None if chooses_warmup or warmup is None else float(warmup),
            "chooses_warmup": chooses_warmup,
            "measures": texts(measures),
            "scenarios": None if scenarios is None else source(scenarios, "scenarios"),
            "sweeps": [_sweep(text(name), values) for name, values in (sweep or {}).items()],
            "precision": precision,
            "max_replications": whole("max_replications", max_replications, 1),
            "jobs": threads(jobs),
            "shard": tuple(whole("each part of shard", part, 1) for part in shard),
        }
        results = Results(self._native.experiment(self._prepared(conditions), design))
        if not results.is_precise:
            warn(f"{results.replications} replications did not reach the precision: raise `max_replications`")
        return results

    def explore(
        self,
        *,
        always: Text | None = None,
        reach: Text | None = None,
        deadlock: bool = False,
        outcomes: Text | Iterable[Text] | None = None,
        states: bool = False,
        count: bool = False,
        draws: Literal["seed", "all"] = "seed",
        jobs: int | None = None,
        max_steps: int | None = None,
        max_histories: int | None = None,
        max_states: int | None = None,
        max_state_memory: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Finding:
        """Puts one question to every order of simultaneous events, and with `draws="all"` to every draw.

        | Question | The answer |
        |---|---|
        | `always=GOAL` | whether it holds after every event |
        | `reach=EVENT` | whether one like it can occur |
        | `deadlock=True` | whether a history can stop too soon |
        | `outcomes=NAMES` | a table of the final values that these parameters can have |
        | `states=True`, `count=True` | how many states, or histories, there are |
        | none | a table of the events of every history |
        """
        asked = sum([always is not None, reach is not None, outcomes is not None, deadlock, states, count])
        if asked > 1:
            raise TypeError("ask one of always, reach, deadlock, outcomes, states and count")
        search = {
            "always": optional_text(always),
            "reach": optional_text(reach),
            "outcomes": None if outcomes is None else texts(outcomes),
            "deadlock": deadlock,
            "states": states,
            "count": count,
            "jobs": threads(jobs),
            "max_steps": whole("max_steps", max_steps),
            "max_histories": whole("max_histories", max_histories),
            "max_states": whole("max_states", max_states),
            "max_state_memory": whole("max_state_memory", max_state_memory),
        }
        found = self._native.explore(self._prepared(conditions, draws), search)
        answer = to_frame(found["answer"]) if isinstance(found["answer"], list) else found["answer"]
        if not asked:
            answer.insert(0, "history", (answer["n"] == 1).cumsum())
        if draws == "seed" and self._native.has_draws():
            found["notes"].append("The model draws random numbers, and only those of this seed were tried.")
        witness = None if found["witness"] is None else to_frame(found["witness"])
        return Finding(answer, witness, found["cut"], found["notes"])

    def verify(
        self,
        log: Table,
        *,
        prefix: bool = False,
        draws: Literal["seed", "all"] = "seed",
        **conditions: Unpack[Conditions],
    ) -> Audit:
        """Checks that a table of events is a history of the model, or with `prefix` the start of one."""
        given = self._prepared(conditions, draws, log)
        events, fault = self._native.verify(given, given["log"], prefix)
        if fault is None:
            return Audit(events, None, None)
        # Such a frame has gone in under a header.
        return Audit(events, fault[0] - is_history(log), fault[1])

    def report(
        self, results: Results | None = None, *, title: str | None = None, **conditions: Unpack[Conditions]
    ) -> Report:
        """One page with the diagram, an animated run under the conditions, and any results."""
        if not isinstance(results, Results | None):
            raise TypeError(
                "report takes the results of an experiment: to write a file, use report().save(path)"
            )
        title = Path(self._recipe["path"]).name if title is None else title
        native = None if results is None else results._native
        return Report(self._native.report(self._prepared(conditions), title, native))


def _sweep(name: str, values: Iterable[object]) -> str:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"the sweep of {name} needs a list of values, not {values!r}")
    written = [f"({_native.written(value)})" for value in values]
    if not written:
        raise ValueError(f"the sweep of {name} has no values")
    return f"{name}={','.join(written)}"
