"""Cores around the best solution: which items to free, while all others stay as they are."""

import numpy as np

from aco_ray.solvers.hybrid.knapsack.context import Context
from aco_ray.solvers.hybrid.knapsack.core import Core, core_of
from aco_ray.solvers.reduction import Reduced

DISPUTED, CHEAP, RELATED = KINDS = range(3)
BLUR = 0.7  # the spread of the logarithm of a random factor in each item's certainty
DISPUTE = 20  # how much less certain an item is if the best few solutions disagree on it


def core_around_best(context: Context, kind: int, size: int, random: np.random.RandomState) -> Core:
    knapsack, pricing, incumbent, *_ = context
    taken = incumbent.taken
    # What a change would lose at the LP's prices, more or less in relation to the item's size.
    losses = np.maximum(np.where(taken, pricing.gains, -pricing.gains), 0)
    losses /= knapsack.profits ** random.uniform(0.3, 1)
    certainty = (losses + 0.2 * losses.mean() + 1e-12) * random.lognormal(0, BLUR, len(taken))
    if kind == DISPUTED:
        certainty[incumbent.disputed] /= DISPUTE
    elif kind == RELATED:
        certainty /= _closeness(knapsack, random.randint(len(taken))) + 1e-9
    return core_of(knapsack, np.argsort(certainty, kind="stable")[:size], taken)


def _closeness(knapsack: Reduced, item: int) -> np.ndarray:
    """How far three steps, each by way of a shared constraint, tie every item to this one."""
    uses = knapsack.weights / knapsack.capacities[:, None]
    by_row, by_item = uses.sum(axis=1), uses.sum(axis=0) + 1e-30
    closeness = 1.0 * (np.arange(len(by_item)) == item)
    for _ in range(3):
        rows = (uses * closeness).sum(axis=1) / by_row
        closeness = (uses * rows[:, None]).sum(axis=0) / by_item
    return closeness / (closeness.max() or 1)
