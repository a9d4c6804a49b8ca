"""Dealing a hand: a few *cards*, each a lot with a new slot and order.

The first card relieves an account. Each further one answers an earlier card, by taking a lot from
where that one arrives or by bringing one to where it leaves. Filling slots and orders exactly takes
such exchanges as two lots for one. One lot at a time, they lead through far worse schedules.
"""

from typing import NamedTuple

import numpy as np

from aco_ray.colony.streams import below
from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.fab.plan import NONE, Plan, next_member
from aco_ray.solvers.hybrid.fab.rules import (
    MOVE,
    MOVED,
    ORDER,
    OUT,
    REASSIGNED,
    REASSIGNMENT,
    SLOT,
    Lists,
    Rules,
    may_enter,
    signed,
    unsigned,
)

HAND = 7
ANY = NONE
TRIES = 16  # to draw a card, for a whole hand
REDRAWS = 8  # to find a lot, for one card


class Hand(NamedTuple):
    lots: np.ndarray  # (HAND,)
    old: np.ndarray  # (HAND, 2) slot and order
    new: np.ndarray  # (HAND, 2)
    stream: np.ndarray


def new_hand(stream: np.ndarray) -> Hand:
    old, new = np.zeros((2, HAND, 2), np.uint32)
    return Hand(np.zeros(HAND, np.uint32), old, new, stream)


@inlined
def deal(rules: Rules, plan: Plan, hand: Hand, focus: int) -> int:
    """Start from an account, or from ANY lot. Returns the number of cards."""
    count = 0
    for _ in range(TRIES):
        card = NONE
        if count == 0:
            lot, axis, source, target = _lead(rules, plan, hand, focus)
        else:
            card, lot = below(hand.stream, count), ANY
            axis, source, target = _answer(rules, hand, card)
        if lot == ANY:
            lot = _some_lot(rules, plan, hand, axis, source, target)
        if lot == NONE:
            continue
        lot = unsigned(lot)
        if target == ANY:
            target = _some_target(rules, plan, hand, count, lot, axis)
        slot, order = _completed(rules, plan, hand, card, lot, axis, target)
        if slot != NONE and _take_up(rules, plan, hand, count, lot, slot, order):
            count += 1
            if count == HAND:
                break
    return count


@inlined
def _lead(rules: Rules, plan: Plan, hand: Hand, focus: int) -> tuple[int, int, int, int]:
    """A lot, an axis, and the accounts that the lot leaves and enters. Those may be ANY."""
    if focus == MOVED and plan.excess[MOVED]:
        return next_member(plan, MOVE, MOVED), SLOT, ANY, ANY
    if focus == REASSIGNED and plan.excess[REASSIGNED]:
        return next_member(plan, REASSIGNMENT, REASSIGNED), ORDER, ANY, ANY
    if focus < rules.first_slot:
        return below(hand.stream, len(rules.wafers)), below(hand.stream, 2), ANY, ANY
    return (ANY, SLOT, focus, ANY) if focus < rules.first_order else (ANY, ORDER, ANY, focus)


@inlined
def _answer(rules: Rules, hand: Hand, card: int) -> tuple[int, int, int]:
    """The way back along one axis of a card. Now and then one end is left open, to make a chain."""
    axis = below(hand.stream, 2)
    axis ^= hand.old[card, axis] == hand.new[card, axis]
    source, target = signed(hand.new[card, axis]), signed(hand.old[card, axis])
    if _chance(hand, 8):
        if source >= rules.first_slot and (target < rules.first_slot or _chance(hand, 50)):
            return axis, source, ANY
        return axis, ANY, target
    return axis, source, target


@inlined
def _some_lot(rules: Rules, plan: Plan, hand: Hand, axis: int, source: int, target: int) -> int:
    """One in `source`, or for `target`. Those of the commonest size mostly swap to no effect."""
    if source == ANY and axis == ORDER and not (rules.counts_reassignments and _chance(hand, 30)):
        source = rules.product[target]
        if not _chance(hand, 65):
            source = _draw(rules.orders_of_product, source, hand)
    lot, choosy = NONE, 2 * _chance(hand, 80)
    for _ in range(REDRAWS):
        if source != ANY and source != OUT:
            lot = next_member(plan, axis, source)
        else:
            lot = _draw(rules.owners, target, hand)
        if lot == NONE:
            break
        if plan.accounts[unsigned(lot), axis] != target:
            if choosy == 0 or rules.wafers[unsigned(lot)] != rules.common_size:
                break
            choosy -= 1
    return lot


