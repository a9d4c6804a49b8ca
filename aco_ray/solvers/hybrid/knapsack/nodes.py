"""Nodes of a branch and bound: LPs of a core in which some items are fixed. Each has a slot."""

from typing import NamedTuple

import numpy as np

from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.knapsack.core import Core
from aco_ray.solvers.hybrid.knapsack.simplex import Tableau, fix, shares_of, solve

WHOLE = 1e-7  # a share so near to 0 or 1 is not in doubt
MOST_PIVOTS = 200  # after one branch


class Nodes(NamedTuple):
    """Each array but the first has a row for each slot."""

    core: Core
    tableaux: Tableau  # they share the work arrays
    taken: np.ndarray  # the items fixed at 1
    room: np.ndarray  # what those leave, exactly
    bounds: np.ndarray  # the LP's profit, or -1 if nothing fits
    floors: np.ndarray  # the profit of the items that it takes whole
    doubts: np.ndarray  # the most profit that hangs on rounding one item; 0 if none does
    rows: np.ndarray  # where that item is in the basis


def new_nodes(core: Core, root: Tableau, slots: int) -> Nodes:
    """The root is in slot 0."""

    def spread(first: np.ndarray) -> np.ndarray:
        array = np.empty((slots, *first.shape), first.dtype)
        array[0] = first
        return array

    nodes = Nodes(
        core,
        Tableau._make([*map(spread, root[:-2]), root.ratios, root.heap]),
        spread(np.zeros(len(core.items), bool)),
        spread(core.capacities),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros(slots, np.int64),
    )
    _assess(nodes, 0)
    return nodes


def shares_at(nodes: Nodes, slot: int) -> np.ndarray:
    *own, ratios, heap = nodes.tableaux
    tableau = Tableau._make([*(array[slot] for array in own), ratios, heap])
    return shares_of(tableau) + nodes.taken[slot]


@kernel
def branch(nodes: Nodes, parents: np.ndarray, spares: np.ndarray) -> int:
    """Each parent leaves its item in doubt, and a copy in a spare slot takes it. Counts pivots."""
    pivots = 0
    for turn in range(len(parents)):
        parent, spare = parents[turn], spares[turn]
        row = nodes.rows[parent]
        item = nodes.tableaux.basis[parent, row]
        fits = True
        for other in range(len(nodes.core.capacities)):
            nodes.room[spare, other] = nodes.room[parent, other] - nodes.core.weights[other, item]
            fits &= nodes.room[spare, other] >= 0
        nodes.bounds[spare] = -1
        if fits:
            _copy_node(nodes, parent, spare)
            nodes.taken[spare, item] = True
            pivots += _settle(nodes, spare, row, fits)
        pivots += _settle(nodes, parent, row, False)
    return pivots


@inlined
def _settle(nodes: Nodes, slot: int, row: int, take: bool) -> int:
    tableau = _tableau(nodes, slot)
    pivots = solve(tableau, MOST_PIVOTS) if fix(tableau, row, take) else MOST_PIVOTS
    _assess(nodes, slot)
    if pivots == MOST_PIVOTS:
        nodes.bounds[slot] = -1
    return pivots + 1


@kernel
def _assess(nodes: Nodes, slot: int) -> None:
    tableau, profits = _tableau(nodes, slot), nodes.core.profits
    floor, split, doubt = 0, 0.0, 0.0
    for item in range(len(profits)):
        floor += profits[item] * (nodes.taken[slot, item] | (tableau.sides[item] < 0))
    for row in range(len(tableau.basis)):
        item, share = tableau.basis[row], tableau.values[row]
        if item >= len(profits) or not share > WHOLE:
            continue
        if share > 1 - WHOLE:
            floor += profits[item]
            continue
        split += profits[item] * share
        stake = profits[item] * np.sqrt(share * (1 - share))
        if stake > doubt:
            doubt, nodes.rows[slot] = stake, row
    nodes.floors[slot], nodes.bounds[slot], nodes.doubts[slot] = floor, floor + split, doubt


@inlined
def _tableau(nodes: Nodes, slot: int) -> Tableau:
    cells, gains, basis, values, sides, ratios, heap = nodes.tableaux
    return Tableau(cells[slot], gains[slot], basis[slot], values[slot], sides[slot], ratios, heap)


@inlined
def _copy_node(nodes: Nodes, source: int, target: int) -> None:
    cells, gains, basis, values, sides, _, _ = nodes.tableaux
    for row in range(cells.shape[1]):
        _copy(cells[source, row], cells[target, row])
        basis[target, row], values[target, row] = basis[source, row], values[source, row]
    _copy(gains[source], gains[target])
    _copy(sides[source], sides[target])
    _copy(nodes.taken[source], nodes.taken[target])


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]
