"""Local search of a schedule: move one lot, or let two lots trade slots, orders or both.

Moves are drawn at random and accepted as in simulated annealing, at one temperature. What drives
the search is prices: those of short orders and overfull slots rise, and all others fall back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd, streams
from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.fab.parts import BARRED, Lists, Rules
from aco_ray.solvers.hybrid.fab.plan import (
    ORDER,
    SLOT,
    Plan,
    is_changed,
    keeps_rule_4,
    new_plan,
    place,
)
from aco_ray.solvers.hybrid.loop import Origin

TRIES_FOR_A_LOT = 8  # in one step
TRIES_IN_A_CALL = 100_000  # a few milliseconds
PRICE_RISE, PRICE_DECAY = 0.25, 0.99  # in one step
SETTLING_SHARE = 0.1  # of the steps: the last, in which overfull slots come to cost ever more
UNDERSUPPORT, EXCESS, CHANGED = range(3)


class Aim(NamedTuple):
    """What a search pays for. A move that costs 1 more is accepted half as often."""

    wafer: float  # lacking from an order or over a capacity, before prices
    change: float  # a changed lot; if 0, the search ends on reaching `least`
    least: int  # a bound on undersupport
    rise: float = PRICE_RISE
    decay: float = PRICE_DECAY


class Outcome(NamedTuple):
    """A valid schedule of a part."""

    rank: tuple[int, int]  # undersupport, changed lots
    places: np.ndarray


class Market(NamedTuple):
    """A search's prices, its random stream, and the best valid schedule that it has seen."""

    order_prices: np.ndarray
    slot_prices: np.ndarray
    stream: np.ndarray
    best_rank: np.ndarray
    best_places: np.ndarray


