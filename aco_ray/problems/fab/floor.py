"""The arrays that fab ants read and work in, and the rules by which an edge changes them.

An *offer* is one lot for one order. Its edges, which differ only in their slot, lie side by side,
and so do an order's offers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.streams import new_stream
from aco_ray.colony.wheel import Wheel, new_wheel
from aco_ray.jit import inlined
from aco_ray.problems.fab.model import Fab


class Choices(NamedTuple):
    """An instance. Orders are by due week; those that no lot can serve are left out."""

    demands: np.ndarray  # (orders,)
    first_offers: np.ndarray  # (orders + 1,)
    first_reaches: np.ndarray  # (orders + 1,)
    reaches: np.ndarray  # for each order in turn, the slots of its edges
    lots: np.ndarray  # (offers,)
    first_edges: np.ndarray  # (offers + 1,)
    offers: np.ndarray  # (edges,)
    slots: np.ndarray  # (edges,)
    shifts: np.ndarray  # (edges,): below 0 a pull-in, above 0 a push-out
    wafers: np.ndarray  # (lots,)
    homes: np.ndarray  # (lots,): the original slot, where it is listed
    capacities: np.ndarray  # (slots,)
    all_demand: int


class Attraction(NamedTuple):
    """What an iteration's pheromone says about each offer."""

    masses: np.ndarray  # log2 of the sum of its edges' tau^alpha * eta^beta
    peaks: np.ndarray  # log2 of the highest of those
    favourites: np.ndarray  # the first edge that has the highest
    shares: np.ndarray  # the favourite's part of the sum
    weights: np.ndarray  # (edges,): as parts of their offer's favourite


class Shortlist(NamedTuple):
    """The present order's offers, numbered from 0."""

    sizes: np.ndarray  # wafers; 0 for a lot that is used or has no feasible edge
    masses: np.ndarray  # a bound on the log2 of its feasible edges' sum
    peaks: np.ndarray  # a bound on the log2 of the highest of those
    shares: np.ndarray  # the favourite's weight over the first bound
    impacts: np.ndarray  # log2(DI^gamma), or ABSENT
    weights: np.ndarray  # impacts, plus masses or peaks
    wheel: Wheel


class Floor(NamedTuple):
    """One thread's schedule in the making."""

    free: np.ndarray  # (slots,): wafers that still fit
    credits: np.ndarray  # (slots,): pull-ins not yet matched by a push-out
    waiting: np.ndarray  # (slots,): the largest lot that was refused a push-out from here
    unused: np.ndarray  # (lots,): wafers, or 0 once scheduled
    attraction: Attraction
    shortlist: Shortlist
    stream: np.ndarray
    taken: np.ndarray  # (lots,): this ant's edges, in the order taken
    best: np.ndarray  # (lots,): those of the best ant


def arrange(fab: Fab) -> Choices:
    edges = fab.edges
    first_edges = _run_starts(edges.order.astype(np.int64) * len(fab.lots) + edges.lot)
    offer_orders = edges.order[first_edges[:-1]]
    first_offers = _run_starts(offer_orders)
    demands = np.array([order.wafers for order in fab.orders], np.int64)
    homes = np.zeros(len(fab.lots), np.int32)
    homes[edges.lot] = edges.home
    reaches = [
        np.unique(edges.slot[start:end]) for start, end in pairwise(first_edges[first_offers])
    ]
    # Unsigned indices spare numba its test for counting from the end.
    return Choices(
        demands=demands[offer_orders[first_offers[:-1]]],
        first_offers=first_offers,
        first_reaches=np.cumsum([0, *map(len, reaches)]),
        reaches=np.concatenate([edges.slot[:0], *reaches]).astype(np.uint32),
        lots=edges.lot[first_edges[:-1]].astype(np.uint32),
        first_edges=first_edges,
        offers=np.repeat(np.arange(len(offer_orders), dtype=np.int32), np.diff(first_edges)),
        slots=edges.slot.astype(np.uint32),
        shifts=edges.shift,
        wafers=np.array([lot.wafers for lot in fab.lots], np.int32),
        homes=homes.astype(np.uint32),
        capacities=np.array([slot.wafers for slot in fab.capacity], np.int32),
        all_demand=int(demands.sum()),
    )


