"""Bounds for a part, from a model in which orders may share a lot and lots have no names."""

import numpy as np

from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.rules import MOVE, ORDER, SLOT, Rules
from aco_ray.solvers.mip.engine import minimise, relaxation_bound
from aco_ray.solvers.mip.model import Builder

MOST_CELLS = 2_000_000  # a larger model takes too long to build
MOST_WHOLE_VARIABLES = 2_000  # beyond that, only the LP is solved
LARGEST_SAFE_LOT = 10_000  # wafers; branching on larger ones would lean on tolerances


def least(rules: Rules, rank: np.ndarray, axis: int, deadline: Deadline, branch: bool) -> int:
    """A bound on undersupport (ORDER), or on the moves (MOVE) that the best undersupport takes."""
    builder = _relaxation(rules, rank, axis)
    if builder is None:
        return 0
    model, best = builder.build(), int(rank[axis])
    bound: float = relaxation_bound(model, deadline)
    is_small = len(model.cost) <= MOST_WHOLE_VARIABLES and rules.wafers.max() <= LARGEST_SAFE_LOT
    if bound < best and branch and is_small and not deadline.passed():
        builder.rows([best - 1], (0, np.arange(len(model.cost)), model.cost))
        bound = max(bound, minimise(builder.build(), 0, 1, deadline, lambda _: False)[1])
    return int(min(max(bound, 0), best))


def _relaxation(rules: Rules, rank: np.ndarray, axis: int) -> Builder | None:
    """It allows every schedule; for MOVE, every one with no more undersupport than `rank`."""
    traits = np.column_stack([rules.spare, rules.wafers, rules.planned, rules.own[:, SLOT]])
    _, samples, supply = np.unique(traits, axis=0, return_index=True, return_counts=True)
    kind, slot = np.unpackbits(rules.allowed[samples], axis=1, bitorder="little").nonzero()
    lot = samples[kind]
    if len(lot) * len(np.unique(rules.week[rules.first_order :])) > MOST_CELLS:
        return None
    wafers, home, shift = (
        rules.wafers[lot],
        rules.own[lot, SLOT],
        rules.week[slot] - rules.planned[lot],
    )
    is_move = slot != home

    model = Builder()
    made = model.variables(supply[kind], cost=is_move * (axis == MOVE))
    model.rows(supply, (kind, made, 1))
    capacity = -rules.opening[: rules.first_order]
    model.rows(capacity, (slot, made, wafers))
    model.rows(0 * capacity, (home, made, shift > 0), (slot, made, -1 * (shift < 0)))  # rule 4
    lacking = []
    starts, orders = rules.orders_of_product
    for product in np.unique(rules.spare):
        # What is due by each week must be made by then, or lack.
        own = orders[starts[product] : starts[product + 1]]
        weeks, week_of_order = np.unique(rules.week[own], return_inverse=True)
        demand = np.bincount(week_of_order, rules.opening[own])
        lacking.append(model.variables(demand, cost=axis == ORDER))
        (uses,) = (rules.spare[lot] == product).nonzero()
        row, use = (rules.week[slot[uses]] <= weeks[:, None]).nonzero()
        later, earlier = np.tril_indices(len(weeks))
        supplied = row, made[uses[use]], -wafers[uses[use]]
        model.rows(-demand.cumsum(), supplied, (later, lacking[-1][earlier], -1))
    if axis == MOVE:
        model.rows([rank[ORDER]], (0, np.concatenate(lacking), 1))
    return model
