"""Today's plan as tomorrow's `lots`: each lot's present order, and schedules that are fed back."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from aco_ray.errors import InputError
from aco_ray.problems.fab.cells import identifier, is_empty
from aco_ray.problems.fab.rows import Lot, Order
from aco_ray.problems.files.sheet import Row, Sheet
from aco_ray.problems.files.text import quoted
from aco_ray.text import inert

# What a schedule has beyond the columns of `lots`.
SCHEDULE_COLUMNS = ("original_fab", "original_week", "original_order", "change")


def as_plan(sheet: Sheet, columns: dict[str, int]) -> Sheet:
    """In a table that `aco-ray solution` wrote, a lot that is left out keeps its original slot."""
    if not {"original_fab", "original_week"} <= columns.keys():
        return sheet
    rows = []
    for number, given in sheet.rows:
        cells = [_without_apostrophe(cell) for cell in given]
        if is_empty(cells[columns["fab"]]) and is_empty(cells[columns["week"]]):
            for name in ("fab", "week"):
                cells[columns[name]] = cells[columns[f"original_{name}"]]
        rows.append(Row(number, cells))
    return replace(sheet, rows=rows)


def _without_apostrophe(cell: Any) -> Any:
    is_guarded = isinstance(cell, str) and cell.startswith("'") and inert(cell[1:]) == cell
    return cell[1:] if is_guarded else cell


def present_orders(
    cells: Sequence[Any],
    lots: Sequence[Lot],
    orders: Sequence[Order],
    error: Callable[[int, str], InputError],
) -> list[str | None] | None:
    """Each lot's order; None if no lot has one. Orders come and go, so a stale one is no fault."""
    products = {order.order: order.product for order in orders}
    names = [None if is_empty(cell) else identifier(cell) for cell in cells]
    stale = [
        row
        for row, (name, lot) in enumerate(zip(names, lots, strict=True))
        if name is not None and products.get(name) != lot.product
    ]
    if stale:
        first = stale[0]
        message = f"{quoted(names[first])} is no order for product {quoted(lots[first].product)}"
        which = f"this lot and {len(stale) - 1:,} more count" if stale[1:] else "the lot counts"
        warnings.warn(str(error(first, f"{message}, so {which} as having none.")), stacklevel=1)
    for row in stale:
        names[row] = None
    return names if any(names) else None
