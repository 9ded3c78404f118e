"""DataFrames in and out. pandas is imported when it is needed, so that the command starts at once."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native

if TYPE_CHECKING:
    from pandas import DataFrame, Series

StrPath: TypeAlias = "str | os.PathLike[str]"
Table: TypeAlias = "DataFrame | StrPath"
# The path of a file, and its content unless that is to be read from the disk.
Source: TypeAlias = tuple[str, bytes | None]
# Each column's heading, type and cells, and which of its integers are missing.
Columns: TypeAlias = list[tuple[str, str, Any, bytearray | None]]


def to_frame(columns: Columns) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame({at: _array(*column[1:]) for at, column in enumerate(columns)}, copy=False)
    frame.columns = pd.Index([column[0] for column in columns])
    return frame


def _array(kind: str, cells: Any, mask: bytearray | None) -> Any:
    import numpy as np
    import pandas as pd

    if kind == "object":
        return np.fromiter(cells, dtype=object, count=len(cells))
    numbers = np.frombuffer(cells, dtype=kind)
    return numbers if mask is None else pd.arrays.IntegerArray(numbers, np.frombuffer(mask, dtype=bool))


def source(table: Table, name: str) -> Source:
    """Messages cite a frame by the name, with the number of a row as its line."""
    if isinstance(table, (str, os.PathLike)):
        return os.fspath(table), None
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"{name} must be a DataFrame or the path of a file, not {type(table).__name__}")
    levels = [level for level in table.index.names if level is not None and level not in table.columns]
    frame = table.reset_index(level=levels) if levels else table
    columns = [_cells(column) for _, column in frame.items()]
    return f"<{name}>", _native.json_lines([str(heading) for heading in frame.columns], columns)


def _cells(column: Series[Any]) -> list[Any]:
    return [None if is_missing else cell for cell, is_missing in zip(column.astype(object), column.isna())]


def event_source(table: Table, name: str) -> Source:
    """The events of a run go by position, however the model names the columns of its inputs."""
    headings = list(getattr(table, "columns", []))
    numbered = [f"arg{number}" for number in range(1, len(headings) - 3)]
    if isinstance(table, (str, os.PathLike)) or headings != ["n", "time", "event", "cause", *numbered]:
        return source(table, name)
    times, events, *arguments = (_cells(table[heading]) for heading in ["time", "event", *numbered])
    lists = [_without_padding([column[row] for column in arguments]) for row in range(len(table))]
    return f"<{name}>", _native.json_lines(["time", "event", "args"], [times, events, lists])


def _without_padding(cells: list[Any]) -> list[Any]:
    while cells and cells[-1] is None:
        cells.pop()
    return cells
