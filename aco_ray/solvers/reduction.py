"""A knapsack without the items and constraints that cannot matter."""

from typing import NamedTuple

import numpy as np

from aco_ray.problems.knapsack.model import Knapsack


class Reduced(NamedTuple):
    """Every item has a profit and fits by itself, and every capacity can be exceeded."""

    items: np.ndarray  # (n,) their indices in the instance
    profits: np.ndarray  # (n,) int64, with no common divisor
    weights: np.ndarray  # (m, n) int64
    capacities: np.ndarray  # (m,) int64, all above 0
    divisor: int
    profit_scale: float

    def objective(self, profit: int) -> float:
        """A sum of `profits` in the instance's own unit."""
        return profit * self.divisor / self.profit_scale


def reduce(knapsack: Knapsack) -> Reduced:
    profits, weights, capacities, profit_scale = knapsack.whole
    (items,) = ((profits > 0) & (weights <= capacities[:, None]).all(axis=0)).nonzero()
    profits, weights = profits[items], weights.take(items, axis=1)
    # A float sum cannot overflow, and is exact for as long as it could fit.
    binding = weights.sum(axis=1, dtype=float) > capacities
    divisor = max(int(np.gcd.reduce(profits)), 1)
    return Reduced(
        items, profits // divisor, weights[binding], capacities[binding], divisor, profit_scale
    )
