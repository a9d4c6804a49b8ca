"""A trade: one lot moves, or two lots exchange slots, orders or both."""

import numpy as np

from aco_ray.colony import streams
from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.fab.market import REFUSED, Aim, Market, Verdict, allowance, draw, rise
from aco_ray.solvers.hybrid.fab.parts import Rules
from aco_ray.solvers.hybrid.fab.plan import (
    ORDER,
    SLOT,
    Index,
    Plan,
    is_allowed,
    is_changed,
    keeps_rule_4,
    place,
)


@inlined
def try_trade(rules: Rules, plan: Plan, market: Market, aim: Aim, turn: int) -> Verdict:
    lot = np.uint64(rules.draws[np.uint64(streams.below(market.stream, len(rules.draws)))])
    slot, order = np.uint64(plan.places[SLOT, lot]), np.uint64(plan.places[ORDER, lot])
    partner, new_slot, new_order = _propose(rules, plan, market.stream, turn, lot, slot, order)
    # A partner gets whatever the lot gives up, so wafers flow between two slots and two orders.
    paired = partner != lot
    partner_slot = slot if new_slot != slot else np.uint64(plan.places[SLOT, partner])
    partner_order = order if new_order != order else np.uint64(plan.places[ORDER, partner])
    allowed = is_allowed(rules, lot, new_slot, new_order)
    if not (allowed & (is_allowed(rules, partner, partner_slot, partner_order) | (not paired))):
        return REFUSED

    wafers = rules.wafers[lot] - paired * rules.wafers[partner]
    support, load = wafers * (new_order != order), wafers * (new_slot != slot)
    lacks = rise(plan.lack[order], support), rise(plan.lack[new_order], -support)
    excesses = rise(-plan.room[slot], -load), rise(-plan.room[new_slot], load)
    changed = is_changed(rules, lot, new_slot) - is_changed(rules, lot, slot)
    changed += paired * (is_changed(rules, partner, slot) - is_changed(rules, partner, new_slot))
    cost = market.order_prices[order] * lacks[0] + market.order_prices[new_order] * lacks[1]
    cost += market.slot_prices[slot] * excesses[0] + market.slot_prices[new_slot] * excesses[1]
    if aim.wafer * cost + aim.change * changed > allowance(market.stream):
        return REFUSED

    partner_place = plan.places[SLOT, partner], plan.places[ORDER, partner]
    place(rules, plan, partner, partner_slot, partner_order)
    place(rules, plan, lot, new_slot, new_order)
    if new_slot != slot:
        homes = np.uint64(rules.home[lot]), np.uint64(rules.home[partner])
        for touched in (slot, new_slot, homes[0], homes[1]):
            if not keeps_rule_4(rules, plan, touched):
                place(rules, plan, partner, *partner_place)
                place(rules, plan, lot, slot, order)
                return REFUSED
    return True, (lacks[0] + lacks[1], excesses[0] + excesses[1], changed)


@inlined
def _propose(
    rules: Rules, plan: Plan, stream: np.ndarray, turn: int, lot: Index, slot: Index, order: Index
) -> tuple[Index, Index, Index]:
    """A partner, or else the lot itself; and the lot's new slot and order.

    The kinds of move take turns, which a processor predicts better than chance.
    """
    kind, product = turn % 8, rules.product[lot]
    left_out = np.uint64(len(rules.week) - 1), np.uint64(len(rules.due) - 1)
    if slot == left_out[SLOT] or kind == 0:
        new_slot = draw(rules.slots_of_lot, lot, stream)
        new_order = draw(rules.orders_of_product, product, stream)
        alone = 0 if slot == left_out[SLOT] else turn // 8 % 4
        if alone == 3:
            return lot, left_out[SLOT], left_out[ORDER]
        return lot, slot if alone == 1 else new_slot, order if alone == 2 else new_order

    if kind < 3:
        partner = draw(rules.draws_of_product, product, stream)
        return partner, slot, np.uint64(plan.places[ORDER, partner])

    partner = draw(rules.draws_of_slot, slot, stream)
    new_slot = np.uint64(plan.places[SLOT, partner])
    trade_orders = (rules.product[partner] == product) & ((kind < 6) | (new_slot == left_out[SLOT]))
    return partner, new_slot, np.uint64(plan.places[ORDER, partner]) if trade_orders else order
