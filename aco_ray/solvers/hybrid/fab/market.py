"""What playing some cards of a hand costs. Accounts in excess have prices that keep rising."""

from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.simd import WIDTH, load, maximum, splat, store, where
from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.fab.deal import HAND, Hand
from aco_ray.solvers.hybrid.fab.plan import NONE, Plan, is_limited
from aco_ray.solvers.hybrid.fab.rules import (
    AXES,
    ORDER,
    SLOT,
    Rules,
    account_on,
    unsigned,
    weight_on,
)

SUBSETS = 2 ** (HAND - 1)  # each has the first card, and the others as its bits
_MOST_TOUCHED = 2 * AXES * HAND
_PLAYED = simd.aligned(
    ((2 * np.arange(SUBSETS) + 1) >> np.arange(HAND)[:, None] & 1).ravel(), np.float32
)


class Market(NamedTuple):
    """An account whose excess is x above its grace costs price * (fine + rate * x).

    A cost of 1 more is accepted half as often.
    """

    prices: np.ndarray  # (accounts,)
    fines: np.ndarray  # (accounts,)
    rates: np.ndarray  # (accounts,)
    tolls: np.ndarray  # (accounts,) for each unit of excess, whatever the grace
    grace: np.ndarray  # (accounts,)
    in_excess: np.ndarray  # accounts
    rows: np.ndarray  # (accounts,) work arrays from here on: its place in the next two, or NONE
    touched: np.ndarray  # accounts
    changes: np.ndarray  # for each touched account and each subset, the rise in excess
    costs: np.ndarray  # (SUBSETS,)
    played: np.ndarray  # for each card and each subset, 1 or 0


def new_market(accounts: int) -> Market:
    return Market(
        prices=np.ones(accounts, np.float32),
        fines=np.zeros(accounts, np.float32),
        rates=np.zeros(accounts, np.float32),
        tolls=np.zeros(accounts, np.float32),
        grace=np.zeros(accounts, np.int64),
        in_excess=np.zeros(accounts, np.uint32),
        rows=np.full(accounts, NONE),
        touched=np.zeros(_MOST_TOUCHED, np.uint32),
        changes=simd.zeros(_MOST_TOUCHED * SUBSETS, np.float32),
        costs=simd.zeros(SUBSETS, np.float32),
        played=_PLAYED,
    )


@inlined
def cheapest(rules: Rules, plan: Plan, market: Market, hand: Hand, count: int) -> tuple[int, float]:
    """The cards to play, as bits, and what that costs."""
    touched = _sum_changes(rules, plan, market, hand, count)
    for at in range(0, SUBSETS, WIDTH):
        store(market.costs, at, splat(np.float32(0)))
    for row in range(touched):
        account = market.touched[row]
        market.rows[account] = NONE
        over = np.float32(plan.excess[account] - market.grace[account])
        price = market.prices[account]
        fine, rate = price * market.fines[account], price * market.rates[account]
        now = fine + rate * over if over > 0 else np.float32(0)
        for at in range(0, SUBSETS, WIDTH):
            change = load(market.changes, row * SUBSETS + at)
            cost = where(change + over > 0, (change + over) * rate + fine, 0) - now
            store(market.costs, at, load(market.costs, at) + cost + change * market.tolls[account])

    gains = 0 - load(market.costs, 0)
    for at in range(WIDTH, SUBSETS, WIDTH):
        gains = maximum(gains, 0 - load(market.costs, at))
    least, best = -simd.greatest(gains), 0
    for at in range(0, SUBSETS, WIDTH):
        best |= simd.bits(load(market.costs, at) <= least) << at
    return 2 * simd.lowest_bit(best) + 1, least


@inlined
def _sum_changes(rules: Rules, plan: Plan, market: Market, hand: Hand, count: int) -> int:
    touched = 0
    for card in range(count):
        lot = hand.lots[card]
        for axis in range(AXES):
            old = plan.accounts[lot, axis]
            new = unsigned(
                account_on(rules, lot, axis, hand.new[card, SLOT], hand.new[card, ORDER])
            )
            if old == new:
                continue
            weight = np.float32(weight_on(rules, lot, axis))
            for account, rise in ((old, -weight), (new, weight)):
                if not is_limited(rules, account):
                    continue
                if market.rows[account] == NONE:
                    market.rows[account], market.touched[touched] = touched, account
                    for at in range(0, SUBSETS, WIDTH):
                        store(market.changes, touched * SUBSETS + at, splat(np.float32(0)))
                    touched += 1
                row = market.rows[account] * SUBSETS
                for at in range(0, SUBSETS, WIDTH):
                    played = load(market.played, card * SUBSETS + at)
                    store(market.changes, row + at, load(market.changes, row + at) + played * rise)
    return touched
