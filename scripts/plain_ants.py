"""Equation 4 compiled as it is written: the yardstick of benchmark_ants.py.

Every step weighs every candidate afresh, in float64, under even pheromone.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

from aco_ray import Fab, Knapsack


def plain_ant(problem: Knapsack | Fab, gamma: float) -> Callable[[], float]:
    """A function that builds one solution and returns its objective."""
    if isinstance(problem, Knapsack):
        tables = problem.profits, problem.weights.T, problem.capacities
        arrays = [np.ascontiguousarray(table, float) for table in tables]
        return lambda: _pack(*arrays, float(gamma))

    edges = problem.edges
    sizes, demands, capacities = (
        np.array([row.wafers for row in table])
        for table in (problem.lots, problem.orders, problem.capacity)
    )
    cuts = np.append(np.flatnonzero(np.diff(edges.order, prepend=-1)), len(edges.order))
    return lambda: _schedule(edges, cuts, sizes, demands, capacities, float(gamma))


@njit
def _pack(profits, weights, capacities, gamma):
    room, highest, packed = capacities.copy(), profits.max(), 0.0
    left, ends = np.ones(len(profits), np.bool_), np.empty(len(profits))
    while True:
        total = 0.0
        for item in range(len(profits)):
            impact = _capacity_impact(weights, item, room) if left[item] else np.inf
            if impact < np.inf:
                total += (profits[item] / highest / impact) ** gamma  # equations 17 and 19
            ends[item] = total
        if total == 0:
            return packed
        item = _draw(ends, len(ends))
        left[item] = False
        room -= weights[item]
        packed += profits[item]


@njit(forceinline=True)
def _capacity_impact(weights, item, room):
    """Equation 18, or infinity for an item that does not fit."""
    largest = summed = 0.0
    for row in range(len(room)):
        if weights[item, row] > room[row]:
            return np.inf
        share = weights[item, row] / room[row] if weights[item, row] else 0.0
        largest, summed = max(largest, share), summed + share
    return largest + summed / len(room)


@njit
def _schedule(edges, cuts, sizes, demands, capacities, gamma):
    room, credits, lacking = capacities.copy(), np.zeros_like(capacities), demands.copy()
    left, ends = np.ones(len(sizes), np.bool_), np.empty(len(edges.lot))
    lots, slots, shifts, homes = edges.lot, edges.slot, edges.shift, edges.home
    for start, stop in zip(cuts[:-1], cuts[1:]):  # noqa: B905, RUF007  (numba has neither)
        order = edges.order[start]
        while lacking[order] > 0:
            total, demand = 0.0, lacking[order]
            for edge in range(start, stop):
                size, home = sizes[lots[edge]], homes[edge]
                allowed = shifts[edge] <= 0 or (credits[home] > 0 and size > room[home])
                if left[lots[edge]] and size <= room[slots[edge]] and allowed:
                    total += max(demand - abs(demand - size), 0.1) ** gamma  # equation 15
                ends[edge - start] = total
            if total == 0:
                break
            edge = start + _draw(ends, stop - start)
            left[lots[edge]] = False
            room[slots[edge]] -= sizes[lots[edge]]
            lacking[order] -= sizes[lots[edge]]
            credits[slots[edge]] += shifts[edge] < 0
            credits[homes[edge]] -= shifts[edge] > 0
    return np.maximum(lacking, 0).sum()


@njit
def _draw(ends, count):
    return np.searchsorted(ends[:count], np.random.random() * ends[count - 1], side="right")
