"""Copies of one item. They are all equally in doubt, yet a core needs only a few of each kind."""

import numpy as np

from aco_ray.solvers.reduction import Reduced


def has_many_twins(knapsack: Reduced) -> bool:
    return bool(twins_before(knapsack, np.zeros(len(knapsack.items), bool)).mean() > 1)


def twins_before(knapsack: Reduced, taken: np.ndarray) -> np.ndarray:
    """For each item, how many earlier ones are the same, and are as much in or out."""
    rows = [knapsack.profits, *knapsack.weights]
    hashes = taken.astype(np.int64)
    for row in rows:
        hashes = hashes * 0x1E3779B97F4A7C15 + row  # it may wrap round
    order = np.argsort(hashes, kind="stable")
    counts = np.empty(len(order), np.int64)
    counts[order] = np.arange(len(order)) - np.searchsorted(hashes[order], hashes[order])
    return counts
