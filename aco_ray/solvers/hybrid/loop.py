"""The hybrid's colony loop: build, improve, record, update the trails, move on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from aco_ray.colony.ants import Ants, Crew, Tour
from aco_ray.colony.lanes import Lanes
from aco_ray.colony.pheromone import Pheromone
from aco_ray.settings import Settings
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.progress import Progress

Origin = tuple[int, int, int]  # of a random stream: seed, iteration and lane
Improver = Callable[[Tour, Origin], Tour]  # one thread's local search
UNBEATABLE = (-np.inf,)  # the rank of a tour that makes the lanes after its own needless


class Colony(NamedTuple):
    """What lasts from one restart to the next."""

    ants: Ants
    new_improver: Callable[[], Improver]
    pheromone: np.ndarray | None = None  # to start from, as shares of tau_max


class Strategy(Protocol):
    """What differs between problems."""

    deadline: Deadline

    def new_colony(self) -> Colony: ...

    def learn(self, tour: Tour) -> None:
        """Take in an iteration's best tour, and record any better solution or bound."""


def run_colonies(
    strategy: Strategy, settings: Settings, seed: int, threads: int, progress: Progress
) -> None:
    def is_over() -> bool:
        return progress.should_stop() or strategy.deadline.passed()

    while not is_over():
        colony = strategy.new_colony()
        ants = _ImprovedAnts(colony, strategy.deadline)
        pheromone = _first_pheromone(colony, settings)
        best: Tour | None = None
        stagnant = 0

        with (
            Lanes(ants, settings.parallel_ants, threads) as lanes,
            strategy.deadline.cancelled_by_errors(),
        ):
            while stagnant != settings.restart_after and not is_over():
                tour = lanes.build(pheromone.trail, seed, progress.iterations_done)
                progress.ants_built += ants.count_lanes() * settings.sequential_ants
                strategy.learn(tour)

                stagnant += 1
                if best is None or tour.rank < best.rank:
                    best, stagnant = tour, 0
                pheromone.update((best if settings.deposit == "best_so_far" else tour).components)
                progress.iterations_done += 1
                if tour.rank == UNBEATABLE:
                    break


def _first_pheromone(colony: Colony, settings: Settings) -> Pheromone:
    pheromone = Pheromone(colony.ants.heuristic, settings)
    if colony.pheromone is not None:
        pheromone.tau[: len(colony.pheromone)] *= colony.pheromone
        pheromone.update(np.empty(0, np.int32))
    return pheromone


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
        """End an iteration. Lanes that one thread would have skipped do not count."""
        count = sum(not self._is_needless(lane) for lane in self._done)
        self._done, self._unbeatable = [], []
        return count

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
