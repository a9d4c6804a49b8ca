"""The hybrid's colony loop: build, improve, record, update the trails, move on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from aco_ray.colony.ants import Ants, Crew, Tour
from aco_ray.colony.epoch import Epoch
from aco_ray.colony.lanes import Lanes
from aco_ray.colony.pheromone import Pheromone
from aco_ray.settings import Settings
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.progress import Progress

Origin = tuple[int, int, int]  # of a random stream: seed, iteration and lane
Improver = Callable[[Tour, Origin], Tour]  # one thread's local search
UNBEATABLE = (-np.inf,)  # the rank of a tour that makes the lanes after its own needless


class Colony(NamedTuple):
    """Who works in one iteration."""

    ants: Ants
    trail: np.ndarray
    new_improver: Callable[[], Improver]


class Strategy(Protocol):
    """What differs between problems."""

    deadline: Deadline

    def new_pheromone(self) -> Pheromone: ...

    def new_colony(self, pheromone: Pheromone) -> Colony: ...

    def learn(self, tour: Tour) -> Tour:
        """Record what an iteration's best tour brings, and return it as it should deposit."""


def run_colonies(
    strategy: Strategy, settings: Settings, seed: int, threads: int, progress: Progress
) -> None:
    def is_over() -> bool:
        passed = strategy.deadline.passed()  # first, so that `should_stop` gives the reason
        return progress.should_stop() or passed

    def iterate(colony: Colony) -> Tour:
        ants = _ImprovedAnts(colony, strategy.deadline)
        with (
            Lanes(ants, settings.parallel_ants, threads) as lanes,
            strategy.deadline.cancelled_by_errors(),
        ):
            tour = lanes.build(colony.trail, seed, progress.iterations_done)
        progress.ants_built += ants.count_lanes() * settings.sequential_ants
        return tour

    while not is_over():
        pheromone, epoch = strategy.new_pheromone(), Epoch(settings)
        while not epoch.is_stagnant and not is_over():
            tour = strategy.learn(iterate(strategy.new_colony(pheromone)))
            pheromone.update(epoch.depositor(tour).components)
            progress.iterations_done += 1


class _ImprovedAnts:
    """Ants of which the best in each lane goes through local search."""

    def __init__(self, colony: Colony, deadline: Deadline) -> None:
        self._colony = colony
        self._deadline = deadline
        self._done: list[int] = []
        self._unbeatable: list[int] = []
        self.solution = colony.ants.solution

    @property
    def heuristic(self) -> np.ndarray:
        return self._colony.ants.heuristic

    def crew(self) -> Crew:
        return partial(self._build, self._colony.ants.crew(), self._colony.new_improver())

    def count_lanes(self) -> int:
        """Lanes that one thread would have skipped do not count."""
        return sum(not self._is_needless(lane) for lane in self._done)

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
            tours.append(improve(tour, (seed, iteration, -1 - lane)))
            self._done.append(lane)
            if tours[-1].rank == UNBEATABLE:
                self._unbeatable.append(lane)
            if self._is_needless(lane + 1) or self._deadline.passed():
                break
        return min(tours, key=lambda tour: tour.rank)

    def _is_needless(self, lane: int) -> bool:
        return lane > min(self._unbeatable, default=lane)
