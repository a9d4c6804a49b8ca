"""Which column of a user's table is which, and which have no effect."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

from aco_ray.problems.fab.cells import is_empty
from aco_ray.problems.files.sheet import Headings, Sheet, plain
from aco_ray.problems.files.text import quoted
from aco_ray.text import listing

_OTHER_HEADINGS = {
    "wafers": ("wafer", "wafercount", "quantity", "qty", "demand", "capacity"),
    "week": ("dueweek", "weekno", "weeknumber"),
    "group": ("productgroup", "groupid"),
    "pull_in": ("pullinweeks", "maxpullin"),
    "push_out": ("pushoutweeks", "maxpushout"),
    "year": ("isoyear", "dueyear"),
}
_ID_ENDINGS = ("id", "name", "no", "number")
_FOR_LACK_OF_WEEK = (
    *("isoweek", "calendarweek", "workweek", "ww", "cw", "kw", "weekstart", "weekstarting"),
    *("weekcommencing", "weekending", "weekof", "date", "duedate", "due", "startdate"),
)
_MEANT_FOR_PEOPLE = re.compile(r"(note|comment|remark|description)s?|unnamed[0-9]+|index|")


def headings_of(row_type: Any) -> Headings:
    """The columns of a table, each with the headings that it may have."""
    return {
        column: (*_headings(column), *(_FOR_LACK_OF_WEEK if column == "week" else ()))
        for column in row_type._fields
    }


def find_columns(sheet: Sheet, row_type: Any, optional: Iterable[str] = ()) -> dict[str, int]:
    """The places of the row type's columns, and of the optional ones that are there."""
    columns = {}
    for name, headings in headings_of(row_type).items():
        found = sheet.find(_headings(name))
        columns[name] = sheet.require(name, headings) if found is None else found
    for name in optional:
        if (found := sheet.find(_headings(name))) is not None:
            columns[name] = found
    return columns


def warn_of_other_columns(sheet: Sheet, used: Iterable[int]) -> None:
    """A planner who adds `frozen` or `priority` expects it to be heeded."""
    others = [
        quoted(sheet.header.cells[column])
        for column in sorted(set(range(len(sheet.header.cells))).difference(used))
        if not _MEANT_FOR_PEOPLE.fullmatch(plain(str(sheet.header.cells[column])))
        and not all(is_empty(row.cells[column]) for row in sheet.rows)
    ]
    if others:
        which = "column {} has" if len(others) == 1 else "columns {} have"
        warnings.warn(
            f"{sheet.source}: the {which.format(listing(others, 12))} no effect on the schedule. "
            "Any lot may be moved or left out, and all orders count alike.",
            stacklevel=1,
        )


def _headings(column: str) -> tuple[str, ...]:
    return plain(column), *_OTHER_HEADINGS.get(column, (column + end for end in _ID_ENDINGS))
