"""The kernel that builds ants with a user's functions.

Before each call it notes what it calls, so that a mistake can be told with the steps that led to
it. Each function gets `bare` what it must not see all of.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.steps import Habits
from aco_ray.jit import inlined
from aco_ray.problems.custom import choice, roulette
from aco_ray.problems.custom.functions import (
    APPLY,
    CANDIDATES,
    FEASIBLE,
    IMPACT,
    IMPROVE,
    OBJECTIVE,
    Functions,
)
from aco_ray.problems.custom.namespace import Namespace, State, bare

# The notes. BUILT is the number of an ant's own steps, and STEP of those that `improve` gave back.
ROLE, COMPONENT, BUILT, STEP, RETURNED, LANE = range(6)
UNIMPROVED = -1  # the STEP until then
ENDLESS, BAD_NUMBER, BAD_COUNT, INFEASIBLE, UNFINISHED = range(5)

# Compiling a part by itself would compile the user's functions in it once more.
_pasted = numba.njit(inline="always")


class Fault(Exception):
    """A function broke its contract, in the way that the argument names."""


def new_work(state: State, components: int, max_steps: int) -> Namespace:
    """One thread's arrays. Those with room for all components take memory only as they fill."""
    arrays = {
        "fresh": state.memory.copy(),  # the bytes of the state at the start
        "current": state.memory,
        "stream": state.stream,
        "candidates": np.zeros(components, np.int64),
        "impacts": np.zeros(simd.padded(components)),
        "logs": np.zeros(simd.padded(components), np.float32),
        "steps": np.zeros(max_steps, np.int64),
        "improved": np.zeros(max_steps, np.int64),
        "best_steps": np.zeros(max_steps, np.int64),
        "notes": simd.zeros(LANE + 1, np.int64),
        "number": simd.zeros(1, np.float64),  # the BAD_NUMBER
    }
    return Namespace("work", arrays)


@cache
def builder(functions: Functions) -> Any:
    """The kernel for these functions. numba drops the branches for hooks that are not in use."""
    feasible, impact, apply, objective, candidates, improve = functions
    has_impact, has_list, improves = (hook is not None for hook in (impact, candidates, improve))
    choose = choice.choose if functions.is_plain else roulette.choose

    @_pasted
    def allows(data: Any, state: Any, work: Any, component: int) -> bool:
        work.notes[ROLE], work.notes[COMPONENT] = FEASIBLE, component
        is_component = 0 <= component < len(work.candidates)
        return is_component and feasible(bare(data), bare(state), component)

    @_pasted
    def offer(data: Any, state: Any, work: Any, weighs: bool, is_strict: bool) -> int:
        """Fill `work.candidates`, and `work.impacts` if it `weighs`. Return how many there are."""
        listed = len(work.candidates)
        if has_list:
            work.notes[ROLE] = CANDIDATES
            listed = work.notes[RETURNED] = int(np.int64(candidates(data, state, work.candidates)))
            if not 0 <= listed <= len(work.candidates):
                raise Fault(BAD_COUNT)
            if not (weighs or is_strict):
                return listed
        count = 0
        for place in range(listed):
            component = work.candidates[place] if has_list else place
            if not allows(data, state, work, component):
                if has_list:
                    raise Fault(INFEASIBLE)
                continue
            if work.notes[BUILT] == len(work.steps):
                raise Fault(ENDLESS)
            value = 1.0
            if has_impact:  # noqa: SIM102 (numba drops only a branch on a constant)
                if weighs:
                    work.notes[ROLE] = IMPACT
                    value = float(impact(data, bare(state), component))
            if not value >= 0:
                work.number[0] = value
                raise Fault(BAD_NUMBER)
            work.candidates[count], work.impacts[count] = component, value
            count += 1
        return count

    @_pasted
    def take(data: Any, state: Any, work: Any, component: int) -> None:
        if has_list or improves:  # noqa: SIM102
            if not allows(data, state, work, component):
                raise Fault(INFEASIBLE)
        work.notes[ROLE], work.notes[COMPONENT] = APPLY, component
        apply(bare(data), bare(state), component)

    @_pasted
    def check_finished(data: Any, state: Any, work: Any) -> None:
        for component in range(len(work.candidates)):
            if allows(data, state, work, component):
                raise Fault(UNFINISHED)

    def build(
        data: Any,
        state: Any,
        work: Any,
        habits: Habits,
        sign: float,
        trail: np.ndarray,
        job: tuple[int, int, int, int],
        is_strict: bool,
    ) -> tuple[int, float, int, int]:
        """Leave the best ant in `best_steps`. Return their number, its objective and its lane,
        and the number of steps of all ants.

        What would cost as much as having no `candidates` is checked only if it `is_strict`.
        """
        seed, iteration, first_lane, end_lane = job
        notes, weighs = work.notes, has_impact & bool(habits.gamma > 0)
        best_length, best, best_lane, all_steps = 0, sign * math.inf, first_lane, 0
        for ant in range(first_lane * habits.sequential_ants, end_lane * habits.sequential_ants):
            if ant % habits.sequential_ants == 0:
                notes[LANE] = ant // habits.sequential_ants
                choice.start_lane(work.stream, seed, iteration, notes[LANE])

            _copy(work.fresh, work.current, len(work.fresh))
            tour, length, notes[BUILT], notes[STEP] = work.steps, 0, 0, UNIMPROVED
            while True:
                count = offer(data, state, work, weighs, is_strict)
                if count == 0:
                    break
                step = choose(habits, trail, work, count, weighs)
                take(data, state, work, step)
                if length == len(tour):
                    raise Fault(ENDLESS)
                tour[length] = step
                length = notes[BUILT] = length + 1
            all_steps += length
            if has_list:  # noqa: SIM102
                if is_strict:
                    check_finished(data, state, work)

            if improves:
                _copy(tour, work.improved, length)
                tour, notes[ROLE] = work.improved, IMPROVE
                length = notes[RETURNED] = int(np.int64(improve(data, state, tour, length)))
                if not 0 <= length <= len(tour):
                    raise Fault(BAD_COUNT)
                _copy(work.fresh, work.current, len(work.fresh))
                for place in range(length):
                    notes[STEP] = place
                    take(data, state, work, tour[place])
                notes[STEP] = length
                if is_strict or not has_list:
                    check_finished(data, state, work)

            notes[ROLE] = OBJECTIVE
            value = work.number[0] = float(objective(bare(data), bare(state)))
            if not math.isfinite(value):
                raise Fault(BAD_NUMBER)
            if sign * value < sign * best:
                best_length, best, best_lane = length, value, notes[LANE]
                _copy(tour, work.best_steps, length)
        return best_length, best, best_lane, all_steps

    return numba.njit(build, nogil=True, no_cfunc_wrapper=True)


@inlined
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for place in range(count):
        target[place] = source[place]
