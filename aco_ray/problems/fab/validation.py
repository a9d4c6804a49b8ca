"""From a user's four tables, in files or in Python, to checked rows."""

import math
import numbers
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aco_ray.errors import InputError, suggest
from aco_ray.problems.fab.rows import TABLES
from aco_ray.problems.files.numbers import NumberStyle
from aco_ray.problems.files.sheet import Headings, Row, Sheet, plain
from aco_ray.problems.files.text import quoted

# The ants count in int32.
MOST_WAFERS = 1_000_000_000  # in a whole table
MOST_WEEKS = 1_000_000

_KEYS = {
    "lots": ("lot",),
    "orders": ("order",),
    "capacity": ("group", "fab", "week"),
    "products": ("product", "fab"),
}
_OTHER_HEADINGS = {
    "wafers": ("wafer", "wafercount", "quantity", "qty", "demand", "capacity"),
    "week": ("dueweek", "weekno", "weeknumber"),
    "group": ("productgroup", "groupid"),
    "pull_in": ("pullinweeks", "maxpullin"),
    "push_out": ("pushoutweeks", "maxpushout"),
}
_ID_ENDINGS = ("id", "name", "no", "number")
_WEEK_PREFIX = re.compile(r"(?i)^(week|wk|ww|cw|kw|w)\.? ?(?=[0-9])")


def headings_of(row_type: Any) -> Headings:
    """The columns of a table, each with the headings that it may have."""
    return {
        column: (plain(column), *_OTHER_HEADINGS.get(column, (column + end for end in _ID_ENDINGS)))
        for column in row_type._fields
    }


class CheckedTable:
    """One table's `rows`, each sound in itself and none repeated. It can point at any cell."""

    def __init__(self, table: str, data: Any) -> None:
        row_type = TABLES[table]
        self.sheet = sheet = as_sheet(table, data, row_type._fields)
        self._columns = {
            name: sheet.require(name, any_of) for name, any_of in headings_of(row_type).items()
        }
        amounts = [name for name, kind in row_type.__annotations__.items() if kind is int]
        cells = (str(row.cells[self._columns[name]]) for row in sheet.rows for name in amounts)
        self._style = NumberStyle(cells, sheet.delimiter, whole=True)
        self.rows: list[Any] = [
            row_type(*(self._cell(index, name, name in amounts) for name in self._columns))
            for index in range(len(sheet.rows))
        ]
        self._check_unique(_KEYS[table])
        if "wafers" in amounts:
            self._check_total()

    def error(self, index: int, column: str, message: str) -> InputError:
        return self.sheet.error(self.sheet.rows[index], self._columns[column], message)

    def values(self, column: str) -> dict[str, int]:
        """A column's distinct values, each with the index of its first row."""
        first: dict[str, int] = {}
        for index, row in enumerate(self.rows):
            first.setdefault(getattr(row, column), index)
        return first

    def _cell(self, index: int, column: str, is_amount: bool) -> str | int:
        cell = self.sheet.rows[index].cells[self._columns[column]]
        try:
            return amount(cell, column, self._style) if is_amount else identifier(cell)
        except InputError as error:
            raise self.error(index, column, str(error)) from None

    def _check_unique(self, key: tuple[str, ...]) -> None:
        seen: dict[tuple[Any, ...], int] = {}
        for index, row in enumerate(self.rows):
            values = tuple(getattr(row, column) for column in key)
            if (first := seen.setdefault(values, index)) != index:
                what = ", ".join(f"{column} {getattr(row, column)!r}" for column in key)
                message = f"{what} is a duplicate of row {self.sheet.rows[first].number}."
                raise self.error(index, key[0], f"{message} Keep one of them.")

    def _check_total(self) -> None:
        total = 0
        for index, row in enumerate(self.rows):
            if (total := total + row.wafers) > MOST_WAFERS:
                message = f"the column's total passes the limit of {MOST_WAFERS:,} wafers here."
                raise self.error(index, "wafers", message)


def check_references(
    lots: CheckedTable, orders: CheckedTable, capacity: CheckedTable, products: CheckedTable
) -> None:
    """`products` says which products and fabs exist, and where each product can be made."""
    listing = products.sheet.source
    uses = [(lots, "product"), (orders, "product"), (lots, "fab"), (capacity, "fab")]
    for table, column in uses:
        known = products.values(column)
        for value, index in table.values(column).items():
            if value not in known:
                message = f"{column} {quoted(value)} is not in {listing}. {suggest(value, known)}"
                raise table.error(index, column, message)
    routes = {(route.product, route.fab) for route in products.rows}
    for index, lot in enumerate(lots.rows):
        if (lot.product, lot.fab) not in routes:
            message = f"fab {quoted(lot.fab)} cannot make product {quoted(lot.product)}."
            raise lots.error(
                index, "fab", f"{message} Add that pair to {listing}, or move the lot."
            )
    # These are legal, but more often typing mistakes that would quietly cost capacity.
    doubts = [
        (capacity, products, "group"),
        (products, capacity, "group"),
        (products, capacity, "fab"),
    ]
    for table, other, column in doubts:
        known = other.values(column)
        for value, index in table.values(column).items():
            if value not in known:
                message = f"{column} {quoted(value)} is not in {other.sheet.source}. Mistyped?"
                warnings.warn(str(table.error(index, column, message)), stacklevel=1)


def as_sheet(table: str, data: Any, fields: Sequence[str]) -> Sheet:
    """A DataFrame, a dict of columns, or rows that are dicts or are in the order of `rows.py`."""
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
        header = list(rows[0] if rows and isinstance(rows[0], Mapping) else fields)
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
    return is_missing or repr(cell) == "<NA>" or not str(cell).strip()


def identifier(cell: Any) -> str:
    if is_empty(cell):
        raise InputError("expected a name, but the cell is empty.")
    if isinstance(cell, float) and cell.is_integer():  # pandas makes floats of whole numbers
        cell = int(cell)
    return " ".join(str(cell).split())


def amount(cell: Any, column: str, style: NumberStyle) -> int:
    value: Any = cell
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real):
        text = str(cell).strip()
        value = style.parse(_WEEK_PREFIX.sub("", text) if column == "week" else text)
    limit = MOST_WAFERS if column == "wafers" else MOST_WEEKS
    if value is None or not 0 <= value <= limit or value != int(value):
        found = "an empty cell" if cell is None or str(cell) == "" else quoted(cell)
        raise InputError(f"expected a whole number from 0 to {limit:,}, but found {found}.")
    return int(value)
