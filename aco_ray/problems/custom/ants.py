"""Ants for a user's problem: at each step, ask of every component whether and how well it fits."""

import math
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from aco_ray.colony.ants import Tour
from aco_ray.colony.steps import Habits, habits_of
from aco_ray.colony.streams import new_stream
from aco_ray.errors import InputError
from aco_ray.problems.custom.choice import choose, start_lane
from aco_ray.problems.custom.functions import Definition, Functions, raised
from aco_ray.settings import Settings

FEASIBLE, IMPACT, APPLY, OBJECTIVE = range(4)  # the places of the functions in `Functions`
BAD_NUMBER, ENDLESS = -1, -2  # what `build` returns in place of a number of steps


class Work(NamedTuple):
    """One thread's arrays."""

    fresh: np.ndarray  # the bytes of the state at the start
    current: np.ndarray  # the bytes of the state
    candidates: np.ndarray
    impacts: np.ndarray
    steps: np.ndarray
    best_steps: np.ndarray
    call: np.ndarray  # the function being called, its component and the steps so far, for errors
    stream: np.ndarray


class CustomAnts:
    def __init__(self, problem: Definition, habits: Habits) -> None:
        self.problem = problem
        self.habits = habits
        self.heuristic = problem.heuristic

    def crew(self) -> "CustomCrew":
        return CustomCrew(self)

    def solution(self, components: np.ndarray) -> np.ndarray:
        return components


def prepare(problem: Definition, settings: Settings) -> CustomAnts:
    return CustomAnts(problem, habits_of(settings))


class CustomCrew:
    def __init__(self, ants: CustomAnts) -> None:
        problem = ants.problem
        self._ants = ants
        self._sign = -1.0 if problem.maximise else 1.0
        self._functions, self._data, self._state = problem.start()
        self._build = _builder(self._functions)
        self._work = Work(
            fresh=self._state.memory.copy(),
            current=self._state.memory,
            candidates=np.zeros(problem.components, np.int64),
            impacts=np.zeros(problem.components),
            steps=np.zeros(problem.max_steps, np.int64),
            best_steps=np.zeros(problem.max_steps, np.int64),
            call=np.zeros(16, np.int64),  # a cache line of its own
            stream=new_stream(),
        )

    def __call__(self, trail: np.ndarray, seed: int, iteration: int, lanes: range) -> Tour:
        job = (seed, iteration, lanes.start, lanes.stop)
        try:
            length, value = self._build(
                self._data, self._state, self._work, self._ants.habits, self._sign, trail, job
            )
        except Exception as error:
            raise self._blame(raised(error)) from error
        if length == ENDLESS:
            raise self._blame(
                f"is still true, and max_steps={len(self._work.steps)}. An ant stops when nothing "
                "is feasible, so apply must change what feasible reads. If a component may be "
                "taken more than once, raise max_steps."
            )
        if length == BAD_NUMBER:
            wanted = "a number from 0 up"
            if self._work.call[0] == OBJECTIVE:
                wanted = "a finite number; for a dead end, return a penalty"
            raise self._blame(f"returned {value}, but must return {wanted}.")
        return Tour((self._sign * value,), value, self._work.best_steps[:length].copy())

    def _blame(self, fault: str) -> InputError:
        role, component, length = self._work.call[:3].tolist()
        steps = self._work.steps[:length].tolist()
        return self._functions.blame(Functions._fields[role], component, steps, fault)


@cache
def _builder(functions: Functions) -> Any:
    """The kernel that builds ants with these functions."""
    feasible, impact, apply, objective = functions

    def build(
        data: Any,
        state: Any,
        work: Work,
        habits: Habits,
        sign: float,
        trail: np.ndarray,
        job: tuple[int, int, int, int],
    ) -> tuple[int, float]:
        """Leave the best ant in `best_steps`, and return their number and its objective."""
        seed, iteration, first_lane, end_lane = job
        sequential_ants = habits.sequential_ants
        fresh, current, candidates, impacts, steps, best_steps, call, stream = work
        best_length, best = 0, sign * math.inf
        for ant in range(first_lane * sequential_ants, end_lane * sequential_ants):
            if ant % sequential_ants == 0:
                start_lane(stream, seed, iteration, ant // sequential_ants)
            for byte in range(len(fresh)):
                current[byte] = fresh[byte]

            length = 0
            while True:
                call[2], count = length, 0
                for component in range(len(candidates)):
                    call[0], call[1] = FEASIBLE, component
                    if not feasible(data, state, component):
                        continue
                    if length == len(steps):
                        return ENDLESS, 0.0
                    call[0] = IMPACT
                    value = float(impact(data, state, component)) if habits.gamma > 0 else 1.0
                    if not value >= 0:
                        return BAD_NUMBER, value
                    candidates[count], impacts[count] = component, value
                    count += 1
                if count == 0:
                    break
                steps[length] = choose(habits, trail, candidates, impacts, count, stream)
                call[0], call[1] = APPLY, steps[length]
                apply(data, state, steps[length])
                length += 1

            call[0] = OBJECTIVE
            value = float(objective(data, state))
            if not math.isfinite(value):
                return BAD_NUMBER, value
            if sign * value < sign * best:
                best_length, best = length, value
                for step in range(length):
                    best_steps[step] = steps[step]
        return best_length, best

    return numba.njit(build, nogil=True, no_cfunc_wrapper=True)
