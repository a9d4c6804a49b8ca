"""The arrays of a tabu search over a core of k items and m constraints.

Item k is "nothing": it is always both inside and outside, so adding and dropping are swaps too.
Weights and profits are also kept as 16-bit points, by which moves are compared.
"""

from typing import NamedTuple

import numpy as np

from aco_ray.colony.streams import new_stream
from aco_ray.solvers.hybrid.knapsack.core import Core
from aco_ray.solvers.hybrid.knapsack.shorts import WIDTH

MOST_POINTS = 20_000  # for one weight or profit, which leaves room for sums
PROFIT_WORTH = 0.5  # of missing profit, as against excess weight at its price
MIX = 0.5
GROUP = 4  # items inside that are compared with the outside at once
MEMORY = 2**14  # solutions

# Fixed random numbers, one for each item, that name a solution by their exclusive or.
_SIGNS = np.random.RandomState(0).randint(0, 2**63, 4097, np.int64)


class Landscape(NamedTuple):
    """What all threads read."""

    profits: np.ndarray  # (k + 1,) int64
    weights: np.ndarray  # (k + 1, m) int64
    capacities: np.ndarray  # (m,) int64
    profit_rate: float  # points for a unit
    weight_rates: np.ndarray  # (m,)
    profit_points: np.ndarray  # (k + 1,) int64
    weight_points: np.ndarray  # (k + 1, m) uint32, with the number in both halves
    signs: np.ndarray  # (k + 1,)


class Walk(NamedTuple):
    """One thread's solution. A place is an index into `inside` or `outside`."""

    state: np.ndarray  # see tabu.py
    stream: np.ndarray
    room: np.ndarray  # (m,) exact, and below 0 if overfull
    inside: np.ndarray  # (places,) items
    outside: np.ndarray  # (places,) items
    free_from: np.ndarray  # (k + 1,) the step at which an item may move again
    droppable: np.ndarray  # (places,) the places inside that are free at this step
    outside_points: np.ndarray  # (m, places) uint16: the weights outside
    excess: np.ndarray  # (m, places) uint16: what adding each would exceed the capacities by
    outside_profits: np.ndarray  # (places,) uint16
    scores: np.ndarray  # (WIDTH,) uint16
    visited: np.ndarray  # (MEMORY,) int32
    best: np.ndarray  # (k + 1,) bool


def survey(core: Core, prices: np.ndarray, capacities: np.ndarray) -> Landscape:
    """Lay out a core, given the LP's prices and the whole knapsack's capacities."""
    rows, count = core.weights.shape
    profits, weights = np.zeros(count + 1, np.int64), np.zeros((count + 1, rows), np.int64)
    profits[:count], weights[:count] = core.profits, core.weights.T
    # Halfway between the LP's prices and equal ones, for whole items exceed any capacity alike.
    worth = prices * capacities
    rates = ((1 - MIX) * worth + MIX * (worth.sum() / rows or 1.0)) / capacities
    priced = weights * rates
    profit_rate = PROFIT_WORTH * (priced.sum() or 1.0) / profits.sum()
    scale = MOST_POINTS / max(priced.max(), profit_rate * profits.max())
    signs = _SIGNS[: count + 1].copy()
    signs[count] = 0
    return Landscape(
        profits,
        weights,
        core.capacities,
        profit_rate * scale,
        rates * scale,
        (profits * (profit_rate * scale) + 0.5).astype(np.int64),
        (priced * scale + 0.5).astype(np.uint32) * np.uint32(2**16 + 1),
        signs,
    )


def new_walk(landscape: Landscape) -> Walk:
    items, rows = landscape.weights.shape
    places = -(-items // WIDTH) * WIDTH
    whole = np.zeros((6, max(places + GROUP, rows)), np.int64)
    memory = np.zeros((2 * rows + 2) * places + WIDTH, np.uint16)
    start = -memory.ctypes.data // 2 % WIDTH  # whole cache lines load twice as fast
    shorts = memory[start : start - WIDTH].reshape(-1, places)
    return Walk(
        state=whole[0],
        stream=new_stream(),
        room=whole[1, :rows],
        inside=whole[2],
        outside=whole[3],
        free_from=whole[4],
        droppable=whole[5],
        outside_points=shorts[:rows],
        excess=shorts[rows:-2],
        outside_profits=shorts[-2],
        scores=shorts[-1],
        visited=np.empty(MEMORY, np.int32),
        best=np.zeros(items, bool),
    )
