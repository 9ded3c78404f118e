"""DataFrames in and out. pandas is imported when it is needed, so that the command starts at once."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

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


def is_history(table: Table) -> TypeGuard[DataFrame]:
    """Whether it has the columns of `Run.events`."""
    headings = list(getattr(table, "columns", []))
    return headings == ["n", "time", "event", "cause", *(f"arg{n}" for n in range(1, len(headings) - 3))]


def event_source(table: Table, name: str, model: _native.Model) -> Source:
    """The events of a run are read as its log would be: exactly, and by position."""
    if not is_history(table):
        return source(table, name)
    return f"<{name}>", model.csv(list(table.columns), [_cells(column) for _, column in table.items()])
