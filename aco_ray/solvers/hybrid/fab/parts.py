"""A fab instance as parts that share no slot and no product, and so can be solved one by one."""

from typing import NamedTuple

import numpy as np

from aco_ray.problems.fab.model import Fab

BARRED, ON_TIME, PULL_IN, PUSH_OUT = range(4)
RARE_SIZE_DRAWS = 4  # lots of the commonest size mostly trade with their like, to no effect
_NEVER = -(2**31)


class Lists(NamedTuple):
    """For each key, the numbers `members[starts[key]:starts[key + 1]]`."""

    starts: np.ndarray
    members: np.ndarray


class Rules(NamedTuple):
    """A part as arrays. Its last slot and its last order are for the lots left out."""

    wafers: np.ndarray  # (lots,)
    product: np.ndarray  # (lots,)
    home: np.ndarray  # (lots,) the original slot
    moves: np.ndarray  # (lots, slots) BARRED, ON_TIME, PULL_IN or PUSH_OUT
    week: np.ndarray  # (slots,)
    capacity: np.ndarray  # (slots,)
    due: np.ndarray  # (orders,)
    demand: np.ndarray  # (orders,)
    draws: np.ndarray  # lots, each as often as it should be drawn; likewise in the next two
    draws_of_product: Lists
    draws_of_slot: Lists
    slots_of_lot: Lists
    orders_of_product: Lists
    lots_of_home: Lists
    lots_of_slot: Lists  # those that may go there
    lots_of_product: Lists


class Part:
    """Some of an instance's edges, with their lots, slots and orders numbered afresh."""

    def __init__(self, fab: Fab, edges: np.ndarray, product_of_lot: np.ndarray) -> None:
        order, lot, slot, shift, home = (column[edges] for column in fab.edges)
        lots, sample, self._lot = np.unique(lot, return_index=True, return_inverse=True)
        orders, order_sample, self._order = np.unique(order, return_index=True, return_inverse=True)
        slots = np.setdiff1d(np.concatenate([slot, home[sample]]), [-1])
        self._slot = np.searchsorted(slots, slot)
        self._edges = edges

        wafers = np.array([fab.lots[row].wafers for row in lots])
        product = np.unique(product_of_lot[lots], return_inverse=True)[1]
        home = np.where(home[sample] < 0, len(slots), np.searchsorted(slots, home[sample]))
        moves = np.zeros((len(lots), len(slots) + 1), np.int8)
        moves[self._lot, self._slot] = ON_TIME + (shift != 0) + (shift > 0)
        user, used = np.nonzero(moves)
        moves[:, -1] = ON_TIME
        sizes, counts = np.unique(wafers, return_counts=True)
        repeats = np.where(wafers == sizes[counts.argmax()], 1, RARE_SIZE_DRAWS)
        draws = np.repeat(np.arange(len(lots)), repeats)
        self.rules = Rules(
            wafers=wafers,
            product=product,
            home=home,
            moves=moves,
            week=np.array([*(fab.capacity[row].week for row in slots), _NEVER]),
            capacity=np.array([*(fab.capacity[row].wafers for row in slots), wafers.sum()]),
            due=np.array([*(fab.orders[row].week for row in orders), _NEVER]),
            demand=np.array([*(fab.orders[row].wafers for row in orders), 0]),
            draws=draws,
            draws_of_product=_lists(draws, product[draws]),
            draws_of_slot=_lists(np.repeat(user, repeats[user]), np.repeat(used, repeats[user])),
            slots_of_lot=_lists(used, user),
            orders_of_product=_lists(np.arange(len(orders)), product[self._lot[order_sample]]),
            lots_of_home=_lists(np.arange(len(lots)), home),
            lots_of_slot=_lists(user, used),
            lots_of_product=_lists(np.arange(len(lots)), product),
        )
        keys = self._key(self._lot, self._slot, self._order)
        self._by_key = np.argsort(keys)
        self._keys = keys[self._by_key]

    def places(self, edges: np.ndarray) -> np.ndarray:
        """Each lot's slot and order, shaped (2, lots), by those of the edges that lie here."""
        own = np.searchsorted(self._edges, edges).clip(max=len(self._edges) - 1)
        own = own[self._edges[own] == edges]
        places = np.empty((2, len(self.rules.wafers)), np.int64)
        places[0], places[1] = len(self.rules.week) - 1, len(self.rules.due) - 1
        places[:, self._lot[own]] = self._slot[own], self._order[own]
        return places

    def edges(self, places: np.ndarray) -> np.ndarray:
        """The inverse of `places`."""
        made = np.flatnonzero(places[0] < len(self.rules.week) - 1)
        found = np.searchsorted(self._keys, self._key(made, *places[:, made]))
        return self._edges[self._by_key[found]].astype(np.int32)

    def _key(self, lot: np.ndarray, slot: np.ndarray, order: np.ndarray) -> np.ndarray:
        return (lot * len(self.rules.week) + slot) * len(self.rules.due) + order


def split(fab: Fab) -> list[Part]:
    edges, slots = fab.edges, len(fab.capacity)
    product_of_lot = np.unique([lot.product for lot in fab.lots], return_inverse=True)[1]
    product = product_of_lot[edges.lot]
    # A lot's original slot matters too, by rule 4.
    touched = np.concatenate([edges.slot, np.where(edges.shift > 0, edges.home, edges.slot)])
    user, used = np.divmod(np.unique(np.tile(product, 2) * slots + touched), max(slots, 1))

    label = np.arange(len(fab.lots))  # of each product; the least spreads through shared slots
    while True:
        of_slot = np.full(slots, len(label))
        np.minimum.at(of_slot, used, label[user])
        if np.array_equal(of_slot[used], label[user]):
            break
        np.minimum.at(label, user, of_slot[used])
    starts, members = _lists(np.arange(len(product)), label[product])
    groups = np.split(members, starts[1:-1])
    return [Part(fab, group, product_of_lot) for group in groups if len(group)]


def _lists(members: np.ndarray, keys: np.ndarray) -> Lists:
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys))])
    return Lists(starts, members[np.argsort(keys, kind="stable")])
