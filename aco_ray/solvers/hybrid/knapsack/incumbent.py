"""What all the parts of a search share: the instance, the best solutions so far, and the bound."""

import numpy as np

from aco_ray.solvers.progress import Progress
from aco_ray.solvers.reduction import Reduced

ELITES = 6


class Incumbent:
    def __init__(self, knapsack: Reduced, progress: Progress) -> None:
        self.profit = -1
        self.bound = 0
        self._elites: dict[int, np.ndarray] = {}  # by profit, so that twins do not crowd it
        self._knapsack = knapsack
        self._progress = progress

    @property
    def taken(self) -> np.ndarray:
        """The latest of the best solutions, as a mask."""
        return self._elites[self.profit]

    @property
    def disputed(self) -> np.ndarray:
        """The items on which the best few solutions disagree, as a mask."""
        return (np.array([*self._elites.values()]) != self.taken).any(axis=0)

    def offer(self, items: np.ndarray) -> None:
        """Take note of items that fit."""
        knapsack = self._knapsack
        profit = int(knapsack.profits[items].sum())
        self._elites[profit] = np.zeros(len(knapsack.items), bool)
        self._elites[profit][items] = True
        if len(self._elites) > ELITES:
            del self._elites[min(self._elites)]
        if profit > self.profit:
            self.profit = profit
            self._progress.record(knapsack.objective(profit), np.sort(knapsack.items[items]))

    def limit(self, bound: int) -> None:
        self.bound = bound
        self._progress.bound = self._knapsack.objective(bound)
