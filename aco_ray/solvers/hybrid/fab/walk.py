"""Local search of a part: deal a hand, and play its cheapest cards if they are cheap enough.

A walk may overfill slots and leave orders short, at a price that rises for as long as they stay so.
To save a move, it allows one move fewer than the best schedule has, and prices further moves in the
same way. Only valid schedules are kept.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd, streams
from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.fab.deal import ANY, Hand, deal, new_hand
from aco_ray.solvers.hybrid.fab.market import Market, cheapest, new_market
from aco_ray.solvers.hybrid.fab.plan import Plan, is_limited, keeps_rule_4, new_plan, place
from aco_ray.solvers.hybrid.fab.rules import (
    MOVE,
    MOVED,
    ORDER,
    REASSIGNED,
    REASSIGNMENT,
    SLOT,
    Rules,
    signed,
)

HANDS_IN_A_CALL = 5_000  # a few milliseconds
HANDS_FOR_AN_ACCOUNT = 3  # that is in excess, between two changes of the prices
FOCUS_PERCENT = 80  # of the hands start from such an account
SETTLING_CALLS = 10  # at the end of a walk, to empty what is still overfull
FINE, RISE = 2.5, 0.07  # for a slot or an order in excess, and of its price
OVERDRAFT, OVERDRAFT_RISE = 5.0, 0.04  # for each move or reassignment beyond the goal's
STRICT = 1e4
NO_LIMIT = 2**40


class Terms(NamedTuple):
    """What a walk pays, before prices. See `Market`."""

    wafers: float  # for a mean lot's wafers that an order lacks or a slot has too many
    move: float  # for each moved lot
    reassignment: float  # for each lot that changes order
    decay: float  # of prices, at each change


class Goal(NamedTuple):
    """Beat the best schedule on one axis, and match it on the axes before that."""

    axis: int  # ORDER, MOVE or REASSIGNMENT
    bound: int


class Best(NamedTuple):
    """The best valid schedule of a part."""

    rank: np.ndarray  # (AXES,) as `Plan.shortfall`, so the first is 0
    places: np.ndarray


def walk(
    rules: Rules,
    start: np.ndarray,
    best: Best,
    goal: Goal,
    terms: Terms,
    hands: int,
    origin: tuple[int, int, int],
    hurry: Callable[[], bool],
) -> None:
    """Set out from a schedule that may overfill slots, and write any better valid one to `best`."""
    plan, hand = new_plan(rules, start), new_hand(streams.new_stream())
    market = new_market(len(rules.opening))
    market.fines[rules.first_slot :] = FINE
    market.rates[rules.first_slot :] = terms.wafers / rules.wafers.mean()
    market.rates[[MOVED, REASSIGNED]] = OVERDRAFT
    market.tolls[[MOVED, REASSIGNED]] = terms.move, terms.reassignment
    _start(hand.stream, origin)
    search = partial(_search, rules, plan, market, hand, best, goal, terms)
    while hands > 0 and best.rank[goal.axis] > goal.bound and not hurry():
        hands -= search(min(hands, HANDS_IN_A_CALL))
    market.rates[rules.first_slot : rules.first_order] *= STRICT
    for _ in range(SETTLING_CALLS):
        if plan.shortfall[SLOT] and best.rank[goal.axis] > goal.bound:
            search(HANDS_IN_A_CALL // 5)


@kernel
def _start(stream: np.ndarray, origin: tuple[int, int, int]) -> None:
    streams.start(stream, *origin)


@kernel
def _search(
    rules: Rules,
    plan: Plan,
    market: Market,
    hand: Hand,
    best: Best,
    goal: Goal,
    terms: Terms,
    hands: int,
) -> int:
    """Deal about so many hands, or fewer if the bound is met. Returns how many."""
    dealt = 0
    while dealt < hands and best.rank[goal.axis] > goal.bound:
        count = _reprice(rules, plan, market, best, goal, terms)
        # Repricing visits every account, so with many of them it must be rare.
        turns = HANDS_FOR_AN_ACCOUNT * (count + 1) + len(market.prices) // 32
        dealt += turns
        for _ in range(turns):
            focus = ANY
            if count and streams.below(hand.stream, 100) < FOCUS_PERCENT:
                focus = signed(market.in_excess[streams.below(hand.stream, count)])
            cards = deal(rules, plan, hand, focus)
            if cards == 0:
                continue
            played, cost = cheapest(rules, plan, market, hand, cards)
            if cost <= _allowance(hand.stream) and _play(rules, plan, hand, played):
                _keep_if_best(plan, best)
    return dealt


@inlined
def _reprice(rules: Rules, plan: Plan, market: Market, best: Best, goal: Goal, terms: Terms) -> int:
    """Raise the prices of what stands between the plan and the goal. List and count those."""
    for axis, account in ((MOVE, MOVED), (REASSIGNMENT, REASSIGNED)):
        allowed = best.rank[axis] - (goal.axis == axis)
        market.grace[account] = NO_LIMIT if goal.axis < axis else allowed
    is_short = plan.shortfall[ORDER] > best.rank[ORDER] - (goal.axis == ORDER)
    count = 0
    for account in range(len(market.prices)):
        is_over = is_limited(rules, account) & (plan.excess[account] > market.grace[account])
        is_over &= is_short | (account < rules.first_order)
        rise = RISE if account >= rules.first_slot else OVERDRAFT_RISE
        market.prices[account] = 1 + (market.prices[account] - 1) * terms.decay + rise * is_over
        market.in_excess[count] = account
        count += is_over
    return count


@inlined
def _play(rules: Rules, plan: Plan, hand: Hand, played: int) -> bool:
    """Play the cards, and take them back if that breaks rule 4."""
    for undoing in range(2):
        places, cards = hand.old if undoing else hand.new, played
        while cards:
            card = simd.lowest_bit(cards)
            place(rules, plan, hand.lots[card], places[card, SLOT], places[card, ORDER])
            cards &= cards - 1
        if not undoing and _keeps_rule_4(rules, plan, hand, played):
            return True
    return False


@inlined
def _keeps_rule_4(rules: Rules, plan: Plan, hand: Hand, cards: int) -> bool:
    while cards:
        card = simd.lowest_bit(cards)
        cards &= cards - 1
        if hand.old[card, SLOT] != hand.new[card, SLOT]:
            for slot in (hand.old[card, SLOT], rules.own[hand.lots[card], SLOT]):
                if not keeps_rule_4(rules, plan, slot):
                    return False
    return True


@inlined
def _keep_if_best(plan: Plan, best: Best) -> None:
    now, rank = plan.shortfall, best.rank
    if (now[0], now[1], now[2], now[3]) < (rank[0], rank[1], rank[2], rank[3]):
        for axis in range(len(rank)):
            rank[axis] = now[axis]
        for lot in range(len(best.places)):
            best.places[lot, SLOT] = plan.accounts[lot, SLOT]
            best.places[lot, ORDER] = plan.accounts[lot, ORDER]


@inlined
def _allowance(stream: np.ndarray) -> float:
    """Exceeds k with the chance 2^-k. It needs no logarithm, which machines round differently."""
    bits = streams.below(stream, 2**32)
    return simd.lowest_bit(bits | 2**24) + (bits >> 24) / 256
