"""What the LP's prices say of a knapsack: a bound, the cost of each choice, and a first solution.

For any prices u from 0 up, with gains g = profits - u @ weights, every solution x has

    profit = ceiling - sum of |g| over the items where x differs from (g > 0) - u @ unused capacity

where ceiling = u @ capacities + the sum of the gains above 0. No LP tolerance enters this.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco_ray.jit import kernel
from aco_ray.solvers.hybrid.knapsack.simplex import relax
from aco_ray.solvers.reduction import Reduced

MOST_ROWS = 2000  # in the LP, whose tableau grows with their square; the others get no price


class Pricing(NamedTuple):
    shares: np.ndarray  # (n,) the LP's solution
    prices: np.ndarray  # (m,)
    gains: np.ndarray  # (n,) reduced costs
    ceiling: float  # raised by more than all rounding can have taken from it and from the gains


def price(knapsack: Reduced, hurry: Callable[[], bool]) -> Pricing:
    _, profits, weights, capacities, *_ = knapsack
    rows, prices = _tightest(knapsack), np.zeros(len(capacities))
    shares, prices[rows] = relax(profits, weights[rows], capacities[rows], hurry)
    gains = profits.astype(float)
    ceiling = _charge(weights, capacities, prices, gains)
    return Pricing(shares, prices, gains, ceiling)


def round_off(knapsack: Reduced, pricing: Pricing, shares: np.ndarray) -> np.ndarray:
    """A solution as a mask: items are taken while they fit, those with the largest shares first."""
    return pack(knapsack, np.lexsort((-pricing.gains, -shares)))


def pack(knapsack: Reduced, sequence: np.ndarray) -> np.ndarray:
    """The mask of those of these items that fit, when they are tried in turn."""
    taken = np.zeros(len(knapsack.items), bool)
    _pack(knapsack.weights, knapsack.capacities.copy(), sequence, taken)
    return taken


def _tightest(knapsack: Reduced) -> np.ndarray | slice:
    if len(knapsack.capacities) <= MOST_ROWS:
        return slice(None)
    demands = knapsack.weights.sum(axis=1, dtype=float) / knapsack.capacities
    return np.argsort(-demands, kind="stable")[:MOST_ROWS]


@kernel
def _charge(
    weights: np.ndarray, capacities: np.ndarray, prices: np.ndarray, gains: np.ndarray
) -> float:
    """Turn profits into gains, and return the ceiling."""
    rows, items = weights.shape
    ceiling = magnitude = 0.0
    for item in range(items):
        magnitude += gains[item]
    for row in range(rows):
        ceiling += prices[row] * capacities[row]
        for item in range(items):
            gains[item] -= prices[row] * weights[row, item]
    magnitude += ceiling + magnitude
    for item in range(items):
        ceiling += max(gains[item], 0.0)
        magnitude -= gains[item]  # this makes it the sum of all the terms, none of them negative
    return ceiling + magnitude * (rows + items + 8) * 2.0**-50


@kernel
def _pack(weights: np.ndarray, room: np.ndarray, sequence: np.ndarray, taken: np.ndarray) -> None:
    """Take each item in turn, if it fits."""
    for item in sequence:
        fits = True
        for row in range(len(room)):
            fits &= weights[row, item] <= room[row]
        taken[item] = fits
        for row in range(len(room)):
            room[row] -= fits * weights[row, item]
