"""The search space of a fab instance: every placement that rules 1 and 2 allow."""

from typing import NamedTuple

import numpy as np

from aco_ray.problems.fab.moves import find_moves, moves_by_product
from aco_ray.problems.fab.rows import Tables


class Edges(NamedTuple):
    """Equally long int32 arrays, sorted by due week, then order, then lot, then slot.

    Orders, lots and slots are row numbers of their tables.
    """

    order: np.ndarray
    lot: np.ndarray
    slot: np.ndarray
    shift: np.ndarray  # weeks later than planned: below 0 a pull-in, above 0 a push-out
    home: np.ndarray  # the lot's original slot, or -1 if that is not listed

    def solution(self, chosen: np.ndarray) -> np.ndarray:
        """Chosen edges as triples of lot, order and slot, sorted by lot."""
        chosen = chosen[np.argsort(self.lot[chosen])]
        return np.column_stack([self.lot[chosen], self.order[chosen], self.slot[chosen]]).ravel()


def find_edges(fab: Tables) -> Edges:
    moves = find_moves(fab)
    of_product = moves_by_product(fab, moves)
    orders, chosen = [np.empty(0, np.int32)], [np.empty(0, np.int64)]
    for row, order in sorted(enumerate(fab.orders), key=lambda entry: entry[1].week):
        if order.wafers > 0:
            options = of_product[order.product]
            chosen.append(options[moves.week[options] <= order.week])
            orders.append(np.full(len(chosen[-1]), row, np.int32))
    every = np.concatenate(chosen)
    return Edges(np.concatenate(orders), *(values[every] for values in moves[:4]))
