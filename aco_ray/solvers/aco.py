"""`solver=aco` and `solver=paper`: the colony alone, with no local search."""

from aco_ray.colony.loop import run_colony
from aco_ray.problems.base import Problem
from aco_ray.problems.kinds import ants_for
from aco_ray.settings import Settings
from aco_ray.solvers.progress import Progress


def search(
    problem: Problem, settings: Settings, seed: int, threads: int, progress: Progress
) -> None:
    run_colony(ants_for(problem, settings), settings, seed, threads, progress)
