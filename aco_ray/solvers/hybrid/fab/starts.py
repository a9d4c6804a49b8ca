"""Where the search of a part begins: a row for each lot, with its slot and its order."""

import numpy as np

from aco_ray.solvers.hybrid.fab.rules import ORDER, OUT, Rules


def as_it_stands(rules: Rules) -> np.ndarray:
    """The plan's lots that have an order, as far as that is valid."""
    return valid_share(rules, rules.own)


def valid_share(rules: Rules, wanted: np.ndarray) -> np.ndarray:
    """Of places with no push-out, those that are allowed, in time and still fit."""
    places = np.column_stack([np.full_like(rules.spare, OUT), rules.spare])
    room, week = (-rules.opening).tolist(), rules.week.tolist()
    for lot in np.flatnonzero(wanted[:, ORDER] >= rules.first_order).tolist():
        (slot, order), wafers = wanted[lot].tolist(), int(rules.wafers[lot])
        allowed = rules.allowed[lot, slot >> 3] >> (slot & 7) & 1
        if allowed and wafers <= room[slot] and week[slot] <= week[order]:
            places[lot] = slot, order
            room[slot] -= wafers
    return places


def with_orders(rules: Rules, slots: np.ndarray) -> np.ndarray:
    """The earliest lots serve the earliest orders, each the one that most of its wafers reach."""
    places = np.column_stack([slots, rules.spare])
    starts, members = rules.orders_of_product
    for product in np.unique(rules.spare):
        orders = members[starts[product] : starts[product + 1]]
        orders = orders[np.argsort(rules.week[orders], kind="stable")]
        (lots,) = ((rules.spare == product) & (slots != OUT)).nonzero()
        lots = lots[np.argsort(rules.week[slots[lots]], kind="stable")]
        middles = np.cumsum(rules.wafers[lots]) - rules.wafers[lots] / 2
        reached = np.searchsorted(np.cumsum(rules.opening[orders]), middles)
        in_time = np.searchsorted(rules.week[orders], rules.week[slots[lots]])
        places[lots, ORDER] = orders[np.maximum(reached, in_time).clip(max=len(orders) - 1)]
    return places
