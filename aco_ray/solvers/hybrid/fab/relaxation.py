"""A part as a linear model in which orders may share a lot, and equal lots have no names."""

import numpy as np

from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.rules import MOVE, ORDER, OUT, SLOT, Rules
from aco_ray.solvers.mip.engine import minimise, relaxation_bound, relaxed_solution
from aco_ray.solvers.mip.model import Builder

MOST_CELLS = 2_000_000  # a larger model takes too long to build
MOST_WHOLE_VARIABLES = 2_000  # beyond that, only the LP is solved
LARGEST_SAFE_LOT = 10_000  # wafers; branching on larger ones would lean on tolerances
MOVES_FOR_A_WAFER = 100  # in the draft: so many that undersupport comes first


class Relaxation:
    """It has a variable for each kind of lot and each slot that the kind may enter."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        traits = np.column_stack([rules.spare, rules.wafers, rules.planned, rules.own[:, SLOT]])
        _, samples, self._kind_of_lot, self._supply = np.unique(
            traits, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        allowed = np.unpackbits(rules.allowed[samples], axis=1, bitorder="little")
        self._kind, self._slot = allowed.nonzero()
        self._lot = samples[self._kind]
        self._shift = rules.week[self._slot] - rules.planned[self._lot]
        weeks = len(np.unique(rules.week[rules.first_order :]))
        self._is_too_large = len(self._lot) * weeks > MOST_CELLS

    def bound(self, rank: np.ndarray, axis: int, deadline: Deadline, branch: bool) -> int:
        """On undersupport (ORDER), or on the moves (MOVE) that the undersupport of `rank` takes."""
        if self._is_too_large:
            return 0
        builder, lacking = self._builder(wafer_cost=axis == ORDER, move_cost=axis == MOVE)
        if axis == MOVE:
            builder.rows([rank[ORDER]], (0, lacking, 1))
        model, best = builder.build(), int(rank[axis])
        bound: float = relaxation_bound(model, deadline)
        branch &= len(model.cost) <= MOST_WHOLE_VARIABLES
        branch &= self._rules.wafers.max() <= LARGEST_SAFE_LOT
        if branch and bound < best and not deadline.passed():
            builder.rows([best - 1], (0, np.arange(len(model.cost)), model.cost))
            bound = max(bound, minimise(builder.build(), 0, 1, deadline, lambda _: False)[1])
        return int(min(max(bound, 0), best))

    def draft(self, deadline: Deadline) -> np.ndarray | None:
        """Each lot's slot by the LP, rounded. That may overfill slots, so none is pushed out."""
        if self._is_too_large:
            return None
        model = self._builder(wafer_cost=MOVES_FOR_A_WAFER, move_cost=1)[0].build()
        model.upper[np.flatnonzero(self._shift > 0)] = 0
        if (values := relaxed_solution(model, deadline)) is None:
            return None
        # A kind's lots stand in a row, and its slots take their shares of that row in turn.
        shares = values[: len(self._kind)].clip(0)
        first_lots = np.cumsum(self._supply) - self._supply
        totals = np.bincount(self._kind, shares)
        ends = np.cumsum(shares) + (first_lots - np.cumsum(totals) + totals)[self._kind]
        middles = np.arange(len(self._kind_of_lot)) + 0.5
        taker = np.searchsorted(ends, middles).clip(max=len(ends) - 1)
        lots = np.argsort(self._kind_of_lot, kind="stable")
        is_made = (self._kind[taker] == self._kind_of_lot[lots]) & (ends[taker] >= middles)
        slots = np.empty_like(self._rules.spare)
        slots[lots] = np.where(is_made & (self._shift[taker] <= 0), self._slot[taker], OUT)
        return slots

    def _builder(self, wafer_cost: int, move_cost: int) -> tuple[Builder, np.ndarray]:
        """The model, and its variables for the wafers that orders lack."""
        rules, kind, slot, lot = self._rules, self._kind, self._slot, self._lot
        wafers, home = rules.wafers[lot], rules.own[lot, SLOT]
        model = Builder()
        made = model.variables(self._supply[kind], cost=(slot != home) * move_cost)
        model.rows(self._supply, (kind, made, 1))
        capacity = -rules.opening[: rules.first_order]
        model.rows(capacity, (slot, made, wafers))
        pushed, pulled = (home, made, self._shift > 0), (slot, made, -1 * (self._shift < 0))
        model.rows(0 * capacity, pushed, pulled)  # the first half of rule 4
        lacking = []
        starts, orders = rules.orders_of_product
        for product in np.unique(rules.spare):
            # What is due by each week must be made by then, or lack.
            own = orders[starts[product] : starts[product + 1]]
            weeks, week_of_order = np.unique(rules.week[own], return_inverse=True)
            demand = np.bincount(week_of_order, rules.opening[own])
            lacking.append(model.variables(demand, cost=wafer_cost))
            (uses,) = (rules.spare[lot] == product).nonzero()
            row, use = (rules.week[slot[uses]] <= weeks[:, None]).nonzero()
            later, earlier = np.tril_indices(len(weeks))
            supplied = row, made[uses[use]], -wafers[uses[use]]
            model.rows(-demand.cumsum(), supplied, (later, lacking[-1][earlier], -1))
        return model, np.concatenate(lacking)
