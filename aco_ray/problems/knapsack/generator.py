"""Seeded knapsacks in the styles of two public suites."""

import numpy as np

from aco_ray.errors import InputError
from aco_ray.problems.knapsack.limits import size_fault
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.problems.randomness import frozen_random
from aco_ray.settings import COUNT, Rule

TIGHTNESS = Rule(float, "a number above 0, up to 1", lambda value: 0 < value <= 1)


def generate_chubeas(
    *, items: int = 100, constraints: int = 5, tightness: float = 0.5, seed: int = 0
) -> Knapsack:
    """Chu and Beasley's recipe: weights of 1 to 1,000, and profits up to 500 above their mean."""
    shape, random = _shape(items, constraints), frozen_random(seed)
    weights = random.randint(1, 1001, shape, dtype=np.int64)
    profits = np.floor(weights.mean(axis=0) + 500 * random.random_sample(shape[1]))
    return Knapsack(profits, weights, _capacities(weights, tightness), name="chubeas_style")


def generate_gk(
    *, items: int = 100, constraints: int = 15, tightness: float = 0.5, seed: int = 0
) -> Knapsack:
    """As measured in Glover and Kochenberger's files: profits of 50 to 100, and weights of a
    tenth to a fifth of the profit. All items are about equally good, which makes these hard."""
    shape, random = _shape(items, constraints), frozen_random(seed)
    profits = random.randint(50, 101, shape[1], dtype=np.int64)
    weights = np.floor(profits / 10 + (profits / 10 + 1) * random.random_sample(shape))
    return Knapsack(profits, weights, _capacities(weights, tightness), name="gk_style")


def _shape(items: int, constraints: int) -> tuple[int, int]:
    items, constraints = COUNT.check("items", items), COUNT.check("constraints", constraints)
    if fault := size_fault(items, constraints):
        raise InputError(f"items={items} and constraints={constraints}: {fault}")
    return constraints, items


def _capacities(weights: np.ndarray, tightness: float) -> np.ndarray:
    return np.floor(TIGHTNESS.check("tightness", tightness) * weights.sum(axis=1))
