"""A core: the items that prices and pheromone leave in doubt. All others are fixed."""

from typing import NamedTuple

import numpy as np

from aco_ray.solvers.hybrid.knapsack.pricing import Pricing, round_off
from aco_ray.solvers.reduction import Reduced

SPARE_ITEMS = 42  # beyond one for each constraint that has a price
LARGEST_CORE = 500  # unless the user asks for more
NOISE = 0.4  # the spread of the logarithm of the factor that blurs each item's certainty
TRUST = 0.4  # in an item's share, as against its gain at the edge of the core


class Core(NamedTuple):
    items: np.ndarray
    fixed: np.ndarray  # the items outside that are taken
    fixed_profit: int
    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray  # what the fixed items leave


def choose_core(
    knapsack: Reduced, pricing: Pricing, shares: np.ndarray, size: int | None, blur: np.ndarray
) -> Core:
    """The items most in doubt: with a gain near 0, and a share far from both 0 and 1."""
    size = size or min(int(np.count_nonzero(pricing.prices)) + SPARE_ITEMS, LARGEST_CORE)
    size = min(size, len(shares))
    stakes = np.abs(pricing.gains)
    margin = np.partition(stakes, size - 1)[size - 1] or 1.0
    certainty = (stakes + TRUST * margin * np.abs(2 * shares - 1)) * blur
    is_core = np.zeros(len(shares), bool)
    is_core[np.argsort(certainty, kind="stable")[:size]] = True
    (items,) = is_core.nonzero()
    (fixed,) = (round_off(knapsack, pricing, shares) & (shares > 0.5) & ~is_core).nonzero()
    return Core(
        items,
        fixed,
        int(knapsack.profits[fixed].sum()),
        knapsack.profits[items],
        knapsack.weights.take(items, axis=1),
        knapsack.capacities - knapsack.weights.take(fixed, axis=1).sum(axis=1),
    )


def random_blur(count: int, seed: int, iteration: int) -> np.ndarray:
    """Factors around 1, which give each iteration another core."""
    # NumPy promises that this generator's numbers never change.
    random = np.random.RandomState(np.random.SeedSequence([seed, iteration]).generate_state(4))
    return random.lognormal(0, NOISE, count)
