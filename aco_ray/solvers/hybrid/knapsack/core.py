"""A core: the items that a search may change. All others are fixed."""

from typing import NamedTuple

import numpy as np

from aco_ray.solvers.reduction import Reduced


class Core(NamedTuple):
    items: np.ndarray
    fixed: np.ndarray  # the items outside that are taken
    fixed_profit: int
    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray  # what the fixed items leave

    def completed(self, chosen: np.ndarray) -> np.ndarray:
        """The knapsack's items, for a choice among those of the core."""
        return np.concatenate([self.fixed, self.items[chosen]])


def core_of(knapsack: Reduced, free: np.ndarray, taken: np.ndarray) -> Core:
    """The items that are not free stay as they are in `taken`, a solution that fits."""
    items, kept = np.sort(free), taken.copy()
    kept[items] = False
    (fixed,) = kept.nonzero()
    return Core(
        items,
        fixed,
        int(knapsack.profits[fixed].sum()),
        knapsack.profits[items],
        knapsack.weights.take(items, axis=1),
        knapsack.capacities - knapsack.weights.take(fixed, axis=1).sum(axis=1),
    )
