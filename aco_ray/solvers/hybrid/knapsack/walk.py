"""The arrays of a tabu search over a core of k items and m constraints.

Item k is "nothing": it is always both inside and outside, so adding and dropping are swaps too.
Row m is the profit, negated: reaching a target is one more constraint.
Weights are also kept as 16-bit points, by which moves are compared.
"""

from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.streams import new_stream
from aco_ray.solvers.hybrid.knapsack.core import Core

POINTS = 32_000  # for the heaviest weights of all rows together; a score is at most twice that
POINTS_FOR_A_ROW = 16_000  # twice this must fit 16 bits, with a sign
PROFIT_WORTH = 0.28  # of missing profit, as against excess weight at its price
EVENNESS = 0.7  # how far prices move towards equal ones, for whole items exceed any row alike
GROUP = 4  # items inside that are compared with the outside at once
MEMORY = 2**14  # solutions

# Fixed random numbers, one for each item, that name a solution by their exclusive or.
_SIGNS = np.random.RandomState(0).randint(0, 2**63, 4097, np.int64)


class Landscape(NamedTuple):
    """What all threads read."""

    weights: np.ndarray  # (k + 1, m + 1) int64
    capacities: np.ndarray  # (m,) int64
    rates: np.ndarray  # (m + 1,) points for a unit
    points: np.ndarray  # (k + 1, m + 1) int16
    heaviest: np.ndarray  # (m + 1,) points
    totals: np.ndarray  # (k + 1,) points
    signs: np.ndarray  # (k + 1,)


class Walk(NamedTuple):
    """One thread's solution. A place is an index into `inside` or `outside`."""

    state: np.ndarray  # see tabu.py
    stream: np.ndarray
    room: np.ndarray  # (m + 1,) exact, and below 0 if overfull
    inside: np.ndarray  # (places,) items
    outside: np.ndarray  # (places,) items
    free_from: np.ndarray  # (k + 1,) the step at which an item may move again
    droppable: np.ndarray  # (places,) the places inside that are free at this step
    room_points: np.ndarray  # (m + 1,)
    floors: np.ndarray  # (places,) the least score: the worst, where a place outside is barred
    outside_points: np.ndarray  # (m + 1, places)
    excess: np.ndarray  # (m + 1, places) what adding each would exceed the capacities by
    merits: np.ndarray  # of all swaps, by block outside and then by droppable place
    visited: np.ndarray  # (MEMORY,) int16
    best: np.ndarray  # (k + 1,) bool


def survey(core: Core, prices: np.ndarray, capacities: np.ndarray) -> Landscape:
    """Lay out a core, given prices and the whole knapsack's capacities."""
    rows, count = core.weights.shape
    weights = np.zeros((count + 1, rows + 1), np.int64)
    weights[:count, :rows], weights[:count, rows] = core.weights.T, -core.profits
    worth, rates = prices * capacities, np.zeros(rows + 1)
    rates[:rows] = ((1 - EVENNESS) * worth + EVENNESS * (worth.sum() / rows or 1.0)) / capacities
    rates[rows] = PROFIT_WORTH * ((weights * rates).sum() or 1.0) / core.profits.sum()
    heaviest = np.abs(weights).max(axis=0) * rates
    scale = min(POINTS / heaviest.sum(), POINTS_FOR_A_ROW / heaviest.max())
    points = (weights * (rates * scale)).astype(np.int16)
    signs = _SIGNS[: count + 1].copy()
    signs[count] = 0
    return Landscape(
        weights,
        core.capacities,
        rates * scale,
        points,
        np.floor(heaviest * scale),
        points.sum(axis=1),
        signs,
    )


def new_walk(landscape: Landscape) -> Walk:
    items, rows = landscape.weights.shape
    places = simd.padded(items)
    whole = np.zeros((6, max(places + GROUP, rows)), np.int64)
    shorts = simd.zeros((2 * rows + 1 + places // 2 + 2 * simd.WIDTH) * places, np.int16)
    shorts = shorts.reshape(-1, places)
    return Walk(
        state=whole[0],
        stream=new_stream(),
        room=whole[1, :rows],
        inside=whole[2],
        outside=whole[3],
        free_from=whole[4],
        droppable=whole[5],
        room_points=np.empty(rows, np.int16),
        floors=shorts[0],
        outside_points=shorts[1 : rows + 1],
        excess=shorts[rows + 1 : 2 * rows + 1],
        merits=shorts[2 * rows + 1 :].ravel(),
        visited=np.empty(MEMORY, np.int16),
        best=np.zeros(items, bool),
    )
