"""The knapsack as an integer program, in numbers small enough for a solver's tolerances."""

import numpy as np

from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.solvers.mip.model import Builder, Model
from aco_ray.solvers.reduction import reduce

LARGEST = 2**19  # a tolerance of 1e-6 of this is still below 1


class KnapsackFormulation:
    """Larger weights are scaled and rounded down, larger profits up, so nothing good is lost."""

    def __init__(self, problem: Knapsack) -> None:
        self._knapsack = knapsack = reduce(problem)
        self._profit_unit = int(_unit(knapsack.profits.max(initial=1)))
        units = _unit(knapsack.weights.max(axis=1, initial=1))
        self.builder = Builder()
        items = self.builder.variables(
            np.ones(len(knapsack.items)), cost=-knapsack.profits // self._profit_unit
        )
        rows = np.arange(len(units))[:, None]
        self.builder.rows(
            knapsack.capacities // units, (rows, items, knapsack.weights // units[rows])
        )

    def solution(self, values: np.ndarray) -> np.ndarray:
        """If rounding has let in too much, items are dropped."""
        taken = values > 0
        while len(cover := self._cover(taken)):
            taken[cover[self._knapsack.profits[cover].argmin()]] = False
        return self._knapsack.items[taken]

    def bound(self, cost: int) -> float:
        everything = int(self._knapsack.profits.sum())
        return self._knapsack.objective(min(-cost * self._profit_unit, everything))

    def exclude(self, values: np.ndarray) -> None:
        cover = self._cover(values > 0)
        if len(cover):
            self.builder.rows([len(cover) - 1], (0, cover, 1))
        else:  # anything better has an item that this lacks
            self.builder.rows([-1], (0, np.flatnonzero(values == 0), -1))

    def _cover(self, taken: np.ndarray) -> np.ndarray:
        """A few of the items that do not fit together; none if all fit."""
        (items,) = taken.nonzero()
        weights, capacities = self._knapsack.weights[:, items], self._knapsack.capacities
        for row in np.flatnonzero(weights.sum(axis=1, dtype=float) > capacities):
            heaviest = np.argsort(-weights[row], kind="stable")
            fitting = weights[row, heaviest].cumsum(dtype=float) <= capacities[row]
            return items[heaviest[: fitting.sum() + 1]]
        return items[:0]


def dense_model(profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray) -> Model:
    """A model whose numbers are scaled and not rounded, for work that is checked afterwards."""
    binding = weights.sum(axis=1, dtype=float) > capacities
    weights, capacities = weights[binding], capacities[binding]
    units = _unit(weights.max(axis=1, initial=1))
    rows, columns = weights.nonzero()
    return Model(
        cost=-profits / _unit(profits.max(initial=1)),
        upper=np.ones(len(profits)),
        limits=capacities / units,
        starts=np.searchsorted(rows, np.arange(len(capacities) + 1)),
        columns=columns,
        coefficients=weights[rows, columns] / units[rows],
    )


def _unit(largest: np.ndarray) -> np.ndarray:
    return -(-largest // LARGEST)