def new_floor(choices: Choices) -> Floor:
    slots, lots = len(choices.capacities), len(choices.wafers)
    offers = len(choices.lots) + simd.WIDTH  # a vector may start at the last one
    longest = int(np.diff(choices.first_offers).max(initial=0))
    return Floor(
        free=simd.zeros(slots, np.int32),
        credits=simd.zeros(slots, np.int32),
        waiting=simd.zeros(slots, np.int32),
        unused=simd.zeros(lots, np.int32),
        attraction=Attraction(
            masses=simd.zeros(offers, np.float32),
            peaks=simd.zeros(offers, np.float32),
            favourites=simd.zeros(offers, np.int64),
            shares=simd.zeros(offers, np.float32),
            weights=simd.zeros(len(choices.slots) + simd.WIDTH, np.float32),
        ),
        shortlist=Shortlist(
            sizes=simd.zeros(longest, np.int32),
            masses=simd.zeros(longest, np.float32),
            peaks=simd.zeros(longest, np.float32),
            shares=simd.zeros(longest, np.float32),
            impacts=simd.zeros(longest, np.float32),
            weights=simd.zeros(longest, np.float32),
            wheel=new_wheel(longest),
        ),
        stream=new_stream(),
        taken=simd.zeros(lots, np.int32),
        best=simd.zeros(lots, np.int32),
    )


@inlined
def clear(choices: Choices, floor: Floor) -> None:
    for slot in range(len(choices.capacities)):
        floor.free[slot] = choices.capacities[slot]
        floor.credits[slot] = floor.waiting[slot] = 0
    for lot in range(len(choices.wafers)):
        floor.unused[lot] = choices.wafers[lot]


@inlined
def is_feasible(choices: Choices, floor: Floor, lot: int, edge: int) -> bool:
    """Rules 3 and 4, for an unused lot. A refused push-out is noted: it may be allowed later."""
    wafers, index = choices.wafers[lot], np.uint64(edge)
    fits = wafers <= floor.free[choices.slots[index]]
    if choices.shifts[index] <= 0:
        return fits
    home = choices.homes[lot]
    if floor.credits[home] > 0 and floor.free[home] < wafers:
        return fits
    floor.waiting[home] = max(floor.waiting[home], wafers * fits)
    return False


@inlined
def most_room(choices: Choices, floor: Floor, order: int, enough: int) -> int:
    """No larger lot can serve this order any more. The search ends on finding `enough`."""
    room = 0
    for at in range(choices.first_reaches[order], choices.first_reaches[order + 1]):
        room = max(room, floor.free[choices.reaches[np.uint64(at)]])
        if room >= enough:
            break
    return room


@inlined
def place(choices: Choices, floor: Floor, lot: int, edge: int) -> bool:
    """Schedule a lot. True if that may have allowed a push-out that was refused before."""
    slot, shift = choices.slots[np.uint64(edge)], choices.shifts[np.uint64(edge)]
    floor.unused[lot] = 0
    floor.free[slot] -= choices.wafers[lot]
    floor.credits[slot] += shift < 0
    if shift > 0:
        floor.credits[choices.homes[lot]] -= 1
    if floor.free[slot] < floor.waiting[slot] and floor.credits[slot] > 0:
        floor.waiting[slot] = 0
        return True
    return False


def _run_starts(keys: np.ndarray) -> np.ndarray:
    """Where each run of equal keys starts, and then the end."""
    return np.append(np.flatnonzero(np.diff(keys, prepend=-1)), len(keys))