@inlined
def _some_target(rules: Rules, plan: Plan, hand: Hand, count: int, lot: int, axis: int) -> int:
    """The lot's own account, one that a card leaves, none, or any."""
    own = signed(rules.own[lot, axis])
    is_owned = axis == SLOT or rules.counts_reassignments
    if is_owned and own != plan.accounts[lot, axis] and _chance(hand, 35):
        return own
    if count and _chance(hand, 40):
        return signed(hand.old[below(hand.stream, count), axis])
    if _chance(hand, 33):
        return OUT
    return _any_account(rules, hand, lot, axis)


@inlined
def _completed(
    rules: Rules, plan: Plan, hand: Hand, card: int, lot: int, axis: int, target: int
) -> tuple[int, int]:
    """A slot and an order, one of them `target`, that keep rules 1 and 2; or else NONE.

    On the other axis it tries what the card leaves, what the lot has, its own, and then any.
    """
    if target < rules.first_slot:
        return OUT, signed(rules.spare[lot])
    if not _suits(rules, lot, axis, target):
        return NONE, NONE
    other_axis = 1 - axis
    answers = card != NONE and hand.old[card, other_axis] != hand.new[card, other_axis]
    for choice in range(0 if answers and _chance(hand, 90) else 1, 5):
        if choice == 0:
            other = signed(hand.old[card, other_axis])
        elif choice == 1:
            other = signed(plan.accounts[lot, other_axis])
        elif choice == 2 and _chance(hand, 65):
            other = signed(rules.own[lot, other_axis])
        else:
            other = _any_account(rules, hand, lot, other_axis)
        slot, order = (target, other) if axis == SLOT else (other, target)
        in_time = rules.week[unsigned(slot)] <= rules.week[unsigned(order)]
        if other >= rules.first_slot and in_time and _suits(rules, lot, other_axis, other):
            return slot, order
    return NONE, NONE


@inlined
def _take_up(
    rules: Rules, plan: Plan, hand: Hand, count: int, lot: int, slot: int, order: int
) -> bool:
    """Add a card, unless it changes nothing or does the same as another."""
    old_slot, old_order = plan.accounts[lot, SLOT], plan.accounts[lot, ORDER]
    is_new = (slot != old_slot) | (order != old_order)
    for card in range(count):
        same = rules.wafers[hand.lots[card]] == rules.wafers[lot]
        for axis, old, new in ((SLOT, old_slot, slot), (ORDER, old_order, order)):
            stay = (hand.old[card, axis] == hand.new[card, axis]) & (old == new)
            same &= stay | ((hand.old[card, axis] == old) & (hand.new[card, axis] == new))
        is_new &= (hand.lots[card] != lot) & (not same)
    hand.lots[count] = lot
    hand.old[count, SLOT], hand.old[count, ORDER] = old_slot, old_order
    hand.new[count, SLOT], hand.new[count, ORDER] = slot, order
    return is_new


@inlined
def _suits(rules: Rules, lot: int, axis: int, account: int) -> bool:
    if axis == SLOT:
        return may_enter(rules, lot, account)
    return rules.product[unsigned(account)] == rules.spare[lot]


@inlined
def _any_account(rules: Rules, hand: Hand, lot: int, axis: int) -> int:
    if axis == SLOT:
        return _draw(rules.slots_of_lot, lot, hand)
    return _draw(rules.orders_of_product, rules.spare[lot], hand)


@inlined
def _draw(lists: Lists, key: int, hand: Hand) -> int:
    first, end = signed(lists.starts[unsigned(key)]), signed(lists.starts[unsigned(key + 1)])
    if first == end:
        return NONE
    return signed(lists.members[unsigned(first + below(hand.stream, end - first))])


@inlined
def _chance(hand: Hand, percent: int) -> bool:
    return below(hand.stream, 100) < percent
