"""Knapsack files."""

from pathlib import Path

import numpy as np

from aco_ray.problems.knapsack.model import Knapsack


def read_knapsacks(path: Path, format: str | None = None) -> list[Knapsack]:
    numbers = np.array(path.read_text().split(), float)
    items, constraints = int(numbers[0]), int(numbers[1])
    table = numbers[3:-constraints].reshape(constraints + 1, items)
    best_known = numbers[2] or None
    return [
        Knapsack(table[0], table[1:], numbers[-constraints:], name=path.stem, best_known=best_known)
    ]
