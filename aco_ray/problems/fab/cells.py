"""From a table in Python to a sheet, and from its cells to names and amounts."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

from aco_ray.errors import InputError
from aco_ray.problems.files.numbers import NumberStyle
from aco_ray.problems.files.sheet import Row, Sheet
from aco_ray.problems.files.text import quoted

# The ants count in int32.
MOST_WAFERS = 1_000_000_000  # in a whole table
MOST_WEEKS = 1_000_000


def as_sheet(table: str, data: Any, fields: Sequence[str], further: Sequence[str] = ()) -> Sheet:
    """A DataFrame, a dict of columns, or rows that are dicts or are in the order of `fields`.

    Such rows may all have the `further` cells too.
    """
    if isinstance(data, Sheet):
        return data
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise InputError(f"{table} is {quoted(data)}: give rows, or read a folder with `load`.")
    if hasattr(data, "items"):
        header = [name for name, _ in data.items()]
        try:
            rows = list(zip(*(column for _, column in data.items()), strict=True))
        except (TypeError, ValueError):
            raise InputError(f"{table}: the columns must be equally long lists.") from None
    else:
        rows = list(data)
        header = list(fields)
        if rows and isinstance(rows[0], Mapping):
            header = list({name: 0 for row in rows if isinstance(row, Mapping) for name in row})
        elif rows and isinstance(rows[0], Sized) and len(rows[0]) == len(fields) + len(further):
            header += further
    cells = [_cells(row, header, f"{table}, row {index}") for index, row in enumerate(rows)]
    return Sheet(table, Row(0, header), [Row(*numbered) for numbered in enumerate(cells)])


def _cells(row: Any, header: Sequence[str], place: str) -> list[Any]:
    if isinstance(row, Mapping):
        return [row.get(name) for name in header]
    cells = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else [row]
    if len(cells) != len(header):
        raise InputError(f"{place}: expected {', '.join(header)}, but found {quoted(row)}.")
    return cells


def is_empty(cell: Any) -> bool:
    is_missing = cell is None or (isinstance(cell, float) and math.isnan(cell))
    return is_missing or repr(cell) in ("<NA>", "NaT") or not str(cell).strip()


def identifier(cell: Any) -> str:
    if is_empty(cell):
        raise InputError("expected a name, but the cell is empty.")
    if isinstance(cell, float) and cell.is_integer():  # pandas makes floats of whole numbers
        cell = int(cell)
    return " ".join(str(cell).split())


def amount(cell: Any, column: str, style: NumberStyle) -> int:
    value: Any = cell
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real):
        value = style.parse(str(cell).strip())
    limit = MOST_WAFERS if column == "wafers" else MOST_WEEKS
    if value is None or not 0 <= value <= limit or value != int(value):
        found = "an empty cell" if cell is None or str(cell) == "" else quoted(cell)
        raise InputError(f"expected a whole number from 0 to {limit:,}, but found {found}.")
    return int(value)
