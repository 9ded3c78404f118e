"""The engine's errors and warnings as Python's."""

import inspect
import re
import warnings

# An excerpt of the user's text, the place of one, or advice on a command.
_VERBATIM = re.compile(r"\s*(\d* *\||-->|:::)|.*`dmod [a-z]+")
_FLAG = re.compile(
    r"(?<![\w`'-])--(at|draws|encoding|event|full|initial|input|max-[a-z-]+[a-z]|origin|outcomes|precision|reach"
    r"|replications?|seed|set|shard|states|sweep|time-[a-z]+|until|warmup)\b"
)


class Error(Exception):
    """A model, a table or a question is at fault. The text has an excerpt, if there is a place to show."""

    file: str | None = None
    line: int | None = None
    column: int | None = None


class ModelWarning(UserWarning):
    """A likely mistake in a model or in its data, or a reason to doubt a result."""


def with_keywords(text: str) -> str:
    """The engine's advice names flags of the command, and each is a keyword here."""

    def keyword(flag: re.Match[str]) -> str:
        return f"`{flag[1].replace('-', '_')}`"

    return "\n".join(line if _VERBATIM.match(line) else _FLAG.sub(keyword, line) for line in text.split("\n"))


def error(text: str, place: tuple[str, int, int] | None = None) -> Error:
    made = Error(with_keywords(text.removeprefix("error: ")))
    if place is not None:
        made.file, made.line, made.column = place
    return made


def warn(text: str) -> None:
    """Blames the innermost line that is not ours."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(with_keywords(text.removeprefix("warning: ")), ModelWarning, stacklevel=level)
