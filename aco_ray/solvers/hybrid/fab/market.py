"""What a move costs. Prices of short orders and overfull slots rise, and all others fall back."""

from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd, streams
from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.fab.parts import Lists
from aco_ray.solvers.hybrid.fab.plan import Index, Plan

PRICE_RISE, PRICE_DECAY = 0.25, 0.99  # in one step

# Whether a move was made, and the rise in undersupport, in excess and in changed lots.
Verdict = tuple[bool, tuple[int, int, int]]
REFUSED = False, (0, 0, 0)


class Aim(NamedTuple):
    """What a search pays for. A move that costs 1 more is accepted half as often."""

    wafer: float  # lacking from an order or over a capacity, before prices
    change: float  # a changed lot; if 0, the search ends on reaching `least`
    least: int  # a bound on undersupport


class Market(NamedTuple):
    order_prices: np.ndarray
    slot_prices: np.ndarray
    stream: np.ndarray


@inlined
def reprice(plan: Plan, market: Market, time_left: float) -> None:
    """`time_left` falls from 1 to 0 while the search settles on a valid schedule."""
    orders, slots = market.order_prices, market.slot_prices
    for order in range(len(orders)):
        orders[order] = 1 + (orders[order] - 1) * PRICE_DECAY + PRICE_RISE * (plan.lack[order] > 0)
        if time_left < 1:
            orders[order] = 1
    for slot in range(len(slots)):
        slots[slot] = 1 + (slots[slot] - 1) * PRICE_DECAY + PRICE_RISE * (plan.room[slot] < 0)
        if time_left < 1:
            slots[slot] = 1 / (time_left * time_left * time_left)


@inlined
def rise(shortfall: int, change: int) -> int:
    return max(shortfall + change, 0) - max(shortfall, 0)


@inlined
def allowance(stream: np.ndarray) -> float:
    """Exceeds k with the chance 2^-k. It needs no logarithm, which machines round differently."""
    bits = streams.below(stream, 2**32)
    return simd.lowest_bit(bits | 2**24) + (bits >> 24) / 256


@inlined
def draw(lists: Lists, key: Index, stream: np.ndarray) -> Index:
    first, end = lists.starts[np.uint64(key)], lists.starts[np.uint64(key) + np.uint64(1)]
    return np.uint64(lists.members[np.uint64(first + streams.below(stream, end - first))])
