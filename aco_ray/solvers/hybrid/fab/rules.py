"""A part of a fab as arrays, in which every limit is an *account*.

A lot is in four accounts, one on each axis: its slot, its order, whether it has moved and whether
it has changed order. An account's *excess* is above 0 if a slot is overfull or an order is short,
and counts the lots in the last two.
"""

from typing import Any, NamedTuple

import numpy as np

from aco_ray.jit import inlined

SLOT, ORDER, MOVE, REASSIGNMENT = range(4)  # the axes
AXES = 4

# Accounts are numbered in this order: these five, for each product its lots that are left out, the
# slots, and the orders. OUT is the slot of a lot that is left out.
MOVED, REASSIGNED, UNMOVED, KEPT, OUT = range(5)
FIRST_SPARE = 5

unsigned: Any = np.uint32  # as an index, it spares numba its test for counting from the end
signed: Any = np.int64


class Lists(NamedTuple):
    """For each key, the numbers `members[starts[key]:starts[key + 1]]`."""

    starts: np.ndarray
    members: np.ndarray


class Rules(NamedTuple):
    wafers: np.ndarray  # (lots,)
    planned: np.ndarray  # (lots,) weeks
    spare: np.ndarray  # (lots,) the account of its product's lots that are left out
    own: np.ndarray  # (lots, 2) its slot and its order in the plan, or else OUT and `spare`
    allowed: np.ndarray  # (lots, bytes) a bit for each slot that rule 2 allows
    week: np.ndarray  # (accounts,) of a slot, or when an order is due
    product: np.ndarray  # (accounts,) of an order, as its `spare`
    opening: np.ndarray  # (accounts,) the excess with no lots: demand, or capacity negated
    slots_of_lot: Lists
    orders_of_product: Lists
    owners: Lists  # of an account: the lots that have it as their `own`
    first_slot: int
    first_order: int
    common_size: int
    counts_reassignments: bool


def lists(members: np.ndarray, keys: np.ndarray, count: int) -> Lists:
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    return Lists(
        starts.astype(np.uint32), members[np.argsort(keys, kind="stable")].astype(np.uint32)
    )


@inlined
def may_enter(rules: Rules, lot: int, slot: int) -> bool:
    """Rule 2."""
    return rules.allowed[unsigned(lot), unsigned(slot >> 3)] >> (slot & 7) & 1 != 0


@inlined
def account_on(rules: Rules, lot: int, axis: int, slot: int, order: int) -> int:
    """Where a lot with this slot and order is counted."""
    own_slot, own_order = rules.own[unsigned(lot), SLOT], rules.own[unsigned(lot), ORDER]
    if axis == MOVE:
        return MOVED if (slot != own_slot) & (slot != OUT) else UNMOVED
    if axis == REASSIGNMENT:
        return REASSIGNED if (order != own_order) & rules.counts_reassignments else KEPT
    return slot if axis == SLOT else order


@inlined
def weight_on(rules: Rules, lot: int, axis: int) -> int:
    """What a lot adds to its account's excess."""
    wafers = signed(rules.wafers[unsigned(lot)])
    return wafers if axis == SLOT else -wafers if axis == ORDER else 1