def exchange(
    rules: Rules,
    places: np.ndarray,
    aim: Aim,
    steps: int,
    origin: Origin,
    hurry: Callable[[], bool],
) -> Outcome:
    """The best valid schedule seen in so many steps from a valid one."""
    plan = new_plan(rules, places)
    prices = np.ones(len(rules.due)), np.ones(len(rules.week))
    market = Market(*prices, streams.new_stream(), np.zeros(2, np.int64), places.copy())
    _begin(rules, plan, market, origin)
    at_once = max(TRIES_IN_A_CALL // (TRIES_FOR_A_LOT * len(rules.wafers)), 1)
    for first in range(0, steps, at_once):
        if hurry() or _search(rules, plan, market, aim, first, min(first + at_once, steps), steps):
            break
    undersupport, changed = market.best_rank.tolist()
    return Outcome((undersupport, changed), market.best_places)


def judge(rules: Rules, places: np.ndarray) -> Outcome:
    """A valid schedule as it is."""
    return exchange(rules, places, Aim(0.0, 0.0, 0), 0, (0, 0, 0), lambda: True)


@kernel
def _begin(rules: Rules, plan: Plan, market: Market, origin: Origin) -> None:
    streams.start(market.stream, *origin)
    market.best_rank[0], _, market.best_rank[1] = _totals(rules, plan)


@kernel
def _search(
    rules: Rules, plan: Plan, market: Market, aim: Aim, first: int, end: int, steps: int
) -> bool:
    """Take the steps from `first` to `end`, and say whether the aim is met."""
    undersupport, excess, changed = _totals(rules, plan)
    for step in range(first, end):
        if market.best_rank[0] == aim.least and (aim.change == 0 or market.best_rank[1] == 0):
            return True
        _reprice(plan, market, aim, (steps - step) / (SETTLING_SHARE * steps))
        for turn in range(TRIES_FOR_A_LOT * len(rules.wafers)):
            made, rises = _try_move(rules, plan, market, aim, turn)
            if not made:
                continue
            undersupport += rises[UNDERSUPPORT]
            excess += rises[EXCESS]
            changed += rises[CHANGED]
            if excess == 0 and (undersupport, changed) < (market.best_rank[0], market.best_rank[1]):
                market.best_rank[0], market.best_rank[1] = undersupport, changed
                for lot in range(len(rules.wafers)):
                    market.best_places[SLOT, lot] = plan.places[SLOT, lot]
                    market.best_places[ORDER, lot] = plan.places[ORDER, lot]
    return False


@inlined
def _totals(rules: Rules, plan: Plan) -> tuple[int, int, int]:
    undersupport = excess = changed = 0
    for lack in plan.lack:
        undersupport += max(lack, 0)
    for room in plan.room:
        excess += max(-room, 0)
    for lot in range(len(rules.wafers)):
        changed += is_changed(rules, lot, plan.places[SLOT, lot])
    return undersupport, excess, changed


@inlined
def _reprice(plan: Plan, market: Market, aim: Aim, time_left: float) -> None:
    """`time_left` falls from 1 to 0 while the search settles on a valid schedule."""
    orders, slots = market.order_prices, market.slot_prices
    for order in range(len(orders)):
        orders[order] = 1 + (orders[order] - 1) * aim.decay + aim.rise * (plan.lack[order] > 0)
        if time_left < 1:
            orders[order] = 1
    for slot in range(len(slots)):
        slots[slot] = 1 + (slots[slot] - 1) * aim.decay + aim.rise * (plan.room[slot] < 0)
        if time_left < 1:
            slots[slot] = 1 / (time_left * time_left * time_left)


@inlined
def _try_move(
    rules: Rules, plan: Plan, market: Market, aim: Aim, turn: int
) -> tuple[bool, tuple[int, int, int]]:
    """Whether a random move was made, and the rise in each total."""
    lot = np.uint64(rules.draws[np.uint64(streams.below(market.stream, len(rules.draws)))])
    slot, order = np.uint64(plan.places[SLOT, lot]), np.uint64(plan.places[ORDER, lot])
    partner, new_slot, new_order = _propose(rules, plan, market.stream, turn, lot, slot, order)
    # A partner gets whatever the lot gives up, so wafers flow between two slots and two orders.
    paired = partner != lot
    partner_slot = slot if new_slot != slot else np.uint64(plan.places[SLOT, partner])
    partner_order = order if new_order != order else np.uint64(plan.places[ORDER, partner])
    allowed = _allowed(rules, lot, new_slot, new_order)
    if not (allowed & (_allowed(rules, partner, partner_slot, partner_order) | (not paired))):
        return False, (0, 0, 0)

    wafers = rules.wafers[lot] - paired * rules.wafers[partner]
    support, load = wafers * (new_order != order), wafers * (new_slot != slot)
    lacks = _rise(plan.lack[order], support), _rise(plan.lack[new_order], -support)
    excesses = _rise(-plan.room[slot], -load), _rise(-plan.room[new_slot], load)
    changed = is_changed(rules, lot, new_slot) - is_changed(rules, lot, slot)
    changed += paired * (is_changed(rules, partner, slot) - is_changed(rules, partner, new_slot))
    cost = market.order_prices[order] * lacks[0] + market.order_prices[new_order] * lacks[1]
    cost += market.slot_prices[slot] * excesses[0] + market.slot_prices[new_slot] * excesses[1]
    if aim.wafer * cost + aim.change * changed > _allowance(market.stream):
        return False, (0, 0, 0)

    partner_place = plan.places[SLOT, partner], plan.places[ORDER, partner]
    place(rules, plan, partner, partner_slot, partner_order)
    place(rules, plan, lot, new_slot, new_order)
    if new_slot != slot:
        homes = np.uint64(rules.home[lot]), np.uint64(rules.home[partner])
        for touched in (slot, new_slot, homes[0], homes[1]):
            if not keeps_rule_4(rules, plan, touched):
                place(rules, plan, partner, *partner_place)
                place(rules, plan, lot, slot, order)
                return False, (0, 0, 0)
    return True, (lacks[0] + lacks[1], excesses[0] + excesses[1], changed)


@inlined
def _propose(
    rules: Rules, plan: Plan, stream: np.ndarray, turn: int, lot: int, slot: int, order: int
) -> tuple[int, int, int]:
    """A partner, or else the lot itself; and the lot's new slot and order.

    The kinds of move take turns, which a processor predicts better than chance.
    """
    kind, product = turn % 8, rules.product[lot]
    left_out = np.uint64(len(rules.week) - 1), np.uint64(len(rules.due) - 1)
    if slot == left_out[SLOT] or kind == 0:
        new_slot = _any(rules.slots_of_lot, lot, stream)
        new_order = _any(rules.orders_of_product, product, stream)
        alone = 0 if slot == left_out[SLOT] else turn // 8 % 4
        if alone == 3:
            return lot, left_out[SLOT], left_out[ORDER]
        return lot, slot if alone == 1 else new_slot, order if alone == 2 else new_order

    if kind < 3:
        partner = _any(rules.draws_of_product, product, stream)
        return partner, slot, np.uint64(plan.places[ORDER, partner])

    partner = _any(rules.draws_of_slot, slot, stream)
    new_slot = np.uint64(plan.places[SLOT, partner])
    trade_orders = (rules.product[partner] == product) & ((kind < 6) | (new_slot == left_out[SLOT]))
    return partner, new_slot, np.uint64(plan.places[ORDER, partner]) if trade_orders else order


@inlined
def _any(lists: Lists, key: int, stream: np.ndarray) -> np.uint64:
    first, end = lists.starts[np.uint64(key)], lists.starts[np.uint64(key) + np.uint64(1)]
    return np.uint64(lists.members[np.uint64(first + streams.below(stream, end - first))])


@inlined
def _allowed(rules: Rules, lot: int, slot: int, order: int) -> bool:
    """Rules 1 and 2. A lot is left out of both slots and orders, or of neither."""
    whole = (slot == np.uint64(len(rules.week) - 1)) == (order == np.uint64(len(rules.due) - 1))
    return whole & (rules.moves[lot, slot] != BARRED) & (rules.week[slot] <= rules.due[order])


@inlined
def _rise(shortfall: int, change: int) -> int:
    return max(shortfall + change, 0) - max(shortfall, 0)


@inlined
def _allowance(stream: np.ndarray) -> float:
    """Exceeds k with the chance 2^-k. It needs no logarithm, which machines round differently."""
    bits = streams.below(stream, 2**32)
    return simd.lowest_bit(bits | 2**24) + (bits >> 24) / 256
