"""The tactic for items of very different sizes: a beam search that settles the large ones first.

While large items are decided, the LP treats the small ones as a fluid, which is nearly true.
"""

import math
from collections.abc import Iterator

import numpy as np

from aco_ray.solvers.hybrid.knapsack.context import Context
from aco_ray.solvers.hybrid.knapsack.core import Core, core_of
from aco_ray.solvers.hybrid.knapsack.nodes import Nodes, branch, new_nodes, shares_at
from aco_ray.solvers.hybrid.knapsack.pricing import round_off
from aco_ray.solvers.hybrid.knapsack.simplex import solved_tableau

LARGEST_CORE = 1000
MOST_CELLS = 8_000_000  # in all nodes together, of eight bytes each
WIDENING = 3  # from one search to the next, until the nodes fill their cells
TURN_WORK = 20_000_000
ROUND_WORK = 40_000


class Beam:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._rounds = self._widen()

    def take_turn(self) -> float:
        work = 0.0
        while work < TURN_WORK and not self._context.deadline.passed():
            work += next(self._rounds, math.inf)
        return work

    def _widen(self) -> Iterator[float]:
        width = 1
        while True:
            core = self._choose_core()
            rows, items = core.weights.shape
            widest = MOST_CELLS // (2 * (rows + 3) * (rows + items))
            if not (items and widest):
                return
            yield from self._search(core, min(width, widest))
            if width >= widest:
                return
            width *= WIDENING

    def _choose_core(self) -> Core:
        """No better solution goes against a gain that is larger than the gap to the bound."""
        knapsack, pricing, incumbent, *_ = self._context
        stakes = np.abs(pricing.gains)
        (free,) = (stakes < pricing.ceiling - incumbent.profit).nonzero()
        free = free[np.argsort(stakes[free] / knapsack.profits[free], kind="stable")]
        rounded = round_off(knapsack, pricing, pricing.shares) & (pricing.gains > 0)
        return core_of(knapsack, free[:LARGEST_CORE], rounded)

    def _search(self, core: Core, width: int) -> Iterator[float]:
        """Each round branches on the best nodes. It yields its work as it goes."""
        incumbent, deadline = self._context.incumbent, self._context.deadline
        capacities = np.maximum(core.capacities, 1)  # the tableau divides by them
        root = solved_tableau(core.profits, core.weights, capacities, deadline.passed)
        rows, columns = root.cells.shape
        pivot_work = columns * (rows + 20) // 2
        at_once = max(TURN_WORK // (20 * pivot_work), 1)
        nodes, beam = new_nodes(core, root, 2 * width), np.zeros(1, np.int64)
        yield ROUND_WORK + 2 * rows * pivot_work
        while len(beam):
            self._offer(nodes, beam[nodes.floors[beam].argmax()])
            unused = np.ones(2 * width, bool)
            needed = incumbent.profit + 1 - core.fixed_profit - 1e-6
            beam = beam[(nodes.bounds[beam] >= needed) & (nodes.doubts[beam] > 0)]
            # Nodes with one bound mostly differ only in which copy of an item they take.
            _, best_first = np.unique(-nodes.bounds[beam].round(6), return_index=True)
            beam = beam[best_first[:width]]
            unused[beam] = False
            spares = unused.nonzero()[0][: len(beam)]
            for first in range(0, len(beam), at_once):
                part = slice(first, first + at_once)
                yield ROUND_WORK + branch(nodes, beam[part], spares[part]) * pivot_work
            beam = np.append(beam, spares[nodes.bounds[spares] >= 0])

    def _offer(self, nodes: Nodes, slot: int) -> None:
        knapsack, pricing, incumbent, *_ = self._context
        core = nodes.core
        if core.fixed_profit + nodes.floors[slot] > incumbent.profit:
            shares = np.zeros(len(knapsack.items))
            shares[core.fixed], shares[core.items] = 1, shares_at(nodes, slot)
            incumbent.offer(round_off(knapsack, pricing, shares).nonzero()[0])
