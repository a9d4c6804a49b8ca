"""A knapsack, prepared for the colony. A component is an item."""

from functools import partial

import numpy as np

from aco_ray.colony.ants import Crew, Tour
from aco_ray.colony.calls import Repeated
from aco_ray.colony.steps import habits_of
from aco_ray.problems.knapsack.construction import build_lanes
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.problems.knapsack.packing import Packing, arrange, new_packing
from aco_ray.settings import Settings


class KnapsackAnts:
    def __init__(self, knapsack: Knapsack, settings: Settings) -> None:
        self._whole = knapsack.whole
        self._items = arrange(knapsack.whole)
        self._habits = habits_of(settings)

    @property
    def heuristic(self) -> np.ndarray:
        """Profit for each share of the empty knapsack, summed over the constraints."""
        profits, weights, capacities, _ = self._whole
        shares = sum(row / max(limit, 1) for row, limit in zip(weights, capacities, strict=True))
        return np.maximum(profits, 1e-9) / np.maximum(shares, 1e-18)

    def crew(self) -> Crew:
        return partial(self._build, Repeated(build_lanes), new_packing(self._items))

    def solution(self, components: np.ndarray) -> np.ndarray:
        return np.sort(components)

    def _build(
        self,
        build: Repeated,
        packing: Packing,
        trail: np.ndarray,
        seed: int,
        iteration: int,
        lanes: range,
    ) -> Tour:
        profit, count = build(
            self._items, self._habits, packing, trail, seed, iteration, lanes.start, lanes.stop
        )
        return Tour((-profit,), profit / self._whole.profit_scale, packing.best[:count].copy())


prepare = KnapsackAnts
