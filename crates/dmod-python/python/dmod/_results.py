"""What an experiment found."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._display import paragraphs, table
from ._messages import with_keywords
from ._saving import save
from ._tables import Source, StrPath, to_frame

if TYPE_CHECKING:
    from pandas import DataFrame


class Results:
    """The observations of every replication. Each table starts with the columns that tell its scenarios apart."""

    notes: list[str]
    """Sentences on any warm-up that was chosen, and on what the means leave out."""
    is_precise: bool
    """False if a precision was asked for and not reached."""

    def __init__(self, native: _native.Results) -> None:
        self._native = native
        self.notes = [with_keywords(note) for note in native.notes()]
        self.is_precise = native.is_precise()

    def __getstate__(self) -> dict[str, Any]:
        return {"shard": self._native.shard(), "notes": self.notes, "is_precise": self.is_precise}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._native = _native.Results(state["shard"])
        self.notes = state["notes"]
        self.is_precise = state["is_precise"]

    def __repr__(self) -> str:
        return "\n".join([self._native.text().rstrip("\n"), *self.notes])

    def _repr_html_(self) -> str:
        differences = self.differences()
        caption = paragraphs(["Differences from the first scenario:"])
        paired = "" if differences.empty else caption + table(differences)
        return table(self.estimates()) + paired + paragraphs(self.notes)

    @property
    def replications(self) -> int:
        """How many there were of each scenario."""
        return self._native.replications()

    def estimates(self) -> DataFrame:
        """Each `measure` with its `mean` and its 95% interval from `low` to `high`, over `n` replications."""
        return to_frame(self._native.estimates())

    def differences(self) -> DataFrame:
        """The same for how much more each is than in the first scenario, paired by replication."""
        return to_frame(self._native.differences())

    def runs(self) -> DataFrame:
        """A row for each `replication` of each scenario, with a column for each measure."""
        return to_frame(self._native.runs())

    def save(self, path: StrPath) -> None:
        """Writes a shard file, for `merge` or `dmod merge`."""
        save(path, self._native.shard())


def merge(shards: Iterable[Results | StrPath] | Results | StrPath, *others: Results | StrPath) -> Results:
    """Puts together all the shards of one experiment, in any order. Each is a result, or the path of a file."""
    first = [shards] if isinstance(shards, (Results, str, os.PathLike)) else shards
    sources = [_source(shard, number) for number, shard in enumerate([*first, *others], 1)]
    return Results(_native.Results.merge(sources))


def _source(shard: Results | StrPath, number: int) -> Source:
    if isinstance(shard, Results):
        return f"<result {number}>", shard._native.shard().encode()
    return os.fspath(shard), None
