"""The choice of a step for problems with the four functions alone.

Their stored results depend on this float64 arithmetic, to its last digit.
"""

import math
from typing import Any

import numpy as np

from aco_ray.colony import streams
from aco_ray.colony.steps import EXPLOIT, EXPLORE, Habits, kind_of_step
from aco_ray.jit import inlined, kernel
from aco_ray.problems.custom.namespace import takes_namespaces


@kernel
def start_lane(stream: np.ndarray, seed: int, iteration: int, lane: int) -> None:
    streams.start(stream, seed, iteration, lane)


@takes_namespaces
def choose(habits: Habits, trail: np.ndarray, work: Any, count: int, weighs: bool) -> int:
    """One of the first `count` candidates. Their impacts, all 1 unless it `weighs`, are lost."""
    return _choose(habits, trail, work.candidates, work.impacts, count, work.stream)


@kernel
def _choose(
    habits: Habits,
    trail: np.ndarray,
    candidates: np.ndarray,
    impacts: np.ndarray,
    count: int,
    stream: np.ndarray,
) -> int:
    kind = kind_of_step(habits, stream)
    if kind == EXPLORE:
        return candidates[streams.below(stream, count)]
    heaviest = _log_weights(float(habits.gamma), trail, candidates, impacts, count)
    if kind == EXPLOIT:
        return candidates[heaviest]
    return candidates[_draw(impacts, count, impacts[heaviest], stream)]


@inlined
def _log_weights(
    gamma: float, trail: np.ndarray, candidates: np.ndarray, values: np.ndarray, count: int
) -> int:
    """Turn impacts into log2 of equation 4's weights, and return where the first heaviest is.

    Impacts are taken relative to the greatest, so no gamma overflows. Candidates that share the
    greatest are weighed by their trail alone, even if it is 0 or infinite.
    """
    greatest = 0.0
    for place in range(count):
        greatest = max(greatest, values[place])
    log_greatest = math.log2(greatest)
    heaviest = 0
    for place in range(count):
        impact, values[place] = values[place], trail[candidates[place]]
        if impact != greatest:
            values[place] += gamma * (math.log2(impact) - log_greatest)
        if values[place] > values[heaviest]:
            heaviest = place
    return heaviest


@inlined
def _draw(values: np.ndarray, count: int, greatest: float, stream: np.ndarray) -> int:
    """A roulette wheel over log2 weights, which become their running sums."""
    total = 0.0
    for place in range(count):
        total += 1.0 if values[place] == greatest else np.exp2(values[place] - greatest)
        values[place] = total
    ball = streams.uniform(stream) * total
    place = 0
    while values[place] <= ball:  # the ball is below the last sum
        place += 1
    return place
