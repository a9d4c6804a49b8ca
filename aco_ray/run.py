"""One run: an instance, settings and a seed in; a checked result out."""

import hashlib
import json
import logging
import os
import socket
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from aco_ray.errors import InputError, InvalidSolution
from aco_ray.problems.base import Problem
from aco_ray.results.columns import RUN_COLUMNS
from aco_ray.results.records import describe_impossible, describe_record
from aco_ray.settings import COUNT, SEED, Settings
from aco_ray.solvers import SOLVERS
from aco_ray.version import __version__

if TYPE_CHECKING:
    from aco_ray.solvers.progress import Progress


@dataclass(frozen=True)
class Result:
    """A finished run. Every column of the runs table is an attribute."""

    row: dict[str, Any]
    trace: list[tuple[int, int, float, float]]  # iteration, ants_built, seconds, objective

    def __getattr__(self, name: str) -> Any:
        if name not in RUN_COLUMNS:
            raise AttributeError(f"A result has no column {name!r}.")
        return self.row.get(name)

    def __dir__(self) -> list[str]:
        return ["row", "trace", *RUN_COLUMNS]

    def __repr__(self) -> str:
        shown = ("instance", "solver", "seed", "objective", "gap_percent", "stop_reason")
        return f"Result({', '.join(f'{name}={self.row.get(name)!r}' for name in shown)})"


@dataclass(frozen=True)
class Run:
    problem: Problem
    settings: Settings
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", SEED.check("seed", self.seed))
        kinds = SOLVERS[self.settings.solver].problems
        if kinds is not None and self.problem.kind not in kinds:
            raise InputError(
                f"solver={self.settings.solver} cannot solve {self.problem.name}, only "
                f"{' and '.join(kinds)} problems. Use solver=aco."
            )

    @property
    def id(self) -> str:
        return run_id(run_family(self.problem, self.settings), self.seed)

    def execute(self, threads: int = 1) -> Result:
        """Search, then recheck the solution in exact arithmetic."""
        from aco_ray.solvers.progress import Progress

        search = SOLVERS[self.settings.solver].search()
        self.problem.import_kernels()
        progress = Progress(self.problem, self.settings)
        search(self.problem, self.settings, self.seed, threads, progress)
        row = self._identity() | self._outcome(progress) | {"threads": threads}
        return Result(row, list(progress.trace))

    def failure(self, error: str) -> Result:
        """The result that records this run as failed."""
        return Result(self._identity() | {"status": "failed", "error": error}, [])

    def _identity(self) -> dict[str, Any]:
        return {
            "run_id": self.id,
            "problem": self.problem.kind,
            "instance": self.problem.name,
            "instance_id": self.problem.digest,
            "maximise": self.problem.maximise,
            "seed": self.seed,
            **self.settings.columns(),
            "best_known": self.problem.best_known,
            "host": host_name(),
            "version": __version__,
        }

    def _outcome(self, progress: "Progress") -> dict[str, Any]:
        seconds = progress.seconds
        if progress.solution is None:
            raise InvalidSolution(f"solver={self.settings.solver} ended without a solution.")
        solution, best = progress.solution.tolist(), progress.trace[-1]
        objective, measures = self.problem.evaluate(solution)
        if objective != best.objective:
            raise InvalidSolution(f"The solver claimed {best.objective}, but has {objective}.")
        best_known = self.problem.best_known
        return {
            "status": "ok",
            "objective": objective,
            "gap_percent": self.problem.gap_percent(objective),
            "success": None if best_known is None else self.problem.reaches(objective, best_known),
            "bound": progress.bound,
            "best_iteration": best.iteration,
            "best_seconds": best.seconds,
            "iterations_done": progress.iterations_done,
            "ants_built": progress.ants_built,
            "seconds": seconds,
            "stop_reason": progress.stop_reason,
            "solution": solution,
            **measures,
        }


def host_name() -> str:
    """The `host` column. ACO_RAY_HOST replaces it, for results that will be published."""
    return os.environ.get("ACO_RAY_HOST") or socket.gethostname()


def run_family(problem: Problem, settings: Settings) -> str:
    """All that identifies a run but its seed. A plan works this out once for many seeds."""
    # Unset settings are left out, so that adding a setting keeps the ids of stored runs.
    identity = {name: value for name, value in settings.columns().items() if value is not None}
    identity |= {"instance": problem.digest, "algorithm": SOLVERS[settings.solver].version}
    if problem.best_known is not None and settings.stop_at_best:
        identity["stop_at"] = float(problem.best_known)
    return json.dumps(identity, sort_keys=True)


def run_id(family: str, seed: int) -> str:
    return hashlib.sha256(f"{family}{seed}".encode()).hexdigest()[:20]


def solve(
    instance: Problem | str | PathLike[str],
    solver: str = "aco",
    *,
    seed: int = 0,
    threads: int = 1,
    format: str | None = None,
    **settings: Any,
) -> Result:
    """Do one run in this process. `instance` is a problem, or whatever `load` takes."""
    checked = Settings.of(solver, **settings)
    if not isinstance(instance, Problem):
        from aco_ray.problems.loading import load

        instance = load(instance, format)
    result = Run(instance, checked, seed).execute(COUNT.check("threads", threads))
    if news := describe_record(result.row) or describe_impossible(result.row):
        logging.getLogger(__name__).warning("%s", news)
    return result
