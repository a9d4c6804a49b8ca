"""The chance that each item is in a typical solution of a target profit.

Of all ways to take each item with a chance of its own that meet the limits on average, this is the
one of maximum entropy. Unlike the LP it allows for the room that
whole items leave unused. Its prices y minimise the convex function

    sum over items of log(1 + exp(odds)) + y @ limits - sum of log(y),  odds = -y @ amounts

whose minimum estimates the logarithm of the number of such solutions. The rows of `amounts` are
the weights, the profits negated, and last the number of items: an equality, with no log(y).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco_ray.jit import inlined, kernel

MOST_STEPS = 40
ENOUGH = 1e-3  # a step that promises less entropy than this is not taken
NONE = -50.0  # an entropy below this means that there is no such solution


class Fit(NamedTuple):
    prices: np.ndarray  # (m + 2,)
    odds: np.ndarray  # (n,) their logarithms
    entropy: float
    work: int

    @property
    def chances(self) -> np.ndarray:
        return 0.5 + 0.5 * np.tanh(self.odds / 2)

    @property
    def is_possible(self) -> bool:
        return bool(self.entropy > NONE)


def fit(
    amounts: np.ndarray, limits: np.ndarray, prices: np.ndarray, hurry: Callable[[], bool]
) -> Fit:
    """Newton's method, from these prices. `amounts` has a row for each item.

    A last limit of 0 leaves the number of items open.
    """
    items, rows = amounts.shape
    odds, step, curvature = np.empty(items), np.empty(rows), np.empty((rows, rows))
    entropy, work = _entropy(amounts, limits, prices, odds), 0
    for _ in range(MOST_STEPS):
        promise = _newton_step(amounts, limits, prices, odds, curvature, step)
        work += 20_000 + rows**3 // 6 + items * (rows + 20) ** 2 // 6
        if not promise > ENOUGH or entropy < NONE or hurry():
            break
        for length in 0.5 ** np.arange(30):
            trial = _entropy(amounts, limits, prices + length * step, odds)
            if trial < entropy - 0.1 * length * promise:
                prices, entropy = prices + length * step, trial
                break
        else:
            return Fit(prices, odds, _entropy(amounts, limits, prices, odds), work)
    return Fit(prices, odds, entropy, work)


@kernel
def _entropy(
    amounts: np.ndarray, limits: np.ndarray, prices: np.ndarray, odds: np.ndarray
) -> float:
    """The function to minimise. It also fills `odds`."""
    entropy = prices[-1] * limits[-1]
    for row in range(len(prices) - 1):
        if not prices[row] > 0:
            return np.inf
        entropy += prices[row] * limits[row] - math.log(prices[row])
    for item in range(len(odds)):
        cost = 0.0
        for row in range(len(prices)):
            cost += prices[row] * amounts[item, row]
        odds[item] = -cost
        entropy += max(-cost, 0.0) + math.log1p(math.exp(-abs(cost)))
    return entropy


@kernel
def _newton_step(
    amounts: np.ndarray,
    limits: np.ndarray,
    prices: np.ndarray,
    odds: np.ndarray,
    curvature: np.ndarray,
    step: np.ndarray,
) -> float:
    """Fill `step`, and return the fall that its slope promises."""
    rows = len(prices)
    for row in range(rows):
        slack = 1 / prices[row] if row < rows - 1 else 1e-6
        step[row] = slack - limits[row]
        for other in range(rows):
            curvature[row, other] = slack * slack * (row == other)
    for item in range(len(odds)):
        chance = 1 / (1 + math.exp(-odds[item]))
        _add(step, chance, amounts[item])
        variance = chance * (1 - chance)
        if variance > 1e-7:
            for row in range(rows):
                _add(curvature[row, row:], variance * amounts[item, row], amounts[item, row:])
    if limits[-1] == 0:
        step[-1] = 0
        for row in range(rows - 1):
            curvature[row, -1] = 0
    return _solve_symmetric(curvature, step)


@inlined
def _solve_symmetric(upper: np.ndarray, vector: np.ndarray) -> float:
    """Elimination in place; BLAS would round otherwise on each machine. Returns old @ new."""
    product = 0.0
    for row in range(len(vector)):
        product += vector[row] * vector[row] / upper[row, row]
        for other in range(row + 1, len(vector)):
            factor = -upper[row, other] / upper[row, row]
            _add(upper[other, other:], factor, upper[row, other:])
            vector[other] += factor * vector[row]
    for row in range(len(vector) - 1, -1, -1):
        for other in range(row + 1, len(vector)):
            vector[row] -= upper[row, other] * vector[other]
        vector[row] /= upper[row, row]
    return product


@inlined
def _add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for at in range(len(target)):
        target[at] += factor * source[at]
