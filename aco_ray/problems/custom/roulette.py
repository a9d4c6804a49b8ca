"""The choice of a step for problems with `candidates` or `improve`, or with no `impact`.

The heaviest candidate comes first on the wheel. Its lead over the second gives a lower bound on its
share. If the random number falls below that bound, it is taken without computing any powers, which
changes no chance. Once pheromone has settled, most steps end so.
"""

import math
from typing import Any

import numpy as np

from aco_ray.colony import simd, streams
from aco_ray.colony.powers import exp2, wide_log2
from aco_ray.colony.simd import WIDTH, load, store, where
from aco_ray.colony.steps import EXPLOIT, EXPLORE, Habits, kind_of_step
from aco_ray.colony.wheel import ABSENT
from aco_ray.jit import kernel
from aco_ray.problems.custom.namespace import takes_namespaces


@takes_namespaces
def choose(habits: Habits, trail: np.ndarray, work: Any, count: int, weighs: bool) -> int:
    """One of the first `count` candidates. Their impacts count only if it `weighs` them."""
    candidates, logs = work.candidates, work.logs
    if weighs:
        _log_impacts(work.impacts, count, habits.gamma, logs)
    heaviest, top, second = 0, ABSENT, ABSENT
    for place in range(count):
        component = np.uint64(candidates[place])
        if component >= np.uint64(len(candidates)):
            return candidates[place]  # the caller checks each step, and tells what is wrong with it
        log = trail[component] + logs[place] if weighs else trail[component]  # equation 4
        logs[place] = log
        heaviest = place if log > top else heaviest
        lesser = log if log < top else top
        second = lesser if lesser > second else second
        top = log if log > top else top

    kind = kind_of_step(habits, work.stream)
    if kind == EXPLORE:
        return candidates[np.uint64(streams.below(work.stream, count))]
    if kind != EXPLOIT:
        # The heaviest comes first on the wheel. If it weighs at least `lead` times any other, it
        # has at least lead / (lead + count - 1) of the wheel, and a ball there needs no weights.
        ball, gap = streams.uniform(work.stream), top - second
        lead = 1 << np.int64(gap if gap < 40 else np.float32(40))
        if ball * (lead + count - 1) >= lead:
            heaviest = _spin(logs, count, heaviest, ball)
    return candidates[np.uint64(heaviest)]


@kernel
def _spin(logs: np.ndarray, count: int, heaviest: int, ball: float) -> int:
    """Where a ball from 0 to 1 falls, on a wheel that starts with the heaviest."""
    top, sums = logs[np.uint64(heaviest)], simd.splat(np.float32(0))
    logs[np.uint64(heaviest)] = ABSENT
    for at in range(0, count, WIDTH):
        others = where(simd.lane_numbers() < count - at, load(logs, at), ABSENT)
        weights = where(others > ABSENT, exp2(others - top), 0)
        store(logs, at, weights)
        sums += weights
    left = ball * (1.0 + simd.total(sums)) - 1.0
    if left >= 0:
        for place in range(count):
            left -= logs[place]
            if left < 0:
                return place
    return heaviest


@kernel
def _log_impacts(impacts: np.ndarray, count: int, gamma: np.float32, logs: np.ndarray) -> None:
    """log2 of (impact / the greatest)^gamma: 0 for the greatest, even if it is 0 or infinite."""
    tops = simd.splat(0.0)
    for at in range(0, count, WIDTH):
        tops = simd.maximum(tops, where(simd.lane_numbers() < count - at, load(impacts, at), 0))
    tops = simd.splat(simd.greatest(tops))
    unit = simd.first(simd.reinterpret(tops, np.int64) >> 52) - 1023
    log_top = wide_log2(tops, unit)
    nothing = 0.0 if simd.first(tops) < math.inf else math.inf  # what weighs nothing beside it
    for at in range(0, count, WIDTH):
        values = load(impacts, at)
        lesser = where(values > nothing, (wide_log2(values, unit) - log_top) * gamma, ABSENT)
        store(logs, at, where(values < tops, lesser, 0))
