"""A part's schedule under local search. It may overfill slots, but keeps rules 1, 2 and 4."""

from typing import Any, NamedTuple

import numpy as np

from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.fab.parts import BARRED, PULL_IN, PUSH_OUT, Rules

SLOT, ORDER = range(2)
Index = Any  # an int, or a np.uint64, which spares numba its test for counting from the end


class Plan(NamedTuple):
    places: np.ndarray  # (2, lots) each lot's SLOT and ORDER
    lack: np.ndarray  # (orders,) demand less support
    room: np.ndarray  # (slots,) capacity less load
    pulled_in: np.ndarray  # (slots,) lots
    pushed_out: np.ndarray  # (slots,) lots


def new_plan(rules: Rules, places: np.ndarray) -> Plan:
    def totals(keys: np.ndarray, amounts: np.ndarray, like: np.ndarray) -> np.ndarray:
        return np.bincount(keys, amounts, len(like)).astype(np.int64)

    moves = rules.moves[np.arange(len(rules.wafers)), places[SLOT]]
    return Plan(
        places.copy(),
        rules.demand - totals(places[ORDER], rules.wafers, rules.demand),
        rules.capacity - totals(places[SLOT], rules.wafers, rules.capacity),
        totals(places[SLOT], moves == PULL_IN, rules.capacity),
        totals(rules.home, moves == PUSH_OUT, rules.capacity),
    )


@inlined
def place(rules: Rules, plan: Plan, lot: Index, slot: Index, order: Index) -> None:
    _count(rules, plan, lot, -1)
    plan.places[SLOT, lot], plan.places[ORDER, lot] = slot, order
    _count(rules, plan, lot, 1)


@inlined
def _count(rules: Rules, plan: Plan, lot: Index, sign: int) -> None:
    slot, order = np.uint64(plan.places[SLOT, lot]), np.uint64(plan.places[ORDER, lot])
    plan.lack[order] -= sign * rules.wafers[lot]
    plan.room[slot] -= sign * rules.wafers[lot]
    plan.pulled_in[slot] += sign * (rules.moves[lot, slot] == PULL_IN)
    if rules.moves[lot, slot] == PUSH_OUT:
        plan.pushed_out[rules.home[lot]] += sign


@inlined
def keeps_rule_4(rules: Rules, plan: Plan, slot: Index) -> bool:
    if plan.pushed_out[slot] == 0:
        return True
    if plan.pushed_out[slot] > plan.pulled_in[slot]:
        return False
    starts, lots = rules.lots_of_home
    for at in range(starts[slot], starts[slot + 1]):
        lot = lots[at]
        fits = rules.wafers[lot] <= plan.room[slot]
        if fits and rules.moves[lot, plan.places[SLOT, lot]] == PUSH_OUT:
            return False
    return True


@inlined
def is_changed(rules: Rules, lot: Index, slot: Index) -> int:
    return int((slot != rules.home[lot]) & (slot != len(rules.week) - 1))


@inlined
def is_allowed(rules: Rules, lot: Index, slot: Index, order: Index) -> bool:
    """Rules 1 and 2. A lot is left out of both slots and orders, or of neither."""
    whole = (slot == np.uint64(len(rules.week) - 1)) == (order == np.uint64(len(rules.due) - 1))
    return whole & (rules.moves[lot, slot] != BARRED) & (rules.week[slot] <= rules.due[order])
