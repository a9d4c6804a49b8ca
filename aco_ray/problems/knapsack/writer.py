"""A knapsack as text."""

import numpy as np

from aco_ray.problems.knapsack.model import Knapsack


def knapsack_text(knapsack: Knapsack) -> str:
    """OR-Library's layout: `n m optimum`, profits, a line of weights for each constraint, and
    capacities. An optimum of 0 means unknown."""
    constraints, items = knapsack.weights.shape
    header = np.array([items, constraints, knapsack.best_known or 0])
    rows = (header, knapsack.profits, *knapsack.weights, knapsack.capacities)
    return "".join(" ".join(f"{value:.15g}" for value in row.tolist()) + "\n" for row in rows)
