"""A colony in which the best ant of each lane goes through local search."""

from collections.abc import Callable
from functools import partial

import numpy as np

from aco_ray.colony.ants import Ants, Crew, Tour
from aco_ray.colony.epoch import Epoch
from aco_ray.colony.lanes import Lanes
from aco_ray.colony.pheromone import Pheromone, Trail
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.knapsack.context import Context, Origin

Improver = Callable[[np.ndarray, Origin], Tour]  # one thread's local search, from an ant's items


class Colony:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._restart()

    def build(
        self, ants: Ants, items: np.ndarray | slice, new_improver: Callable[[], Improver]
    ) -> np.ndarray:
        """The best solution of one iteration of ants that choose among these items."""
        _, _, _, settings, seed, threads, progress, deadline = self._context
        trail = Trail(ants.heuristic, settings).of(np.maximum(self._tau[items], settings.tau_min))
        improved = _ImprovedAnts(ants, new_improver, deadline)
        with (
            Lanes(improved, settings.parallel_ants, threads) as lanes,
            deadline.cancelled_by_errors(),
        ):
            tour = lanes.build(trail, seed, progress.iterations_done)
        progress.ants_built += len(improved.lanes_done) * settings.sequential_ants
        return tour.components

    def learn(self, items: np.ndarray) -> None:
        self._context.incumbent.offer(items)
        profit = int(self._context.knapsack.profits[items].sum())
        tour = Tour((-profit,), profit, items.astype(np.int32))
        self._pheromone.update(self._epoch.depositor(tour).components)
        if self._epoch.is_stagnant:
            self._restart()

    def _restart(self) -> None:
        """Pheromone starts as the LP's solution."""
        shares, settings = self._context.pricing.shares, self._context.settings
        self._epoch = Epoch(settings)
        self._pheromone = Pheromone(np.ones(len(shares)), settings)
        self._tau = self._pheromone.tau[: len(shares)]
        self._tau *= shares


class _ImprovedAnts:
    def __init__(self, ants: Ants, new_improver: Callable[[], Improver], deadline: Deadline):
        self.lanes_done: list[int] = []
        self.solution = ants.solution
        self._ants = ants
        self._new_improver = new_improver
        self._deadline = deadline

    @property
    def heuristic(self) -> np.ndarray:
        return self._ants.heuristic

    def crew(self) -> Crew:
        return partial(self._build, self._ants.crew(), self._new_improver())

    def _build(
        self,
        build: Crew,
        improve: Improver,
        trail: np.ndarray,
        seed: int,
        iteration: int,
        lanes: range,
    ) -> Tour:
        tours = []
        for lane in lanes:
            tour = build(trail, seed, iteration, range(lane, lane + 1))
            # The ants have the streams of the lanes from 0 up.
            tours.append(improve(tour.components, (seed, iteration, -1 - lane)))
            self.lanes_done.append(lane)
            if self._deadline.passed():
                break
        return min(tours, key=lambda tour: tour.rank)
