"""A deal: a lot crosses to another slot or order, with the best subset of a few others of the two.

Filling slots and orders exactly takes exchanges such as two lots for one. By trades alone, those
lead through schedules that are far worse.
"""

from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd, streams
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

HAND = 7  # lots that one deal may move
WINDOW = 256  # lots among which it looks for them


class Hand(NamedTuple):
    """Work arrays. A flow is the wafers that go the first lot's way, less those that come back."""

    nearby: np.ndarray  # (WINDOW,) lots on either side
    lots: np.ndarray  # (HAND,)
    flows: np.ndarray  # (HAND,)
    subset_flows: np.ndarray  # of the first lot and each subset of the others, as bits
    subset_changes: np.ndarray  # and the rise in changed lots


class Sides(NamedTuple):
    axis: Index  # SLOT or ORDER
    here: Index
    there: Index


def new_hand() -> Hand:
    sizes = WINDOW, HAND, HAND, 2 ** (HAND - 1), 2 ** (HAND - 1)
    return Hand(*(np.zeros(size, np.int64) for size in sizes))


@inlined
def try_deal(
    rules: Rules, plan: Plan, market: Market, aim: Aim, hand: Hand, axis: Index
) -> Verdict:
    lot = np.uint64(rules.draws[np.uint64(streams.below(market.stream, len(rules.draws)))])
    if axis == SLOT:
        there = np.int64(draw(rules.slots_of_lot, lot, market.stream))
        (starts, members), key = rules.lots_of_slot, there
    else:
        there = np.int64(draw(rules.orders_of_product, rules.product[lot], market.stream))
        (starts, members), key = rules.lots_of_product, rules.product[lot]
    sides = Sides(axis, plan.places[axis, lot], there)
    if sides.here == there or not is_allowed(rules, lot, *_across(plan, sides, lot)):
        return REFUSED

    found = _find_nearby(plan, hand, sides, members[starts[key] : starts[key + 1]], market.stream)
    count = _fill(rules, plan, hand, sides, lot, found, market.stream)
    subset, cost, shortfall = _cheapest(rules, plan, market, aim, hand, sides, count)
    if cost > allowance(market.stream):
        return REFUSED

    _cross(rules, plan, hand, sides, subset)
    if axis == ORDER:
        return True, (shortfall, 0, 0)
    valid = True
    for held in range(count + 2):
        slot = rules.home[hand.lots[held]] if held < count else (sides.here, there)[held - count]
        valid &= keeps_rule_4(rules, plan, np.uint64(slot))
    if not valid:
        _cross(rules, plan, hand, sides, subset)
    return valid, (0, shortfall, hand.subset_changes[subset])


@inlined
def _find_nearby(plan: Plan, hand: Hand, sides: Sides, lots: np.ndarray, stream: np.ndarray) -> int:
    first, found = streams.below(stream, max(len(lots) - WINDOW, 0) + 1), 0
    for lot in lots[first : first + WINDOW]:
        side = plan.places[sides.axis, np.uint64(lot)]
        hand.nearby[np.uint64(found)] = lot
        found += (side == sides.here) | (side == sides.there)
    return found


@inlined
def _fill(
    rules: Rules, plan: Plan, hand: Hand, sides: Sides, lot: Index, found: int, stream: np.ndarray
) -> int:
    """Take up lots that may cross: no two with one flow, and none that just undoes the first."""
    hand.lots[0], hand.flows[0] = lot, rules.wafers[lot]
    count, at = 1, streams.below(stream, found)
    for _ in range(found):
        at = at + 1 if at + 1 < found else 0
        other = np.uint64(hand.nearby[np.uint64(at)])
        flow = rules.wafers[other] * (1 if plan.places[sides.axis, other] == sides.here else -1)
        new = (other != lot) & (flow != -rules.wafers[lot])
        for held in range(1, count):
            new &= hand.flows[held] != flow
        hand.lots[count], hand.flows[count] = other, flow
        count += new & is_allowed(rules, other, *_across(plan, sides, other))
        if count == HAND:
            break
    return count


@inlined
def _cheapest(
    rules: Rules, plan: Plan, market: Market, aim: Aim, hand: Hand, sides: Sides, count: int
) -> tuple[int, float, int]:
    """The best subset, its cost, and its rise in undersupport or in excess."""
    flows, changes = hand.subset_flows, hand.subset_changes
    flows[0], changes[0] = hand.flows[0], _change(rules, plan, sides, hand.lots[0])
    for held in range(1, count):
        size, change = 1 << (held - 1), _change(rules, plan, sides, hand.lots[held])
        for subset in range(size):
            flows[size + subset] = flows[subset] + hand.flows[held]
            changes[size + subset] = changes[subset] + change

    # A flow hurts the slot that it enters, but the order that it leaves.
    if sides.axis == SLOT:
        hurt, helped = -plan.room[sides.there], -plan.room[sides.here]
        prices = market.slot_prices[sides.there], market.slot_prices[sides.here]
    else:
        hurt, helped = plan.lack[sides.here], plan.lack[sides.there]
        prices = market.order_prices[sides.here], market.order_prices[sides.there]
    best, least = 0, np.inf
    for subset in range(1 << (count - 1)):
        wafers = prices[0] * rise(hurt, flows[subset]) + prices[1] * rise(helped, -flows[subset])
        cost = aim.wafer * wafers + aim.change * changes[subset]
        best, least = (subset, cost) if cost < least else (best, least)
    return best, least, rise(hurt, flows[best]) + rise(helped, -flows[best])


@inlined
def _cross(rules: Rules, plan: Plan, hand: Hand, sides: Sides, subset: int) -> None:
    """Doing this twice undoes it."""
    chosen = 2 * subset + 1
    while chosen:
        lot = np.uint64(hand.lots[simd.lowest_bit(chosen)])
        place(rules, plan, lot, *_across(plan, sides, lot))
        chosen &= chosen - 1


@inlined
def _change(rules: Rules, plan: Plan, sides: Sides, held: int) -> int:
    lot = np.uint64(held)
    before, after = np.uint64(plan.places[SLOT, lot]), _across(plan, sides, lot)[SLOT]
    return is_changed(rules, lot, after) - is_changed(rules, lot, before)


@inlined
def _across(plan: Plan, sides: Sides, lot: Index) -> tuple[Index, Index]:
    """A lot's slot and order on the other side."""
    slot, order = plan.places[SLOT, lot], plan.places[ORDER, lot]
    if sides.axis == SLOT:
        return np.uint64(sides.here + sides.there - slot), np.uint64(order)
    return np.uint64(slot), np.uint64(sides.here + sides.there - order)
