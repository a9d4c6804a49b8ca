"""`run.ants()`: a problem's tuned ants, following pheromone that the user's solver keeps."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from aco_ray.colony.ants import Ants, Crew, Tour
from aco_ray.colony.pheromone import Trail
from aco_ray.colony.rules import ANT_RULES, ANTS
from aco_ray.errors import InputError, suggest
from aco_ray.problems.base import Problem
from aco_ray.problems.kinds import ants_for
from aco_ray.settings import Settings
from aco_ray.solvers.built_in import packaged_config

_DEFAULTS = packaged_config("settings")  # read now, and not on the first run's clock


class BuiltTour:
    """What one ant built. `components` are the places in `tau` that it would reinforce."""

    __slots__ = ("_ants", "components", "objective")

    def __init__(self, ants: Ants, tour: Tour) -> None:
        self._ants, self.objective, self.components = ants, tour.objective, tour.components

    def __repr__(self) -> str:
        return f"<Tour of {len(self.components)} components, objective {self.objective:g}>"

    @property
    def solution(self) -> list[int]:
        return self._ants.solution(self.components).tolist()


class TunedAnts:
    def __init__(
        self,
        problem: Problem,
        of_run: Settings,
        given: Mapping[str, Any],
        count: int,
        threads: int,
        next_build: Callable[[int], tuple[int, int]],
    ) -> None:
        for name in given.keys() - ANT_RULES.keys():
            raise InputError(f"run.ants has no setting {name!r}. {suggest(name, ANT_RULES)}")
        values = {**_DEFAULTS, **given}
        checked = {name: rule.check(name, values[name]) for name, rule in ANT_RULES.items()}
        self._count = count = ANTS.check("count", count)
        settings = of_run.but(**checked, parallel_ants=count, sequential_ants=1)
        self._ants = ants_for(problem, settings)
        heuristic = self._ants.heuristic
        self.components = len(heuristic)
        self._trail = Trail(heuristic, settings)
        threads = min(threads, count)
        bounds = pairwise(count * thread // threads for thread in range(threads + 1))
        self._shares = [(self._ants.crew(), range(start, stop)) for start, stop in bounds]
        self._pool = ThreadPoolExecutor(threads)  # starts a thread only when given work
        self._next_build = next_build

    def build(self, tau: np.ndarray) -> list[BuiltTour]:
        """A tour for each ant, the best first."""
        job = self._trail.of(self._checked(tau)), *self._next_build(self._count)
        (own_crew, own_lanes), *others = self._shares
        futures = [self._pool.submit(_every_tour, crew, lanes, *job) for crew, lanes in others]
        tours = _every_tour(own_crew, own_lanes, *job)
        tours += [tour for each in futures for tour in each.result()]
        tours.sort(key=attrgetter("rank"))
        return [BuiltTour(self._ants, tour) for tour in tours]

    def close(self) -> None:
        self._pool.shutdown()

    def _checked(self, tau: Any) -> np.ndarray:
        values = np.asarray(tau, np.float64)
        if values.shape != (self.components,):
            raise InputError(
                f"tau has shape {values.shape}: give {self.components} numbers, one a component, "
                "as in np.ones(ants.components)."
            )
        if values.size and not (values.min() >= 0 and values.max() < np.inf):
            place = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[0]
            raise InputError(f"tau[{place}] is {values[place]:g}: give a finite number from 0 up.")
        return values


def _every_tour(crew: Crew, lanes: range, trail: np.ndarray, seed: int, build: int) -> list[Tour]:
    return [crew(trail, seed, build, range(lane, lane + 1)) for lane in lanes]
