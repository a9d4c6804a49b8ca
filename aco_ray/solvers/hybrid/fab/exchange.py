"""Local search of a schedule by trades and deals, which keep every rule but the capacities.

Moves are drawn at random and accepted as in simulated annealing, at one temperature. What drives
the search is the prices of `market.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco_ray.colony import streams
from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.fab.deal import Hand, new_hand, try_deal
from aco_ray.solvers.hybrid.fab.market import Aim, Market, reprice
from aco_ray.solvers.hybrid.fab.parts import Rules
from aco_ray.solvers.hybrid.fab.plan import ORDER, SLOT, Plan, is_changed, new_plan
from aco_ray.solvers.hybrid.fab.trade import try_trade
from aco_ray.solvers.hybrid.loop import Origin

TRADES_FOR_A_LOT = 5  # tried in one step, and then one deal
ORDER_DEAL_TURN = 4  # so many deals bring one between orders; the others are between slots
LOTS_IN_A_CALL = 10_000  # times steps: a few milliseconds
SETTLING_SHARE = 0.1  # of the steps: the last, in which overfull slots come to cost ever more
UNDERSUPPORT, EXCESS, CHANGED = range(3)


class Outcome(NamedTuple):
    """A valid schedule of a part."""

    rank: tuple[int, int]  # undersupport, changed lots
    places: np.ndarray


class Record(NamedTuple):
    """An `Outcome` that a kernel can write to."""

    rank: np.ndarray
    places: np.ndarray


def exchange(
    rules: Rules,
    places: np.ndarray,
    aim: Aim,
    steps: int,
    origin: Origin,
    hurry: Callable[[], bool],
) -> Outcome:
    """The best valid schedule seen in so many steps from a valid one."""
    plan, hand = new_plan(rules, places), new_hand()
    market = Market(np.ones(len(rules.due)), np.ones(len(rules.week)), streams.new_stream())
    best = Record(np.zeros(2, np.int64), places.copy())
    _begin(rules, plan, market, best, origin)
    at_once = max(LOTS_IN_A_CALL // len(rules.wafers), 1)
    for first in range(0, steps, at_once):
        stretch = first, min(first + at_once, steps), steps
        if hurry() or _search(rules, plan, market, aim, hand, best, stretch):
            break
    undersupport, changed = best.rank.tolist()
    return Outcome((undersupport, changed), best.places)


def judge(rules: Rules, places: np.ndarray) -> Outcome:
    """A valid schedule as it is."""
    return exchange(rules, places, Aim(0.0, 0.0, 0), 0, (0, 0, 0), lambda: True)


@kernel
def _begin(rules: Rules, plan: Plan, market: Market, best: Record, origin: Origin) -> None:
    streams.start(market.stream, *origin)
    best.rank[0], _, best.rank[1] = _totals(rules, plan)


@kernel
def _search(
    rules: Rules,
    plan: Plan,
    market: Market,
    aim: Aim,
    hand: Hand,
    best: Record,
    stretch: tuple[int, int, int],
) -> bool:
    """Take some of the steps, and say whether the aim is met."""
    first, end, steps = stretch
    trades = TRADES_FOR_A_LOT * len(rules.wafers)
    undersupport, excess, changed = _totals(rules, plan)
    for step in range(first, end):
        if best.rank[0] == aim.least and (aim.change == 0 or best.rank[1] == 0):
            return True
        reprice(plan, market, (steps - step) / (SETTLING_SHARE * steps))
        for turn in range(trades + len(rules.wafers)):
            if turn < trades:
                made, rises = try_trade(rules, plan, market, aim, turn + step)
            else:
                axis = ORDER if (turn + step) % ORDER_DEAL_TURN == 0 else SLOT
                made, rises = try_deal(rules, plan, market, aim, hand, np.int64(axis))
            if not made:
                continue
            undersupport += rises[UNDERSUPPORT]
            excess += rises[EXCESS]
            changed += rises[CHANGED]
            if excess == 0 and (undersupport, changed) < (best.rank[0], best.rank[1]):
                best.rank[0], best.rank[1] = undersupport, changed
                for lot in range(len(rules.wafers)):
                    best.places[SLOT, lot] = plan.places[SLOT, lot]
                    best.places[ORDER, lot] = plan.places[ORDER, lot]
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
