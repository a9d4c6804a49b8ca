"""A core: the items that the prices leave in doubt. All others stay as the LP has them."""

from typing import NamedTuple

import numpy as np

from aco_ray.solvers.hybrid.knapsack.pricing import Pricing
from aco_ray.solvers.reduction import Reduced

SPARE_ITEMS = 50  # beyond one for each constraint that has a price
LARGEST_CORE = 500  # unless the user asks for more
NOISE = 0.6  # the spread of the logarithm of the factor that blurs each gain
DEPARTURE = 0.3  # a further factor, for items on which the best solution and the LP disagree


class Core(NamedTuple):
    items: np.ndarray
    fixed: np.ndarray  # the items outside that are taken
    fixed_profit: int
    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray  # what the fixed items leave


def choose_core(knapsack: Reduced, pricing: Pricing, size: int | None, blur: np.ndarray) -> Core:
    """The items whose gains, each times its blur, are nearest to 0."""
    size = size or min(np.count_nonzero(pricing.prices) + SPARE_ITEMS, LARGEST_CORE)
    is_core = np.zeros(len(knapsack.items), bool)
    is_core[np.argsort(np.abs(pricing.gains) * blur, kind="stable")[:size]] = True
    (items,) = is_core.nonzero()
    (fixed,) = (pricing.greedy & (pricing.shares > 0) & ~is_core).nonzero()
    return Core(
        items,
        fixed,
        int(knapsack.profits[fixed].sum()),
        knapsack.profits[items],
        knapsack.weights.take(items, axis=1),
        knapsack.capacities - knapsack.weights.take(fixed, axis=1).sum(axis=1),
    )


def random_blur(pricing: Pricing, best: np.ndarray, seed: int, iteration: int) -> np.ndarray:
    """Moves the core: at random, and to where the best solution departs from the LP's."""
    # NumPy promises that this generator's numbers never change.
    random = np.random.RandomState(np.random.SeedSequence([seed, iteration]).generate_state(4))
    blur = random.lognormal(0, NOISE, len(pricing.gains))
    departs = pricing.gains > 0
    departs[best] ^= True
    return np.where(departs, blur * DEPARTURE, blur)
