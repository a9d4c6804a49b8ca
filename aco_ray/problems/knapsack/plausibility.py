"""Signs that numbers were taken in the right order, for layouts that lines cannot tell apart."""

import warnings

import numpy as np

from aco_ray.errors import InputError
from aco_ray.problems.knapsack.layouts import Numbers
from aco_ray.problems.knapsack.model import Knapsack

FEWEST_WEIGHTS = 20  # a smaller problem can be odd by chance, or by design


def checked_knapsack(numbers: Numbers, place: str, layout: str) -> Knapsack:
    """The problem that begins at `place` in a file, with a warning if its optimum is in doubt."""
    try:
        problem = Knapsack(*numbers[:3], best_known=numbers.optimum)
    except InputError as error:
        raise InputError(f"{place} on: {error}") from None
    if not can_reach_optimum(numbers):
        message = f"{place}: no solution can reach the stated optimum, {numbers.optimum:.15g}."
        warnings.warn(message, stacklevel=1)
    problem.layout = layout
    return problem


def can_reach_optimum(numbers: Numbers) -> bool:
    """False if the stated optimum is above what some constraint allows even to parts of items."""
    if numbers.optimum is None:
        return True
    fits = _fits_alone(numbers)
    profits, bound = numbers.profits[fits], np.inf
    for weights, capacity in zip(numbers.weights[:100, fits], numbers.capacities, strict=False):
        is_free = weights == 0
        order = np.argsort(-profits[~is_free] / weights[~is_free])
        load, gain = (np.cumsum(np.append(0, row[~is_free][order])) for row in (weights, profits))
        bound = min(bound, profits[is_free].sum() + np.interp(capacity, load, gain))
    return bool(numbers.optimum <= bound * (1 + 1e-9))


def poses_a_choice(numbers: Numbers) -> bool:
    """Whether most items fit alone, not all fit together, and none alone beats the optimum."""
    fits = _fits_alone(numbers)
    is_limited = (numbers.weights.sum(axis=1) > numbers.capacities).any()
    is_beaten = numbers.profits[fits].max(initial=0) > (numbers.optimum or np.inf)
    return bool(fits.mean() > 2 / 3 and is_limited and not is_beaten)


def row_contrast(numbers: Numbers) -> float:
    """Fisher's F for the rows. Profits and each resource have a scale, which a misreading mixes."""
    table = np.log1p(np.vstack([numbers.profits, numbers.weights]))
    between = table.mean(axis=1).var(ddof=1) * table.shape[1]
    return float(between / (table.var(axis=1).mean() + 1e-12))


def _fits_alone(numbers: Numbers) -> np.ndarray:
    return np.asarray((numbers.weights <= numbers.capacities[:, None]).all(axis=0))
