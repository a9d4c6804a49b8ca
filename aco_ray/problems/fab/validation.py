"""From a user's four tables, in files or in Python, to checked rows."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from aco_ray.errors import InputError, suggest
from aco_ray.problems.fab.assignments import SCHEDULE_COLUMNS, as_plan
from aco_ray.problems.fab.cells import MOST_WAFERS, amount, as_sheet, identifier, is_empty
from aco_ray.problems.fab.headings import find_columns, warn_of_other_columns
from aco_ray.problems.fab.moves import rows_by
from aco_ray.problems.fab.rows import TABLES
from aco_ray.problems.fab.week_numbers import LAST_WEEK
from aco_ray.problems.fab.weeks import (
    Calendar,
    Column,
    Written,
    number_style,
    number_weeks,
    written,
)
from aco_ray.problems.files.text import quoted

_KEYS = {
    "lots": ("lot",),
    "orders": ("order",),
    "capacity": ("group", "fab", "week"),
    "products": ("product", "fab"),
}
_OPTIONAL = {
    "lots": ("order", "year", *SCHEDULE_COLUMNS),
    "orders": ("year",),
    "capacity": ("year",),
    "products": (),
}


class CheckedTable:
    """One table's `rows`, each sound in itself. It can point at any cell.

    Weeks are as `Written` until `finish`, because only all tables together show what they mean.
    """

    def __init__(self, table: str, data: Any) -> None:
        row_type = TABLES[table]
        sheet = as_sheet(table, data, row_type._fields, ["order"] if table == "lots" else [])
        self._key = _KEYS[table]
        self._columns = find_columns(sheet, row_type, _OPTIONAL[table])
        self.sheet = as_plan(sheet, self._columns)
        self._amounts = [name for name, kind in row_type.__annotations__.items() if kind is int]
        samples = (cell for name in self._amounts for cell in self.cells(name))
        self._style = number_style(samples, sheet.delimiter)
        self._weeks: dict[str, Written] = {}  # few differ, and each is slow to read
        self.rows: list[Any] = [
            row_type(*(self._cell(index, name) for name in row_type._fields))
            for index in range(len(sheet.rows))
        ]

    def finish(self, weeks: list[int] | None) -> None:
        if weeks is not None:
            self.rows = [
                row._replace(week=week) for row, week in zip(self.rows, weeks, strict=True)
            ]
        self._check_unique()
        if "wafers" in self._amounts:
            self._check_total()
        warn_of_other_columns(self.sheet, self._columns.values())

    def cells(self, column: str) -> list[Any]:
        """As they were given. An optional column that is missing has None in each."""
        place = self._columns.get(column)
        return [None if place is None else row.cells[place] for row in self.sheet.rows]

    def error(self, index: int, column: str, message: str) -> InputError:
        return self.sheet.error(self.sheet.rows[index], self._columns[column], message)

    def values(self, column: str) -> dict[str, int]:
        """A column's distinct values, each with the index of its first row."""
        first: dict[str, int] = {}
        for index, row in enumerate(self.rows):
            first.setdefault(getattr(row, column), index)
        return first

    def _cell(self, index: int, column: str) -> str | int | Written:
        cell = self.sheet.rows[index].cells[self._columns[column]]
        try:
            if column == "week":
                if repr(cell) not in self._weeks:
                    self._weeks[repr(cell)] = written(cell, self._style)
                return self._weeks[repr(cell)]
            return (
                amount(cell, column, self._style) if column in self._amounts else identifier(cell)
            )
        except InputError as error:
            raise self.error(index, column, str(error)) from None

    def _check_unique(self) -> None:
        seen: dict[tuple[Any, ...], int] = {}
        for index, row in enumerate(self.rows):
            values = tuple(getattr(row, column) for column in self._key)
            if (first := seen.setdefault(values, index)) != index:
                cells = {column: self.cells(column) for column in self._key}
                what = ", ".join(f"{name} {quoted(own[index])}" for name, own in cells.items())
                message = f"{what} is a duplicate of row {self.sheet.rows[first].number}."
                remedy = "Keep one of them."
                if "week" in cells and cells["week"][first] != cells["week"][index]:
                    remedy = "Both are in one week: give one row with the week's total."
                raise self.error(index, self._key[0], f"{message} {remedy}")

    def _check_total(self) -> None:
        total = 0
        for index, row in enumerate(self.rows):
            if (total := total + row.wafers) > MOST_WAFERS:
                message = f"the column's total passes the limit of {MOST_WAFERS:,} wafers here."
                raise self.error(index, "wafers", message)


def settle_weeks(tables: Mapping[str, CheckedTable], stored: Mapping[str, Any] | None) -> Calendar:
    """Give the rows their weeks as numbers. With a `stored` calendar, they are those already."""
    dated = {name: table for name, table in tables.items() if name != "products"}
    columns = {
        name: Column([row.week for row in table.rows], partial(_week_error, table))
        for name, table in dated.items()
    }
    if stored is None:
        lines = rows_by([(slot.group, slot.fab) for slot in tables["capacity"].rows])
        weeks, stored = number_weeks(_with_years(dated, columns), lines.values())
    else:
        weeks = {name: column.plain() for name, column in columns.items()}
    for name, table in tables.items():
        table.finish(weeks.get(name))
    return Calendar(stored, weeks)


def _week_error(table: CheckedTable, index: int, message: str) -> InputError:
    return table.error(index, "week", message)


def _with_years(
    tables: Mapping[str, CheckedTable], columns: dict[str, Column]
) -> dict[str, Column]:
    """A column `year` completes week numbers, unless one year is all there is."""
    years = {
        name: ["" if is_empty(year) else identifier(year) for year in table.cells("year")]
        for name, table in tables.items()
    }
    numbers = {cell.number for column in columns.values() for cell in column.cells}
    given = {year for own in years.values() for year in own if year}
    if None not in numbers and (
        len(given) < 2 or max(filter(None, numbers), default=0) > LAST_WEEK
    ):
        return columns

    def completed(cell: Written, year: str) -> Written:
        if not year or cell.number is None or cell.number > LAST_WEEK:
            return cell
        return Written(f"{year}-W{cell.number:02}", None)

    return {
        name: column._replace(cells=list(map(completed, column.cells, years[name])))
        for name, column in columns.items()
    }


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
