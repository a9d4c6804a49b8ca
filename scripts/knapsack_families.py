"""Knapsacks that look nothing like the public benchmarks, for `benchmark_solvers.py`."""

import numpy as np
from numpy.random import Generator

Numbers = tuple[np.ndarray, np.ndarray, np.ndarray]  # profits, weights and capacities


def budget(random: Generator) -> Numbers:
    """Projects of very different sizes, which spend over eight years."""
    sizes = random.lognormal(8, 2, 500)
    weights = (sizes * random.dirichlet(np.ones(8), 500).T).astype(int)
    return (sizes * random.uniform(1, 1.3, 500)).astype(int) + 1, weights, weights.sum(1) // 4


def auction(random: Generator) -> Numbers:
    """Bids for bundles of goods, of which there are a few units each."""
    weights = random.integers(1, 4, (80, 600)) * (random.random((80, 600)) < 0.06)
    values = random.uniform(50, 150, 80) @ weights * random.uniform(0.8, 1.3, 600)
    return values.astype(int) + 1, weights, random.integers(3, 9, 80)


def conflicts(random: Generator) -> Numbers:
    """One capacity, and pairs of items that exclude each other."""
    weights = np.zeros((901, 300), int)
    weights[0] = random.integers(20, 100, 300)
    for row in weights[1:]:
        row[random.choice(300, 2, replace=False)] = 1
    capacities = np.append(weights[0].sum() // 4, np.ones(900, int))
    return weights[0] + random.integers(5, 20, 300), weights, capacities


def choices(random: Generator) -> Numbers:
    """At most one item from each of 60 groups, under ten shared capacities."""
    shared = random.integers(1, 100, (10, 480))
    weights = np.vstack([shared, np.repeat(np.eye(60, dtype=int), 8, axis=1)])
    capacities = np.append(np.full(10, 2400), np.ones(60, int))
    return shared.sum(0) + random.integers(0, 200, 480), weights, capacities


def assignment(random: Generator) -> Numbers:
    """Each of 80 jobs may go to one of eight machines."""
    hours = random.integers(5, 100, (8, 80))
    loads = np.repeat(np.eye(8, dtype=int), 80, axis=1) * hours.ravel()
    weights = np.vstack([loads, np.tile(np.eye(80, dtype=int), 8)])
    capacities = np.append(hours.sum(1) // 10, np.ones(80, int))
    return hours.ravel() + random.integers(10, 30, 640), weights, capacities


def bookings(random: Generator) -> Numbers:
    """Each item needs one resource for a span of the 120 periods."""
    starts, spans = random.integers(0, 120, 800), random.integers(2, 25, 800)
    periods = np.arange(120)[:, None]
    weights = random.integers(5, 60, 800) * ((starts <= periods) & (periods < starts + spans))
    return (weights.sum(0) * random.uniform(0.8, 1.2, 800)).astype(int), weights, np.full(120, 300)


def copies(random: Generator) -> Numbers:
    """Twenty copies each of 30 kinds of item."""
    weights = random.integers(10, 1000, (6, 30))
    profits = weights.sum(0) // 6 + random.integers(0, 60, 30)
    return np.repeat(profits, 20), np.repeat(weights, 20, axis=1), weights.sum(1) * 7


def many_items(random: Generator) -> Numbers:
    """10,000 items, each of which uses a fifth of the resources."""
    weights = random.integers(1, 1000, (25, 10_000)) * (random.random((25, 10_000)) < 0.2)
    return weights.sum(0) // 5 + random.integers(1, 300, 10_000), weights, weights.sum(1) // 5


def shapes(seed: int) -> dict[str, Numbers]:
    families = (budget, auction, conflicts, choices, assignment, bookings, copies, many_items)
    return {family.__name__: family(np.random.default_rng(seed)) for family in families}
