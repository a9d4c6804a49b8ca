"""The solvers by name. Each is a module with a `search` function, imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from aco_ray.problems.base import Problem
    from aco_ray.settings import Settings
    from aco_ray.solvers.progress import Progress


class Search(Protocol):
    def __call__(
        self,
        problem: "Problem",
        settings: "Settings",
        seed: int,
        threads: int,
        progress: "Progress",
    ) -> None:
        """Search until `progress` says to stop, recording each better solution there."""


class Solver(NamedTuple):
    module: str
    version: int  # part of every run_id: raise it when the same seed would give another result
    settings: tuple[str, ...]  # those that it reads
    problems: tuple[str, ...] | None = None  # the kinds that it solves; None for all

    def search(self) -> Search:
        return import_module(f"{__name__}.{self.module}").search


COLONY_SETTINGS = (
    *("alpha", "beta", "gamma", "q0", "epsilon"),
    *("rho", "tau_min", "tau_max", "deposit", "restart_after"),
    *("parallel_ants", "sequential_ants", "iterations", "time_limit", "stop_at_best"),
)

HYBRID_SETTINGS = (*COLONY_SETTINGS, "local_steps", "core_size")
BUILT_IN = ("knapsack", "fab")

SOLVERS = {
    "aco": Solver("aco", version=1, settings=COLONY_SETTINGS),
    "paper": Solver("aco", version=1, settings=COLONY_SETTINGS),
    "hybrid": Solver("hybrid", version=1, settings=HYBRID_SETTINGS, problems=BUILT_IN),
    "highs": Solver("highs", version=1, settings=("time_limit", "stop_at_best"), problems=BUILT_IN),
}
