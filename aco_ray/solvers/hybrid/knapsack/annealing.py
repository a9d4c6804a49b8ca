"""Simulated annealing over all items, from an ant's solution."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco_ray.colony import streams
from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.knapsack.context import Origin
from aco_ray.solvers.hybrid.knapsack.ejection import (
    WORK,
    Load,
    commit,
    flip,
    force_in,
    new_load,
    undo,
)
from aco_ray.solvers.hybrid.knapsack.sparse import Sparse

WORK_IN_A_CALL = 3_000_000  # a few milliseconds
WARM, COLD = 0.06, 0.004  # the share of losing moves that is accepted, at the start and at the end
ADJUSTMENT = 0.05  # of the temperature, each time that a losing move is accepted
PROFIT, BEST_PROFIT = range(2)  # the entries of `Oven.profits`


class Oven(NamedTuple):
    load: Load
    sequence: np.ndarray  # (n,) the items; those near the front are tried most often
    temperature: np.ndarray  # (1,)
    profits: np.ndarray
    best: np.ndarray  # (n,) bool


def anneal(
    sparse: Sparse,
    sequence: np.ndarray,
    items: np.ndarray,
    work: int,
    origin: Origin,
    hurry: Callable[[], bool],
) -> np.ndarray:
    """Start from items that fit, and return the best met."""
    best = np.zeros(len(sequence), bool)
    best[items] = True
    oven = Oven(new_load(sparse), sequence, np.zeros(1), np.zeros(2, np.int64), best)
    _begin(sparse, oven, origin)
    for done in range(0, work, WORK_IN_A_CALL):
        if hurry():
            break
        _advance(sparse, oven, min(done + WORK_IN_A_CALL, work), work)
    return best.nonzero()[0]


@kernel
def _begin(sparse: Sparse, oven: Oven, origin: Origin) -> None:
    streams.start(oven.load.stream, *origin)
    for item in range(len(oven.best)):
        if oven.best[item]:
            oven.profits[PROFIT] += flip(sparse, oven.load, np.uint32(item))
    commit(sparse, oven.load)
    oven.profits[BEST_PROFIT] = oven.profits[PROFIT]
    oven.load.counts[WORK] = 0


@kernel
def _advance(sparse: Sparse, oven: Oven, until: int, work: int) -> None:
    load = oven.load
    while load.counts[WORK] < until:
        load.counts[WORK] += 8
        chance = streams.uniform(load.stream)
        item = np.uint32(oven.sequence[int(chance * chance * len(oven.sequence))])
        if load.taken[item]:
            continue
        gain = force_in(sparse, load, item)
        if gain < 0 and not _accepts(oven, -gain, load.counts[WORK] / work):
            undo(sparse, load)
            continue
        commit(sparse, load)
        oven.profits[PROFIT] += gain
        if oven.profits[PROFIT] > oven.profits[BEST_PROFIT]:
            oven.profits[BEST_PROFIT] = oven.profits[PROFIT]
            for other in range(len(oven.best)):
                oven.best[other] = load.taken[other]


@inlined
def _accepts(oven: Oven, loss: int, progress: float) -> bool:
    """The temperature follows the share that should be accepted, so it suits any unit of profit."""
    temperature = oven.temperature[0] or 0.1 * loss
    accepted = loss < -temperature * math.log(1 - streams.uniform(oven.load.stream))
    left = max(1 - progress, 0.0)
    wanted = COLD + (WARM - COLD) * left * left
    oven.temperature[0] = temperature * (1 + ADJUSTMENT * (wanted - accepted))
    return accepted
