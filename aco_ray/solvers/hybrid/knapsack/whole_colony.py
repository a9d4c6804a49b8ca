"""The tactic for any shape: ants on the whole instance, improved by annealing."""

from functools import partial
from itertools import cycle

import numpy as np

from aco_ray.colony.ants import Tour
from aco_ray.problems.knapsack.ants import KnapsackAnts
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.solvers.hybrid.knapsack.annealing import anneal
from aco_ray.solvers.hybrid.knapsack.colony import Colony
from aco_ray.solvers.hybrid.knapsack.context import Context, Origin, Tactic
from aco_ray.solvers.hybrid.knapsack.sparse import sparse_of

# The work of annealing for each of `local_steps`, turn by turn. Some instances gain more from many
# short searches, between which pheromone learns, and others from long ones.
STEP_WORK = (500,) * 6 + (3000,)
MOST_WEIGHTS = 1_000_000  # above 0; to list more would overrun a time limit


def whole_colony(context: Context) -> Tactic:
    is_affordable = np.count_nonzero(context.knapsack.weights) <= MOST_WEIGHTS
    return WholeColony(context) if is_affordable else _Idle()


class _Idle:
    def take_turn(self) -> float:
        return np.inf


class WholeColony:
    def __init__(self, context: Context) -> None:
        knapsack, pricing = context.knapsack, context.pricing
        self._context = context
        self._colony = Colony(context)
        whole = Knapsack(knapsack.profits, knapsack.weights, knapsack.capacities)
        self._ants = KnapsackAnts(whole, context.settings)
        self._step_work = cycle(STEP_WORK)
        self._sparse = sparse_of(knapsack)
        self._sequence = np.argsort(-pricing.gains / knapsack.profits, kind="stable")

    def take_turn(self) -> float:
        context, colony = self._context, self._colony
        work = min(context.settings.local_steps * next(self._step_work), 2**62)
        colony.learn(colony.build(self._ants, slice(None), lambda: partial(self._improve, work)))
        building = context.settings.sequential_ants * context.knapsack.weights.size
        return context.settings.parallel_ants * (2 * work + building)

    def _improve(self, work: int, start: np.ndarray, origin: Origin) -> Tour:
        hurry = self._context.deadline.passed
        items = anneal(self._sparse, self._sequence, start, work, origin, hurry)
        profit = int(self._sparse.profits[items].sum())
        return Tour((-profit,), profit, items)
