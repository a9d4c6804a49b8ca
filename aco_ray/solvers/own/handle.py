"""The `run` that a user's solver is handed, and the call of that solver."""

import random
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from functools import cached_property
from itertools import count as counter
from types import ModuleType
from typing import Any

import numpy as np

from aco_ray.errors import InvalidSolution
from aco_ray.problems.base import Problem
from aco_ray.problems.kinds import KINDS
from aco_ray.settings import Settings
from aco_ray.shipping.parcel import importable
from aco_ray.solvers.own.ants import TunedAnts
from aco_ray.solvers.own.overtime import stopped_in_overtime
from aco_ray.solvers.progress import Progress


class RunHandle:
    """docs/own-solver.md describes it. It keeps the best-known value out of sight."""

    def __init__(
        self, problem: Problem, settings: Settings, seed: int, threads: int, progress: Progress
    ) -> None:
        self.seed = seed
        self.threads = threads
        self.time_limit: float | None = settings.time_limit
        self._problem, self._settings, self._progress = problem, settings, progress
        self._best: tuple[float, ...] | None = None
        self._builds = counter()  # each has random streams of its own, whichever ants do it
        self._cleanup = ExitStack()

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def seconds(self) -> float:
        return self._progress.seconds

    def iterations(self) -> Iterator[int]:
        """Count from 0 until a limit, or the best-known value, is reached."""
        progress = self._progress
        while not progress.should_stop():
            try:
                yield progress.iterations_done
            finally:  # an iteration that ends in `break` counts too
                progress.iterations_done += 1

    def record(self, solution: Iterable[int]) -> float:
        """Check a solution, keep it if it is the best, and return its objective."""
        numbers = _whole_numbers(solution)
        objective, measures = self._problem.evaluate(numbers.tolist())
        ties = (measures.get(name, 0) for name in KINDS[self._problem.kind].tie_breakers)
        rank = (-objective if self._problem.maximise else objective, *ties)
        if self._best is None or rank < self._best:
            self._best = rank
            self._progress.record(objective, numbers)
        return objective

    def ants(self, count: int = 128, **settings: float) -> TunedAnts:
        """The problem's ants, given alpha, beta, gamma, q0 or epsilon."""
        shared = self.threads, self._next_build, self._cleanup
        return TunedAnts(self._problem, self._settings, settings, count, *shared)

    def _next_build(self, ants: int) -> tuple[int, int]:
        self._progress.ants_built += ants
        return self.seed, next(self._builds)


def call(
    function: Callable[..., Any],
    modules: Mapping[str, ModuleType],
    setting_names: tuple[str, ...],
    parameter_names: tuple[str, ...],
    problem: Problem,
    settings: Settings,
    seed: int,
    threads: int,
    progress: Progress,
) -> None:
    """With its first four arguments given, this is a `Search`."""
    keywords = {name: settings[name] for name in setting_names}
    keywords |= {name: settings.params[name] for name in parameter_names}
    run = RunHandle(problem, settings, seed, threads, progress)
    with (
        importable(modules),
        _global_generators(seed),
        stopped_in_overtime(progress, settings.time_limit),
        run._cleanup,
    ):
        function(_blinded(problem), run, **keywords)
    if progress.solution is None:
        raise InvalidSolution(
            "The solver recorded nothing. Call run.record(solution) at least once."
        )
    if not progress.should_stop():
        progress.stop_reason = "finished"


def _whole_numbers(solution: Any) -> np.ndarray:
    """A copy, as the solver may go on to change its own."""
    try:
        numbers = np.array(solution if isinstance(solution, np.ndarray) else list(solution))
    except (TypeError, ValueError):
        numbers = np.array(None)
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise InvalidSolution(
            f"{reprlib.repr(solution)} is no solution. Give a flat list of integers, as in the "
            "solution column; np.flatnonzero turns flags into the numbers of the items."
        )
    return numbers.astype(np.int64, copy=False)


def _blinded(problem: Problem) -> Problem:
    """A copy without the best-known value, through which the judge's own data cannot change."""
    blind = copy(problem)
    blind.best_known = None
    for name, value in vars(blind).items():
        if isinstance(value, list | dict):
            vars(blind)[name] = copy(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            vars(blind)[name] = view = value.view()
            view.flags.writeable = False
    return blind


@contextmanager
def _global_generators(seed: int) -> Iterator[None]:
    """Solvers that use `random` or `np.random`, in numba too, repeat as well as any."""
    from numba import _helperlib as numbas

    pointers = numbas.rnd_get_py_state_ptr(), numbas.rnd_get_np_state_ptr()
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())
        short_seed = (seed ^ seed >> 32) % 2**32
        random.seed(seed)
        np.random.seed(short_seed)
        for pointer in pointers:
            restore.callback(numbas.rnd_set_state, pointer, numbas.rnd_get_state(pointer))
            numbas.rnd_seed(pointer, short_seed)
        yield
