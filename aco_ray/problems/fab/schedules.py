"""From a user's schedule, in a file or in Python, to placements."""

import os
from collections.abc import Container, Iterable, Mapping
from numbers import Integral
from typing import Any

from aco_ray.errors import InputError
from aco_ray.paths import expanded
from aco_ray.problems.fab.rows import Placement, Tables
from aco_ray.problems.fab.validation import amount, as_sheet, headings_of, identifier, is_empty
from aco_ray.problems.files.numbers import NumberStyle
from aco_ray.problems.files.sheet import Sheet, find_header, read_sheet
from aco_ray.problems.files.text import read_text

_HEADINGS = headings_of(Placement)


def read_schedule(fab: Tables, schedule: Any) -> list[Placement]:
    """A row with no order, fab or week is a lot left out, as `aco-ray solution` writes it."""
    sheet = _sheet(schedule)
    columns = {name: sheet.require(name, any_of) for name, any_of in _HEADINGS.items()}
    weeks = (str(row.cells[columns["week"]]) for row in sheet.rows)
    style = NumberStyle(weeks, sheet.delimiter, whole=True)
    known = {
        "lot": {lot.lot for lot in fab.lots},
        "order": {order.order for order in fab.orders},
        "fab": {route.fab for route in fab.products},
    }
    placements = []
    for row in sheet.rows:
        if all(is_empty(row.cells[columns[name]]) for name in ("order", "fab", "week")):
            continue
        cells: list[Any] = []
        for name, column in columns.items():
            cell = row.cells[column]
            try:
                cells.append(_id(cell, known[name]) if name in known else amount(cell, name, style))
            except InputError as error:
                raise sheet.error(row, column, str(error)) from None
        placements.append(Placement(*cells))
    return placements


def _sheet(schedule: Any) -> Sheet:
    if isinstance(schedule, str | os.PathLike):
        path = expanded(schedule)
        text = read_text(path)
        return read_sheet(text, str(path), find_header(text, _HEADINGS))
    if not isinstance(schedule, Iterable):
        raise InputError(f"The schedule is {schedule!r}: give a table, or the path of a CSV file.")
    if not hasattr(schedule, "items"):
        schedule = [_without_further_cells(row) for row in schedule]
        if schedule and all(isinstance(row, Integral) for row in schedule):
            raise InputError("The schedule is a list of numbers. For a `solution`, use evaluate.")
    return as_sheet("schedule", schedule, Placement._fields)


def _without_further_cells(row: Any) -> Any:
    is_in_order = isinstance(row, Iterable) and not isinstance(row, str | Mapping)
    return list(row)[: len(Placement._fields)] if is_in_order else row


def _id(cell: Any, known: Container[str]) -> str:
    """`aco-ray solution` puts an apostrophe before text that looks like a formula."""
    text = identifier(cell)
    return text[1:] if text not in known and text[0] == "'" and text[1:] in known else text
