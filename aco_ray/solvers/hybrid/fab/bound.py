"""A part's least possible undersupport, if lots could be split and rule 4 did not hold."""

import numpy as np

from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.parts import BARRED, Rules
from aco_ray.solvers.mip.engine import relaxation_bound
from aco_ray.solvers.mip.model import Builder


def least_undersupport(rules: Rules, deadline: Deadline) -> int:
    """An LP of wafers. Lots of one product with the same slots are pooled, which keeps it small."""
    traits = np.column_stack([rules.product, rules.moves[:, :-1] != BARRED])
    pools, pool_of_lot = np.unique(traits, axis=0, return_inverse=True)
    supply = np.bincount(pool_of_lot, rules.wafers)
    pool, slot = pools[:, 1:].nonzero()

    model = Builder()
    made = model.variables(supply[pool])
    model.rows(supply, (pool, made, 1))
    model.rows(rules.capacity, (slot, made, 1))
    starts, orders = rules.orders_of_product
    for product, own in enumerate(np.split(orders, starts[1:-1])):
        # What is due by each week must be made by then, or lack.
        weeks, week_of_order = np.unique(rules.due[own], return_inverse=True)
        demand = np.bincount(week_of_order, rules.demand[own])
        lacking = model.variables(demand, cost=1)
        (uses,) = (pools[pool, 0] == product).nonzero()
        row, use = (rules.week[slot[uses]] <= weeks[:, None]).nonzero()
        later, earlier = np.tril_indices(len(weeks))
        model.rows(-demand.cumsum(), (row, made[uses[use]], -1), (later, lacking[earlier], -1))
    return max(relaxation_bound(model.build(), deadline), 0)
