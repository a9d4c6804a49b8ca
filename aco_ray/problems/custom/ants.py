"""Ants for a user's problem."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from aco_ray.colony.ants import Tour
from aco_ray.colony.calls import Repeated
from aco_ray.colony.steps import Habits, habits_of
from aco_ray.errors import InputError
from aco_ray.problems.custom.construction import LANE, builder, new_work
from aco_ray.problems.custom.faults import explained
from aco_ray.problems.custom.functions import Functions
from aco_ray.problems.custom.namespace import Data, State
from aco_ray.settings import Settings

_FREE_CHECKS = 10**6  # calls of `feasible` that a crew may spend on audits before it earns more


class Definition(Protocol):
    """What the ants need of a user's problem."""

    components: int
    max_steps: int
    maximise: bool

    @property
    def heuristic(self) -> np.ndarray: ...

    def start(self, params: Mapping[str, Any]) -> tuple[Functions, Data, State]: ...


class CustomAnts:
    def __init__(self, problem: Definition, habits: Habits, params: Mapping[str, Any]) -> None:
        self.problem = problem
        self.habits = habits
        self.params = params

    @property
    def heuristic(self) -> np.ndarray:
        return self.problem.heuristic

    @property
    def is_sparse(self) -> bool:
        return not self.problem.start(self.params)[0].is_plain

    def crew(self) -> "CustomCrew":
        return CustomCrew(self)

    def solution(self, components: np.ndarray) -> np.ndarray:
        return components


def prepare(problem: Definition, settings: Settings) -> CustomAnts:
    return CustomAnts(problem, habits_of(settings), settings.params)


class CustomCrew:
    """With `candidates`, checking everything would undo the gain. So a lane is built again, with
    every check, when it fails or when it holds the crew's best ant so far."""

    def __init__(self, ants: CustomAnts) -> None:
        problem = ants.problem
        self._habits = ants.habits
        self._sign = -1.0 if problem.maximise else 1.0
        self._functions, self._data, self._state = problem.start(ants.params)
        self._build = Repeated(builder(self._functions))
        self._work = new_work(self._state, problem.components, problem.max_steps)
        self._best_rank: tuple[float, ...] = (np.inf,)
        self._audit_cost = problem.components * ants.habits.sequential_ants
        self._credit = _FREE_CHECKS  # each step earns one more, which keeps audits a small share

    def __call__(self, trail: np.ndarray, seed: int, iteration: int, lanes: range) -> Tour:
        if self._functions.candidates is None:
            return self.build(trail, seed, iteration, lanes)[0]
        try:
            tour, lane = self.build(trail, seed, iteration, lanes)
        except InputError:
            lane = int(self._work.variables["notes"][LANE])
            self.build(trail, seed, iteration, range(lane, lane + 1), is_strict=True)
            raise
        if tour.rank < self._best_rank and self._credit > 0:
            self._best_rank, self._credit = tour.rank, self._credit - self._audit_cost
            self.build(trail, seed, iteration, range(lane, lane + 1), is_strict=True)
        return tour

    def build(
        self, trail: np.ndarray, seed: int, iteration: int, lanes: range, is_strict: bool = False
    ) -> tuple[Tour, int]:
        """The best tour of these lanes, and its lane."""
        job = (seed, iteration, lanes.start, lanes.stop)
        try:
            length, value, lane, steps = self._build(
                self._data, self._state, self._work, self._habits, self._sign, trail, job, is_strict
            )
        except Exception as error:
            raise explained(error, self._functions, self._work.variables) from error
        self._credit += steps
        components = self._work.variables["best_steps"][:length].copy()
        return Tour((self._sign * value,), value, components), lane
