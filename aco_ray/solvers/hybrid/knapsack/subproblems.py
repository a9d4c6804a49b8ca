"""The tactic for what local search misses: HiGHS solves a core around the best solution."""

import math
from itertools import cycle

from aco_ray.solvers.hybrid.knapsack.context import Context
from aco_ray.solvers.hybrid.knapsack.neighbourhoods import KINDS, core_around_best
from aco_ray.solvers.hybrid.knapsack.pricing import round_off
from aco_ray.solvers.mip.engine import improve
from aco_ray.solvers.mip.knapsack import dense_model

FIRST_SIZE, LEAST_SIZE = 30, 10
GROWTH = 1.3  # of a kind of core after an easy turn; a hard one shrinks it as much
EASY_WORK = 200_000_000  # or a tenth of the work of all turns so far, if that is more
NODES = 200


class Subproblems:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._sizes = [float(FIRST_SIZE) for _ in KINDS]
        self._kinds = cycle(KINDS)
        self._spent = 0.0

    def take_turn(self) -> float:
        knapsack, pricing, incumbent, *_, deadline = context = self._context
        kind, random, taken = next(self._kinds), context.random(), incumbent.taken
        core = core_around_best(context, kind, math.ceil(self._sizes[kind]), random)
        model = dense_model(core.profits, core.weights, core.capacities)
        outcome = improve(model, taken[core.items], NODES, random.randint(2**31), deadline)
        shares = taken.astype(float)
        shares[core.items] = outcome.values
        # HiGHS has tolerances, so its solution is packed again in exact arithmetic.
        incumbent.offer(round_off(knapsack, pricing, shares).nonzero()[0])
        if outcome.is_optimal and len(core.items) == len(taken):
            return math.inf
        work = 3e6 + 10 * knapsack.weights.size + 1000 * len(model.columns)
        work += outcome.pivots * (170_000 + 30 * len(model.columns))
        self._spent += work
        factor = GROWTH if work < max(EASY_WORK, self._spent / 10) else 1 / GROWTH
        self._sizes[kind] = min(max(self._sizes[kind] * factor, LEAST_SIZE), len(taken))
        return work
