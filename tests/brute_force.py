"""Tiny random instances, and their optima by trying everything."""

import warnings
from itertools import product

import numpy as np

from aco_ray import Knapsack
from aco_ray.errors import InvalidSolution
from aco_ray.problems.fab.checker import Schedule
from aco_ray.problems.fab.model import Fab
from aco_ray.problems.fab.rows import Placement


def tiny_knapsack(seed):
    """Small, huge or decimal numbers, with zeros, ties and capacities that are met exactly."""
    random = np.random.RandomState(seed)
    items, rows = random.randint(1, 15), random.randint(1, 6)
    top = (4, 100, 10**6, 10**12)[seed % 4]
    weights = random.randint(0, top, (rows, items), np.int64) * (random.rand(rows, items) < 0.9)
    profits = random.randint(0, top, items, np.int64)
    if seed % 3 == 0:  # nearly equal ratios, where tolerances mislead
        profits = weights.sum(axis=0) + random.randint(0, 3, items)
    capacities = np.maximum(weights @ (random.rand(items) < 0.6) - random.randint(0, 2, rows), 0)
    if seed % 8 == 1:
        return Knapsack(profits / 100, weights / 10, capacities / 10)
    return Knapsack(profits, weights, capacities)


def best_profit(knapsack):
    profits, weights, capacities, scale = knapsack.whole
    subsets = np.arange(2 ** len(profits))[:, None] >> np.arange(len(profits)) & 1
    fitting = subsets[(subsets @ weights.T <= capacities).all(axis=1)]
    return int((fitting @ profits).max()) / scale


def tiny_fab(seed):
    """Five lots in slots so tight that push-outs, and so rule 4, often decide the optimum."""
    random = np.random.RandomState(seed)

    def between(low, high):
        return int(random.randint(low, high + 1))

    lines = [("P", "F1"), ("Q", "F1"), ("Q", "F2")][: between(2, 3)]
    products = [(name, "G", fab, between(0, 1) | (seed % 2), 1) for name, fab in lines]
    homes = [lines[between(0, len(lines) - 1)] for _ in range(5)]
    lots = [
        (f"L{row}", name, between(1, 6), fab, between(1, 2))
        for row, (name, fab) in enumerate(homes)
    ]
    orders = [("A", "P", between(1, 3), between(3, 14)), ("B", "Q", between(1, 3), between(3, 14))]
    orders.append(("C", "PQ"[seed % 2], between(1, 3), between(0, 5)))
    slots = [("F1", 1), ("F1", 2), ("F1", 3), ("F2", between(1, 2))][: len(lines) + 1]
    capacity = [("G", fab, week, between(2, 9)) for fab, week in slots]
    with warnings.catch_warnings(action="ignore"):  # of orders that no lot can serve
        return Fab(lots, orders, capacity, products)


def best_schedule(fab):
    """The least undersupport, and the fewest changed lots with it. The checker is the judge."""
    options = []
    for lot in fab.lots:
        places = [
            Placement(lot.lot, order.order, slot.fab, slot.week)
            for order, slot in product(fab.orders, fab.capacity)
            if order.product == lot.product
            and slot.week <= order.week
            and abs(slot.week - lot.week) <= 1
            and (lot.product, slot.fab) in fab.routes
            and lot.wafers <= slot.wafers
        ]
        options.append([None, *places])

    def rank(schedule):
        try:
            measures = Schedule(fab, list(filter(None, schedule))).measures()
        except InvalidSolution:
            return np.inf, np.inf
        return measures["undersupport"], measures["lots_changed"]

    return min(map(rank, product(*options)))
