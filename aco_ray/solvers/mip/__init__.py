"""Integer programs of both problems. Only `engine` imports HiGHS."""

from aco_ray.problems.base import Problem
from aco_ray.problems.fab.model import Fab
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.solvers.mip.fab import FabFormulation
from aco_ray.solvers.mip.knapsack import KnapsackFormulation
from aco_ray.solvers.mip.model import Formulation


def formulate(problem: Problem) -> Formulation:
    if isinstance(problem, Knapsack):
        return KnapsackFormulation(problem)
    assert isinstance(problem, Fab)
    return FabFormulation(problem)
