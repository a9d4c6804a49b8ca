"""A fab instance: re-slot wafer lots so that orders lack as few wafers as possible."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from aco_ray.clock import off_the_clock
from aco_ray.errors import InvalidSolution
from aco_ray.problems.base import Evaluation, Problem, Table
from aco_ray.problems.fab.assignments import present_orders
from aco_ray.problems.fab.checker import Schedule
from aco_ray.problems.fab.edges import Edges, find_edges
from aco_ray.problems.fab.moves import find_moves, moves_in_time
from aco_ray.problems.fab.rows import TABLES, Lot, Order, Placement, Route, Slot
from aco_ray.problems.fab.schedules import read_schedule
from aco_ray.problems.fab.size import check_edges
from aco_ray.problems.fab.validation import CheckedTable, check_references, settle_weeks
from aco_ray.problems.files.numbers import checked_best_known
from aco_ray.problems.files.sheet import Sheet
from aco_ray.text import listing


class Fab(Problem):
    """Four tables, with the columns of `rows.py`: DataFrames, dicts of columns, or lists of rows.

    A solution is a flat list of triples: the row numbers, from 0, of a lot, its order and its slot.
    With `calendar={}`, every week is a plain number, even one like 2701.
    """

    kind = "fab"
    maximise = False
    planted_schedule: Sequence[Placement] = ()  # from `generate_fab`; no solver reads it

    def __init__(
        self,
        lots: Iterable[Any] | Sheet,
        orders: Iterable[Any] | Sheet,
        capacity: Iterable[Any] | Sheet,
        products: Iterable[Any] | Sheet,
        *,
        name: str = "fab",
        best_known: float | None = None,
        calendar: Mapping[str, Any] | None = None,
    ) -> None:
        given = (lots, orders, capacity, products)
        tables = [CheckedTable(table, data) for table, data in zip(TABLES, given, strict=True)]
        self.calendar = settle_weeks(dict(zip(TABLES, tables, strict=True)), calendar)
        check_references(*tables)
        self.lots: list[Lot] = tables[0].rows
        self.orders: list[Order] = tables[1].rows
        self.capacity: list[Slot] = tables[2].rows
        self.products: list[Route] = tables[3].rows
        self.assigned = present_orders(
            tables[0].cells("order"),
            self.lots,
            self.orders,
            lambda index, message: tables[0].error(index, "order", message),
        )
        self.name = name
        self.best_known = checked_best_known(best_known)
        edges_of_order = moves_in_time(self, find_moves(self)).tolist()
        self._edge_count = sum(edges_of_order)
        self._warn_of_hopeless_orders(tables[1], edges_of_order)

    def __repr__(self) -> str:
        return f"<Fab {self.name}: {len(self.lots)} lots, {len(self.orders)} orders>"

    @cached_property
    def routes(self) -> dict[tuple[str, str], Route]:
        """The rows of `products`, by product and fab."""
        return {(route.product, route.fab): route for route in self.products}

    @cached_property
    @off_the_clock
    def edges(self) -> Edges:
        self.check_size("aco")
        return find_edges(self)

    def check_size(self, solver: str) -> None:
        check_edges(self.name, self._edge_count, solver)

    def content(self) -> dict[str, Any]:
        content = {table: getattr(self, table) for table in TABLES}
        if self.assigned:
            content["lots"] = [
                (*lot, order) for lot, order in zip(self.lots, self.assigned, strict=True)
            ]
        return content | ({"calendar": self.calendar.stored} if self.calendar.stored else {})

    def check(self, schedule: Iterable[Any] | str | os.PathLike[str]) -> Evaluation:
        """Judge a table or a file of lot, order, fab and week. Raises `InvalidSolution`."""
        return self._judge(read_schedule(self, schedule))

    def evaluate(self, solution: Sequence[int]) -> Evaluation:
        return self._judge(self._placements(solution))

    def tables(self, solution: Sequence[int]) -> dict[str, Table]:
        schedule = Schedule(self, self._placements(solution))
        return {
            "lots": schedule.by_lot(),
            "orders": schedule.by_order(),
            "slots": schedule.by_slot(),
        }

    def _judge(self, placements: Sequence[Placement]) -> Evaluation:
        measures = Schedule(self, placements).measures()
        return Evaluation(float(measures["undersupport"]), measures)

    def _warn_of_hopeless_orders(self, orders: CheckedTable, edges_of_order: list[int]) -> None:
        hopeless = [
            row
            for row in range(len(self.orders))
            if self.orders[row].wafers and not edges_of_order[row]
        ]
        if hopeless:
            names = listing((self.orders[row].order for row in hopeless), 10)
            message = f"no lot can serve order {names}. That demand stays undersupported."
            warnings.warn(str(orders.error(hopeless[0], "order", message)), stacklevel=1)

    def _placements(self, solution: Sequence[int]) -> list[Placement]:
        if len(solution) % 3 or min(solution, default=0) < 0:
            raise InvalidSolution("A fab solution is triples of row numbers: lot, order and slot.")
        placements = []
        for start in range(0, len(solution), 3):
            lot_row, order_row, slot_row = triple = solution[start : start + 3]
            try:
                lot, order = self.lots[lot_row], self.orders[order_row]
                slot = self.capacity[slot_row]
            except IndexError:
                raise InvalidSolution(f"There is no lot, order and slot {list(triple)}.") from None
            route = self.routes.get((lot.product, slot.fab))
            if route and route.group != slot.group:
                raise InvalidSolution(f"Lot {lot.lot} is in a slot of group {slot.group}.")
            placements.append(Placement(lot.lot, order.order, slot.fab, slot.week))
        return placements


def stored_fab(calendar: Mapping[str, Any] | None = None, **content: Any) -> Fab:
    """An instance from a results folder. Its weeks mean what they meant when it was stored."""
    return Fab(**content, calendar=calendar or {})
