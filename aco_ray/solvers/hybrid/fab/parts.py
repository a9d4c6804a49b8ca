"""A fab instance as parts that share no slot and no product, and so can be solved one by one."""

from typing import NamedTuple

import numpy as np

from aco_ray.problems.fab.model import Fab
from aco_ray.problems.fab.moves import column, find_moves, homes, moves_in_time
from aco_ray.solvers.hybrid.fab.rules import FIRST_SPARE, ORDER, OUT, SLOT, Rules, lists


class Part(NamedTuple):
    rules: Rules
    lots: np.ndarray  # row numbers
    rows: np.ndarray  # (accounts,) the row number of a slot or an order

    def triples(self, places: np.ndarray) -> np.ndarray:
        """A row of lot, order and slot for each lot that is made."""
        made = places[:, SLOT] != OUT
        return np.column_stack([self.lots[made], self.rows[places[made][:, [ORDER, SLOT]]]])


def split(fab: Fab) -> list[Part]:
    return _Instance(fab).parts()


class _Instance:
    """The tables as arrays, less the moves that serve no order and the orders that none serves."""

    def __init__(self, fab: Fab) -> None:
        names = {name: number for number, name in enumerate({r.product: 0 for r in fab.products})}
        self.product = np.array([names[lot.product] for lot in fab.lots], int)
        self.ordered = np.array([names[order.product] for order in fab.orders], int)
        self.wafers, self.planned = column(fab.lots, "wafers"), column(fab.lots, "week")
        self.demand, self.due = column(fab.orders, "wafers"), column(fab.orders, "week")
        self.capacity, self.week = column(fab.capacity, "wafers"), column(fab.capacity, "week")
        self.home = homes(fab)
        self.counts_reassignments = fab.assigned is not None
        rows = {order.order: row for row, order in enumerate(fab.orders)}
        assigned = fab.assigned or [None] * len(fab.lots)
        self.assigned = np.array([-1 if name is None else rows[name] for name in assigned], int)

        moves = find_moves(fab)
        self.demand *= moves_in_time(fab, moves) > 0
        self.is_open = self.demand > 0
        self.is_open[self.assigned[self.assigned >= 0]] = True  # a lot may stay with it
        last_due = np.full(len(names), -1)
        np.maximum.at(last_due, self.ordered[self.is_open], self.due[self.is_open])
        useful = moves.week <= last_due[self.product[moves.lot]]
        self.lot, self.slot = moves.lot[useful], moves.slot[useful]
        self.label = self._labels(len(names))

    def parts(self) -> list[Part]:
        starts, members = lists(np.arange(len(self.lot)), self.label[self.product[self.lot]], 0)
        return [self._part(moves) for moves in np.split(members, starts[1:-1]) if len(moves)]

    def _labels(self, products: int) -> np.ndarray:
        """For each product, the least of those that it is linked with through shared slots."""
        slots, home = max(len(self.week), 1), self.home[self.lot]
        # A lot's original slot matters too, by rule 4.
        pushed = self.week[self.slot] > self.planned[self.lot]
        touched = np.concatenate([self.slot, np.where(pushed, home, self.slot)])
        links = np.unique(np.tile(self.product[self.lot], 2) * slots + touched)
        user, used = np.divmod(links, slots)
        label = np.arange(products)
        while True:
            of_slot = np.full(slots, products)
            np.minimum.at(of_slot, used, label[user])
            if np.array_equal(of_slot[used], label[user]):
                return label
            np.minimum.at(label, user, of_slot[used])

    def _part(self, moves: np.ndarray) -> Part:
        lots, user = np.unique(self.lot[moves], return_inverse=True)
        products, product = np.unique(self.product[lots], return_inverse=True)
        slots = np.setdiff1d(np.concatenate([self.slot[moves], self.home[lots]]), [-1])
        orders = np.flatnonzero(np.isin(self.ordered, products) & self.is_open)
        first_slot = FIRST_SPARE + len(products)
        first_order = first_slot + len(slots)
        accounts = first_order + len(orders)

        def by_account(of_slots: np.ndarray, of_orders: np.ndarray) -> np.ndarray:
            return np.concatenate([np.zeros(first_slot, np.int64), of_slots, of_orders])

        spare = FIRST_SPARE + product
        used = first_slot + np.searchsorted(slots, self.slot[moves])
        home, assigned = self.home[lots], self.assigned[lots]
        own = np.column_stack(
            [
                np.where(home < 0, OUT, first_slot + np.searchsorted(slots, home)),
                np.where(assigned < 0, spare, first_order + np.searchsorted(orders, assigned)),
            ]
        )
        allowed = np.zeros((len(lots), first_order // 8 + 1), np.uint8)
        np.bitwise_or.at(allowed, (user, used >> 3), (1 << (used & 7)).astype(np.uint8))
        ordered = FIRST_SPARE + np.searchsorted(products, self.ordered[orders])
        rules = Rules(
            wafers=self.wafers[lots],
            planned=self.planned[lots],
            spare=spare.astype(np.uint32),
            own=own.astype(np.uint32),
            allowed=allowed,
            week=by_account(self.week[slots], self.due[orders]),
            product=by_account(0 * slots, ordered),
            opening=by_account(-self.capacity[slots], self.demand[orders]),
            slots_of_lot=lists(used, user, len(lots)),
            orders_of_product=lists(np.arange(first_order, accounts), ordered, accounts),
            owners=lists(np.arange(2 * len(lots)) // 2, own.ravel(), accounts),
            first_slot=first_slot,
            first_order=first_order,
            common_size=_commonest(self.wafers[lots]),
            counts_reassignments=self.counts_reassignments,
        )
        return Part(rules, lots, by_account(slots, orders))


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
