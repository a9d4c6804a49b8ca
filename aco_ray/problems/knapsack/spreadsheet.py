"""A knapsack as a table: a row for each item, a column for each resource, and a capacity row."""

import math
import warnings

from aco_ray.errors import InputError
from aco_ray.problems.files.numbers import NumberStyle, readings
from aco_ray.problems.files.sheet import TOTAL_LABELS, Row, Sheet, plain
from aco_ray.problems.files.text import quoted
from aco_ray.problems.knapsack.exact import LARGEST
from aco_ray.problems.knapsack.model import Knapsack

HEADINGS = {
    "profit": ("profit", "profits", "value", "values", "benefit", "npv", "revenue", "gain"),
    "name": ("name", "itemname", "item", "items", "project", "product", "label", "itemid", "id"),
}
_COUNTERS = ("no", "nr", "number", "row", "rowid", "rownumber", "index", "unnamed0", "sku")
_CAPACITY_LABELS = ("limit", "limits", "budget", "available", "max", "maximum", "cap", "rhs")


def read_spreadsheet(sheet: Sheet, name: str) -> Knapsack:
    profit = sheet.require("profit", HEADINGS["profit"])
    capacity_row = _capacity_row(sheet, profit)
    items = [row for row in sheet.rows if row is not capacity_row]
    resources = _resource_columns(sheet, profit, capacity_row, items)
    label = _name_column(sheet, [profit, *resources], capacity_row)
    cells = (row.cells[column] for row in sheet.rows for column in (profit, *resources))
    style = NumberStyle(cells, sheet.delimiter)

    def amount(row: Row, column: int) -> float:
        text = row.cells[column]
        try:
            value = style.parse(text)
        except InputError as error:
            raise sheet.error(row, column, str(error)) from None
        if value is None or not 0 <= value <= LARGEST:
            found = quoted(text) if text else "an empty cell. Write 0 for none"
            message = f"expected a number from 0 to {LARGEST:g}, but found {found}."
            raise sheet.error(row, column, message)
        return value

    if len(items) > 1 and _is_labelled(items[-1], TOTAL_LABELS):
        total = items.pop()
        expected = math.fsum(amount(row, profit) for row in items)
        if total.cells[profit] and not math.isclose(amount(total, profit), expected, rel_tol=1e-3):
            message = f"expected the total, {expected:.15g}. If this row is an item, rename it."
            raise sheet.error(total, profit, message)
    if not items:
        raise sheet.error(capacity_row, profit, "expected a row for each item, but found none.")
    profits = [amount(row, profit) for row in items]
    weights = [[amount(row, column) for row in items] for column in resources]
    capacities = [amount(capacity_row, column) for column in resources]
    try:
        problem = Knapsack(
            profits,
            weights,
            capacities,
            name=name,
            item_names=None if label is None else [row.cells[label] for row in items],
            resource_names=[sheet.header.cells[column] for column in resources],
        )
    except InputError as error:
        raise InputError(f"{sheet.source}, row {sheet.header.number} on: {error}") from None
    problem.layout = "csv"
    return problem


def _capacity_row(sheet: Sheet, profit: int) -> Row:
    # An item may well be called "Budget" or "Capacity upgrade", but then it has a profit.
    profitless = [row for row in sheet.rows if not any(readings(row.cells[profit]).values())]
    found = (
        [row for row in profitless if _is_labelled(row, ("capacity", "capacities"))]
        or [row for row in profitless if any("capacit" in cell.casefold() for cell in row.cells)]
        or [row for row in profitless if _is_labelled(row, _CAPACITY_LABELS)]
        or [row for row in sheet.rows if _is_labelled(row, ("capacity", "capacities"))]
    )
    if not found:
        last = (sheet.rows or [sheet.header])[-1].number
        raise InputError(
            f"{sheet.source}, row {last}: expected a row named capacity, with no profit and each "
            "resource's limit, but the table ends without one."
        )
    if len(found) > 1:
        raise InputError(
            f"{sheet.source}, row {found[1].number}: expected one capacity row, but row "
            f"{found[0].number} is one too. Remove or rename one."
        )
    return found[0]


def _is_labelled(row: Row, labels: tuple[str, ...]) -> bool:
    return any(plain(cell) in labels for cell in row.cells if not cell.isdigit())


def _resource_columns(sheet: Sheet, profit: int, capacity_row: Row, items: list[Row]) -> list[int]:
    """The columns that have a capacity. Others are remarks, unless they look like resources."""
    resources = []
    for column, heading in enumerate(sheet.header.cells):
        capacity = capacity_row.cells[column]
        if column == profit or _identifies_rows(sheet, column):
            continue
        numbers = sum(bool(readings(row.cells[column])) for row in items)
        is_label = column == 0 and not readings(capacity)
        if readings(capacity) or (capacity and 2 * numbers > len(items) and not is_label):
            if not heading:
                raise sheet.error(sheet.header, column, "expected a heading for this resource.")
            resources.append(column)
        elif 2 * numbers > len(items) and not is_label:
            message = "there is no capacity, so this column is no constraint."
            warnings.warn(str(sheet.error(capacity_row, column, message)), stacklevel=1)
    if not resources:
        raise InputError(
            f"{sheet.source}, row {capacity_row.number}: expected a capacity under the heading of "
            "at least one resource."
        )
    return resources


def _identifies_rows(sheet: Sheet, column: int) -> bool:
    """Whether a column holds ids or row numbers, so that its number is no capacity."""
    heading = plain(sheet.header.cells[column])
    cells = [row.cells[column] for row in sheet.rows if row.cells[column]]
    is_headed_so = heading in HEADINGS["name"] + _COUNTERS or (column == 0 and not heading)
    return is_headed_so and len(set(cells)) == len(cells)


def _name_column(sheet: Sheet, numeric: list[int], capacity_row: Row) -> int | None:
    """The column headed as names, or else the one in which the capacity row has its label."""
    if (column := sheet.find(HEADINGS["name"])) not in (None, *numeric):
        return column
    cells = enumerate(capacity_row.cells)
    return next((i for i, cell in cells if i not in numeric and cell and not readings(cell)), None)
