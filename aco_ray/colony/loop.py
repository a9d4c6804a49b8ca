"""The MAX-MIN Ant System loop of the paper's section II."""

from aco_ray.colony.ants import Ants, Tour
from aco_ray.colony.lanes import Lanes
from aco_ray.colony.pheromone import Pheromone
from aco_ray.settings import Settings
from aco_ray.solvers.progress import Progress


def run_colony(ants: Ants, settings: Settings, seed: int, threads: int, progress: Progress) -> None:
    """Build, record, update the trails and restart, until `progress` says to stop.

    The loop is Python, so that Ctrl-C and the time limit get their turn after every iteration.
    """
    pheromone = Pheromone(ants.heuristic, settings)
    best: Tour | None = None
    best_since_restart: Tour | None = None
    stagnant = 0

    with Lanes(ants, settings.parallel_ants, threads) as lanes:
        while not progress.should_stop():
            tour = lanes.build(pheromone.trail, seed, progress.iterations_done)
            progress.ants_built += settings.parallel_ants * settings.sequential_ants

            if best is None or tour.rank < best.rank:
                best = tour
                progress.record(tour.objective, ants.solution(tour.components))
            stagnant += 1
            if best_since_restart is None or tour.rank < best_since_restart.rank:
                best_since_restart, stagnant = tour, 0

            depositor = best_since_restart if settings.deposit == "best_so_far" else tour
            pheromone.update(depositor.components)

            if stagnant == settings.restart_after:
                pheromone.reset()
                best_since_restart = None
            progress.iterations_done += 1
