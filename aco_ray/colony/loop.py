"""The MAX-MIN Ant System loop of the paper's section II."""

from typing import Protocol

import numpy as np

from aco_ray.colony.ants import Ants, Tour
from aco_ray.colony.epoch import Epoch
from aco_ray.colony.lanes import Lanes
from aco_ray.colony.pheromone import Pheromone
from aco_ray.colony.sparse import SparsePheromone
from aco_ray.settings import Settings


class Progress(Protocol):
    """Who keeps the colony's results, and tells it when to stop."""

    iterations_done: int
    ants_built: int

    def record(self, objective: float, solution: np.ndarray) -> None: ...

    def should_stop(self) -> bool: ...


def run_colony(ants: Ants, settings: Settings, seed: int, threads: int, progress: Progress) -> None:
    """Build, record, update the trails and restart, until `progress` says to stop.

    The loop is Python, so that Ctrl-C and the time limit get their turn after every iteration.
    """
    is_sparse = getattr(ants, "is_sparse", False)
    pheromone = (SparsePheromone if is_sparse else Pheromone)(ants.heuristic, settings)
    best: Tour | None = None
    epoch = Epoch(settings)

    with Lanes(ants, settings.parallel_ants, threads) as lanes:
        while not progress.should_stop():
            tour = lanes.build(pheromone.trail, seed, progress.iterations_done)
            progress.ants_built += settings.parallel_ants * settings.sequential_ants

            if best is None or tour.rank < best.rank:
                best = tour
                progress.record(tour.objective, ants.solution(tour.components))

            pheromone.update(epoch.depositor(tour).components)
            if epoch.is_stagnant:
                pheromone.reset()
                epoch = Epoch(settings)
            progress.iterations_done += 1
