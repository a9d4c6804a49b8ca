"""From a user's schedule, in a file or in Python, to placements."""

import os
from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

from aco_ray.errors import InputError
from aco_ray.paths import expanded
from aco_ray.problems.fab.cells import as_sheet, identifier, is_empty
from aco_ray.problems.fab.headings import find_columns, headings_of
from aco_ray.problems.fab.rows import Placement, Tables
from aco_ray.problems.fab.weeks import Column, number_style, written
from aco_ray.problems.files.sheet import Sheet
from aco_ray.problems.files.tables import read_table


def read_schedule(fab: Tables, schedule: Any) -> list[Placement]:
    """A row with no order, fab or week is a lot left out, as `aco-ray solution` writes it."""
    sheet = _sheet(schedule)
    columns = find_columns(sheet, Placement)
    where = [columns[name] for name in ("order", "fab", "week")]
    rows = [row for row in sheet.rows if not all(is_empty(row.cells[place]) for place in where)]
    style = number_style((row.cells[columns["week"]] for row in rows), sheet.delimiter)

    def error(name: str, index: int, message: str) -> InputError:
        return sheet.error(rows[index], columns[name], message)

    def read(name: str, meaning: Callable[[Any], Any]) -> list[Any]:
        cells = []
        for index, row in enumerate(rows):
            try:
                cells.append(meaning(row.cells[columns[name]]))
            except InputError as fault:
                raise error(name, index, str(fault)) from None
        return cells

    known = {
        "lot": {lot.lot for lot in fab.lots},
        "order": {order.order for order in fab.orders},
        "fab": {route.fab for route in fab.products},
    }
    names = [read(name, partial(_id, known=ids)) for name, ids in known.items()]
    weeks = Column(read("week", partial(written, style=style)), partial(error, "week"))
    return [Placement(*cells) for cells in zip(*names, fab.calendar.numbers(weeks), strict=True)]


def _sheet(schedule: Any) -> Sheet:
    if isinstance(schedule, str | os.PathLike):
        return read_table(expanded(schedule), ("lots", "schedule"), headings_of(Placement))
    if not isinstance(schedule, Iterable):
        raise InputError(f"The schedule is {schedule!r}: give a table, or the path of a file.")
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
