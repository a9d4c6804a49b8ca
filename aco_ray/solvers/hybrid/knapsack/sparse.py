"""A knapsack's weights above 0, listed by item and by constraint."""

from typing import NamedTuple

import numpy as np

from aco_ray.solvers.reduction import Reduced


class Lists(NamedTuple):
    """List k has the entries from `starts[k]` to `starts[k + 1]`."""

    starts: np.ndarray
    indices: np.ndarray
    weights: np.ndarray


class Sparse(NamedTuple):
    profits: np.ndarray
    capacities: np.ndarray
    by_item: Lists  # of constraints
    by_row: Lists  # of items, the lightest first


def sparse_of(knapsack: Reduced) -> Sparse:
    weights = knapsack.weights
    rows, items = weights.nonzero()
    amounts = weights[rows, items]

    def listed(owners: np.ndarray, count: int, indices: np.ndarray, order: np.ndarray) -> Lists:
        starts = np.append(0, np.bincount(owners, minlength=count).cumsum())
        return Lists(starts.astype(np.uint32), indices[order].astype(np.uint32), amounts[order])

    return Sparse(
        knapsack.profits,
        knapsack.capacities,
        listed(items, weights.shape[1], rows, np.argsort(items, kind="stable")),
        listed(rows, weights.shape[0], items, np.lexsort((amounts, rows))),
    )
