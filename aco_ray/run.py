"""One run: an instance, settings and a seed in; a checked result out."""

import json
import logging
import os
import socket
import traceback
from dataclasses import dataclass
from os import PathLike
from typing import Any

from aco_ray.errors import InputError, InvalidSolution
from aco_ray.problems.base import Problem
from aco_ray.problems.kinds import kernels_of
from aco_ray.results.records import describe_impossible, describe_record
from aco_ray.results.result import Result, run_id
from aco_ray.settings import COUNT, SEED
from aco_ray.solvers.configuration import Configuration, configure
from aco_ray.solvers.progress import Progress
from aco_ray.version import __version__


@dataclass(frozen=True)
class Run:
    problem: Problem
    configuration: Configuration  # made ready for the problem by its `on`
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", SEED.check("seed", self.seed))

    @property
    def id(self) -> str:
        return run_id(run_family(self.problem, self.configuration), self.seed)

    def execute(self, threads: int = 1) -> Result:
        """Search, then recheck the solution in exact arithmetic."""
        solver, settings = self.configuration
        search = solver.load()
        kernels_of(self.problem)
        self.problem.warm_up(settings)
        progress = Progress(self.problem, settings)
        search(self.problem, settings, self.seed, threads, progress)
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
            **self.configuration.columns(),
            "best_known": self.problem.best_known,
            "host": host_name(),
            "version": __version__,
        }

    def _outcome(self, progress: Progress) -> dict[str, Any]:
        seconds = progress.seconds
        if progress.solution is None:
            name = self.configuration.solver.name
            raise InvalidSolution(f"solver={name} ended without a solution.")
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


def describe_failure(error: BaseException) -> str:
    """The `error` column: a line that says what happened, then the traceback."""
    if isinstance(error, InputError):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}\n{''.join(traceback.format_exception(error))}"
    return text.strip()[:20_000].encode(errors="backslashreplace").decode()


def run_family(problem: Problem, configuration: Configuration) -> str:
    """All that identifies a run but its seed. A plan works this out once for many seeds."""
    solver, settings = configuration
    # Unset settings are left out, so that adding a setting keeps the ids of stored runs.
    identity = {name: value for name, value in settings.items() if value is not None}
    identity |= {"instance": problem.digest, "solver": solver.name, "algorithm": solver.version}
    if problem.best_known is not None and settings.stop_at_best:
        identity["stop_at"] = float(problem.best_known)
    return json.dumps(identity, sort_keys=True)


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
    checked = configure(solver, **settings)
    if not isinstance(instance, Problem):
        from aco_ray.problems.loading import load

        instance = load(instance, format)
    result = Run(instance, checked.on(instance, {}), seed).execute(COUNT.check("threads", threads))
    if news := describe_record(result.row) or describe_impossible(result.row):
        logging.getLogger(__name__).warning("%s", news)
    return result
