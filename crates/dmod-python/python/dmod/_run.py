"""One run of a model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NoReturn, Self, SupportsFloat

from . import _native
from ._answers import Explanation
from ._conditions import Text, optional_time, text, texts, whole
from ._tables import to_frame

if TYPE_CHECKING:
    from pandas import DataFrame

_ENDINGS = {
    None: "paused",
    "complete": "nothing more can occur",
    "until": "reached the time limit",
    "max_events": "reached the limit on events",
}
_MAX_WAITS = 10


class Event(NamedTuple):
    """A row of `Run.events`."""

    n: int
    time: Any
    event: str
    cause: int | None
    args: tuple[Any, ...]


class Run:
    """A history, whole or so far. Every table and answer is about the events that have occurred."""

    def __init__(self, native: _native.Run) -> None:
        self._native = native

    def __reduce__(self) -> NoReturn:
        raise TypeError("a run does not pickle: send its tables, or send the model and run it again")

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        """How many events have occurred."""
        return int(self._native.status()["events"])

    def __repr__(self) -> str:
        count, now, reason = len(self), self.now, self.stop_reason
        time = "" if now is None else f", to time {now}"
        lines = [f"{count} event{'' if count == 1 else 's'}{time}; {_ENDINGS[reason]}"]
        waiting = self.waiting() if reason == "complete" else []
        lines += waiting[:_MAX_WAITS]
        if len(waiting) > _MAX_WAITS:
            lines.append(f"and {len(waiting) - _MAX_WAITS} more")
        return "<dmod.Run: " + "\n  ".join(lines) + ">"

    @property
    def now(self) -> Any:
        """The time of the latest event, or None before the first."""
        return self._native.status()["now"]

    @property
    def stop_reason(self) -> Literal["complete", "until", "max_events"] | None:
        """Why the run has ended, or None if it is only paused."""
        reason: Literal["complete", "until", "max_events"] | None = self._native.status()["stop_reason"]
        return reason

    def step(self) -> Event | None:
        """Makes the next event occur, if there is one."""
        if (stepped := self._native.step()) is None:
            return None
        (n, time, event, cause), args = stepped
        return Event(n, time, event, cause, tuple(args))

    def step_until(self, time: SupportsFloat) -> Self:
        """Makes every event up to and including this time occur."""
        self._native.advance(_native.written(time))
        return self

    def finish(self) -> Self:
        """Runs to the end. After Ctrl-C, this goes on from where the run was stopped."""
        self._native.advance(None)
        return self

    def inject(self, event: Text) -> Self:
        """Adds an event from outside, such as `breaks(lathe, 12)`. Its last argument is its time."""
        self._native.inject(text(event))
        return self

    def events(self) -> DataFrame:
        """A row for each event: `n`, `time`, `event`, the `n` of its `cause`, and `arg1` and so on."""
        return to_frame(self._native.events())

    def entities(self) -> DataFrame:
        """A row for each entity of a model of processes, with its times, its waits and its records."""
        return to_frame(self._native.entities())

    def watch(self, parameter: Text | Iterable[Text], *others: Text) -> DataFrame:
        """A row for the first instant, and for each that ends with other values of the parameters."""
        return to_frame(self._native.watch(texts(parameter) + texts(others)))

    def query(self, goal: Text, *, limit: int | None = None) -> DataFrame:
        """A row for each solution of a goal, and a column for each variable that does not start with `_`."""
        return to_frame(self._native.query(text(goal), whole("limit", limit)))

    def holds(self, goal: Text) -> bool:
        """Whether a goal has a solution."""
        return self._native.holds(text(goal))

    def value(self, parameter: Text, *, at: SupportsFloat | None = None) -> Any:
        """The value of a parameter, now or at the end of a past instant."""
        return self._native.value(text(parameter), optional_time(at))

    def state(self, *, at: SupportsFloat | None = None) -> dict[str, Any]:
        """The value of each parameter, by its name."""
        return dict(self._native.state(optional_time(at)))

    def pending(self) -> DataFrame:
        """The events that are predicted, and may yet be falsified: `time`, `event` and `cause`."""
        return to_frame(self._native.pending())

    def waiting(self) -> list[str]:
        """A sentence for each entity that stands in a queue."""
        return self._native.waiting()

    def why(self, question: Text, *, at: SupportsFloat | None = None, full: bool = False) -> Explanation:
        """Why an event such as `leaves(3, _)` occurred or did not, where `value(P)` came from, or the story of
        an entity such as `patient:7`. With `full`, it goes by the core rules."""
        return Explanation(*self._native.why(text(question), optional_time(at), full))
