"""The search space of a fab instance: every placement that rules 1 and 2 allow."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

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
    moves = _moves_by_product(fab)
    blocks = [np.empty((0, len(Edges._fields)), np.int32)]
    for row, order in sorted(enumerate(fab.orders), key=lambda entry: entry[1].week):
        if order.wafers > 0 and order.product in moves:
            options = moves[order.product]
            in_time = options[options[:, 0] <= order.week]
            in_time[:, 0] = row
            blocks.append(in_time)
    return Edges(*np.concatenate(blocks).T.copy())


def _moves_by_product(fab: Tables) -> dict[str, np.ndarray]:
    """Rows of week, lot, slot, shift and home: where each lot could go, whatever its order."""
    slots = {(slot.group, slot.fab, slot.week): row for row, slot in enumerate(fab.capacity)}
    lines = defaultdict(list)
    for row, slot in enumerate(fab.capacity):
        lines[slot.group, slot.fab].append(row)
    routes = defaultdict(list)
    for route in fab.products:
        routes[route.product].append(route)

    moves: defaultdict[str, list[tuple[int, ...]]] = defaultdict(list)
    for lot_row, lot in enumerate(fab.lots):
        home = slots.get((fab.routes[lot.product, lot.fab].group, lot.fab, lot.week), -1)
        options = []
        for route in routes[lot.product]:
            # Nothing can be pulled into a slot that is not listed, so nothing is pushed out of it.
            latest = route.push_out if home >= 0 else 0
            for row in lines[route.group, route.fab]:
                slot = fab.capacity[row]
                shift = slot.week - lot.week
                if -route.pull_in <= shift <= latest and 0 < lot.wafers <= slot.wafers:
                    options.append((slot.week, lot_row, row, shift, home))
        moves[lot.product] += sorted(options, key=lambda option: option[2])
    return {product: np.array(rows, np.int32) for product, rows in moves.items() if rows}
