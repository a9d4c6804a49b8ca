"""Small knapsacks that do not look like the benchmarks."""

import numpy as np

from aco_ray import Knapsack


def sparse_knapsack(seed, items, rows):
    random = np.random.RandomState(seed)
    weights = random.randint(1, 100, (rows, items)) * (random.rand(rows, items) < 0.1)
    profits = weights.sum(axis=0) + random.randint(1, 50, items)
    return Knapsack(profits, weights, np.maximum(weights.sum(axis=1) // 4, 100))


def budget_knapsack(seed, items, rows):
    random = np.random.RandomState(seed)
    weights = (10 ** random.uniform(0, 5, items) * random.rand(rows, items)).astype(int)
    profits = (weights.sum(axis=0) * random.uniform(1, 1.3, items)).astype(int) + 1
    return Knapsack(profits, weights, weights.sum(axis=1) // 4)
