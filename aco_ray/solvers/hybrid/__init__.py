"""`solver=hybrid`: a colony whose ants are improved by local search, with a bound to aim at."""

from aco_ray.problems.base import Problem
from aco_ray.problems.fab.model import Fab
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.settings import Settings
from aco_ray.solvers.hybrid.fab.search import FabSearch
from aco_ray.solvers.hybrid.knapsack.search import KnapsackSearch
from aco_ray.solvers.progress import Progress


def search(
    problem: Problem, settings: Settings, seed: int, threads: int, progress: Progress
) -> None:
    if isinstance(problem, Knapsack):
        KnapsackSearch(problem, settings, seed, progress).run(threads)
    else:
        assert isinstance(problem, Fab)
        FabSearch(problem, settings, seed, progress).run(threads)
