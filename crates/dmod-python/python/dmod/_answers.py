"""The answers of `why`, `explore`, `verify` and `report`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._display import framed, paragraphs, preformatted, table
from ._messages import error, with_keywords
from ._saving import save
from ._tables import StrPath

if TYPE_CHECKING:
    from pandas import DataFrame


class Explanation:
    """An outline of reasons, for people. Its wording may change."""

    def __init__(self, occurred: bool, text: str) -> None:
        self.occurred = occurred
        """Whether the event occurred, the parameter has a value, or the entity has started."""
        self.text = text

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return preformatted(self.text)


class Finding:
    """What a search found. It is true or false as its answer is."""

    def __init__(self, so_far: Any, witness: DataFrame | None, cut: str | None, notes: list[str]) -> None:
        self.so_far = so_far
        """The answer for the part that was searched."""
        self.witness = witness
        """The events of a history that has the event or the deadlock, or in which the goal fails."""
        self.is_complete = cut is None
        """False if a bound cut the search short."""
        self.notes = [
            with_keywords(note) for note in ([f"The search was cut short: {cut}."] if cut else []) + notes
        ]
        """Sentences that qualify the answer."""

    @property
    def answer(self) -> Any:
        """A bool, a count or a DataFrame. If the search was cut short there is none, and this raises `Error`."""
        if not self.is_complete:
            raise error("\n".join(["the answer is unknown", *self.notes]))
        return self.so_far

    def __bool__(self) -> bool:
        return bool(self.answer)

    def _parts(self) -> list[Any]:
        """Sentences and tables."""
        if not self.is_complete:
            return ["unknown", *self.notes]
        answer = ("yes" if self.answer else "no") if isinstance(self.answer, bool) else self.answer
        return [part for part in [answer, self.witness, *self.notes] if part is not None]

    def __repr__(self) -> str:
        return "\n".join(map(str, self._parts()))

    def _repr_html_(self) -> str:
        parts = self._parts()
        return "".join(
            paragraphs([str(part)]) if isinstance(part, (str, int)) else table(part) for part in parts
        )


class Audit:
    """What was found of a log. It is true if the log is a history."""

    def __init__(self, events: int, line: int | None, reason: str | None) -> None:
        self.events = events
        """How many of its events are in order."""
        self.line = line
        """The first line of the file, or row of the frame, that is at fault, counted from 1."""
        self.reason = reason

    def __bool__(self) -> bool:
        return self.line is None

    def __repr__(self) -> str:
        return "yes" if self else f"no\nline {self.line}: {self.reason}"

    def _repr_html_(self) -> str:
        return preformatted(repr(self))


class Report:
    """One HTML page that needs no network."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: StrPath) -> None:
        save(path, self.html)

    def __repr__(self) -> str:
        return f"<dmod.Report of {len(self.html):,} characters>"

    def _repr_html_(self) -> str:
        return framed(self.html)
