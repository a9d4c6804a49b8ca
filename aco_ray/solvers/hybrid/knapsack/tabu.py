"""Tabu search for a solution that fits and has a target profit, just above the best so far.

Each step makes the swap that comes nearest to both, unless it leads to a solution visited before.
A swap's score is the points by which it exceeds capacities, plus those that it lacks in profit.
Points only guide the search: feasibility and profit are decided in exact integers.
"""

from collections.abc import Callable

import numpy as np

from aco_ray.colony import simd, streams
from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.knapsack.shorts import (
    TOP,
    WIDTH,
    add,
    below,
    load,
    splat,
    splat_pair,
    store,
    subtract,
)
from aco_ray.solvers.hybrid.knapsack.walk import GROUP, MEMORY, MOST_POINTS, Landscape, Walk
from aco_ray.solvers.hybrid.loop import Origin

STEP, INSIDE, OUTSIDE, PROFIT, SIGN, BEST_PROFIT, TEN = range(7)  # the entries of `Walk.state`
LONGEST_REST = 1  # steps for which an item that moved may have to stay
HOPELESS = TOP - MOST_POINTS  # no score of an item barred by TOP is lower
POINTS_IN_A_CALL = 200_000_000  # a few milliseconds

Move = tuple[int, int, int]  # a score, a place inside and a place outside


def search_from(
    landscape: Landscape,
    walk: Walk,
    items: np.ndarray,
    target: int,
    steps: int,
    origin: Origin,
    hurry: Callable[[], bool],
) -> int:
    """Start from items that fit. Returns the best profit met; its items are in `walk.best`."""
    walk.best.fill(False)
    walk.best[items] = True
    _begin(landscape, walk, origin)
    walk.state[TEN] = LONGEST_REST
    count, rows = landscape.weights.shape
    at_once = max(POINTS_IN_A_CALL // ((count + WIDTH) ** 2 // 4 * (rows + 8)), 1)
    for first in range(0, steps, at_once):
        if hurry() or _advance(landscape, walk, target, min(at_once, steps - first)):
            break
    return int(walk.state[BEST_PROFIT])


@kernel
def _begin(landscape: Landscape, walk: Walk, origin: Origin) -> None:
    state, nothing = walk.state, len(landscape.profits) - 1
    streams.start(walk.stream, *origin)
    state[STEP] = state[PROFIT] = 0
    state[INSIDE] = state[OUTSIDE] = 1
    state[SIGN] = 2**62  # the empty solution must differ from an empty memory
    walk.inside[0] = nothing
    _put_outside(landscape, walk, 0, nothing)
    for row in range(len(walk.room)):
        walk.room[row] = landscape.capacities[row]
    for item in range(nothing):
        walk.free_from[item] = 0
        if walk.best[item]:
            walk.inside[state[INSIDE]] = item
            state[INSIDE] += 1
            _account(landscape, walk, nothing, item)
        else:
            _put_outside(landscape, walk, state[OUTSIDE], item)
            state[OUTSIDE] += 1
    state[BEST_PROFIT] = state[PROFIT]
    for entry in range(MEMORY):
        walk.visited[entry] = 0


@kernel
def _advance(landscape: Landscape, walk: Walk, target: int, steps: int) -> bool:
    """Take so many steps, and say whether the search ran out of moves."""
    state = walk.state
    for _ in range(steps):
        walk.visited[state[SIGN] % MEMORY] = state[SIGN] >> 32
        missing = max(target, state[BEST_PROFIT] + 1) - state[PROFIT]
        shortfall = np.int64(min(missing * landscape.profit_rate, MOST_POINTS))
        _measure_outside(landscape, walk)
        score, dropped, added = _best_move(landscape, walk, shortfall)
        if score == HOPELESS:
            return True
        _swap(landscape, walk, dropped, added)
        state[STEP] += 1
        if state[PROFIT] > state[BEST_PROFIT] and _fits(walk):
            state[BEST_PROFIT] = state[PROFIT]
            for item in range(len(walk.best)):
                walk.best[item] = False
            for place in range(1, state[INSIDE]):
                walk.best[walk.inside[place]] = True
    return False


@inlined
def _measure_outside(landscape: Landscape, walk: Walk) -> None:
    """Fill `excess`, and bar the places that are empty or whose item must rest."""
    count, places = walk.state[OUTSIDE], walk.excess.shape[1]
    for row in range(len(walk.room)):
        room = walk.room[row] * landscape.weight_rates[row] + 1  # rounding must not hide a fit
        over, spare = np.int64(min(max(-room, 0.0), TOP)), np.int64(min(max(room, 0.0), TOP))
        for at in range(row * places, row * places + count, WIDTH):
            weights = load(walk.outside_points, at)
            store(walk.excess, at, subtract(add(weights, splat(over)), splat(spare)))
    for place in range(count):
        if walk.free_from[np.uint64(walk.outside[place])] > walk.state[STEP]:
            walk.excess[0, place] = TOP
    for place in range(count, -(-count // WIDTH) * WIDTH):
        walk.excess[0, place] = TOP


@inlined
def _best_move(landscape: Landscape, walk: Walk, shortfall: int) -> Move:
    """Score every swap, for `GROUP` items inside and `WIDTH` outside at a time."""
    rows, places = walk.excess.shape
    points, droppable = landscape.weight_points, walk.droppable
    count = 0
    for place in range(walk.state[INSIDE]):
        droppable[count] = place
        count += walk.free_from[np.uint64(walk.inside[place])] <= walk.state[STEP]
    for spare in range(count, count + GROUP):
        droppable[spare] = 0  # trying "nothing" twice does no harm

    move = HOPELESS, 0, 0
    for first in range(0, count, GROUP):
        a, b, c, d = (
            droppable[first],
            droppable[first + 1],
            droppable[first + 2],
            droppable[first + 3],
        )
        items = walk.inside[a], walk.inside[b], walk.inside[c], walk.inside[d]
        for block in range(0, walk.state[OUTSIDE], WIDTH):
            over_a = over_b = over_c = over_d = splat(0)
            for row in range(rows):
                excess = load(walk.excess, row * places + block)
                over_a = add(over_a, subtract(excess, splat_pair(points, items[0] * rows + row)))
                over_b = add(over_b, subtract(excess, splat_pair(points, items[1] * rows + row)))
                over_c = add(over_c, subtract(excess, splat_pair(points, items[2] * rows + row)))
                over_d = add(over_d, subtract(excess, splat_pair(points, items[3] * rows + row)))
            move = _better(landscape, walk, move, over_a, shortfall, a, block)
            move = _better(landscape, walk, move, over_b, shortfall, b, block)
            move = _better(landscape, walk, move, over_c, shortfall, c, block)
            move = _better(landscape, walk, move, over_d, shortfall, d, block)
    return move


@inlined
def _better(
    landscape: Landscape,
    walk: Walk,
    move: Move,
    excess: simd.Vector,
    shortfall: int,
    place: int,
    block: int,
) -> Move:
    """The best of a move and the swaps of one place inside with a block outside."""
    item = np.uint64(walk.inside[np.uint64(place)])
    lacking = splat(max(shortfall + landscape.profit_points[item], 0))
    scores = add(excess, subtract(lacking, load(walk.outside_profits, block)))
    lanes = below(scores, splat(move[0]))
    if lanes:
        store(walk.scores, 0, scores)
    while lanes:
        lane = simd.lowest_bit(lanes)
        lanes &= lanes - 1
        if walk.scores[lane] < move[0]:
            other = np.uint64(walk.outside[block + lane])
            sign = walk.state[SIGN] ^ landscape.signs[item] ^ landscape.signs[other]
            if walk.visited[sign & (MEMORY - 1)] != sign >> 32:
                move = np.int64(walk.scores[lane]), place, block + lane
    return move


@inlined
def _swap(landscape: Landscape, walk: Walk, inner: int, outer: int) -> None:
    """Exchange the items at two places. Place 0 keeps its "nothing", so a list grows or shrinks."""
    state, dropped, added = walk.state, walk.inside[inner], walk.outside[outer]
    _account(landscape, walk, dropped, added)
    if inner == 0:
        walk.inside[state[INSIDE]] = added
        state[INSIDE] += 1
        state[OUTSIDE] -= 1
        _put_outside(landscape, walk, outer, walk.outside[state[OUTSIDE]])
    elif outer == 0:
        _put_outside(landscape, walk, state[OUTSIDE], dropped)
        state[OUTSIDE] += 1
        state[INSIDE] -= 1
        walk.inside[inner] = walk.inside[state[INSIDE]]
    else:
        walk.inside[inner] = added
        _put_outside(landscape, walk, outer, dropped)
    for item in (dropped, added):
        walk.free_from[item] = state[STEP] + 1 + streams.below(walk.stream, state[TEN] + 1)
    walk.free_from[walk.inside[0]] = 0


@inlined
def _account(landscape: Landscape, walk: Walk, dropped: int, added: int) -> None:
    walk.state[SIGN] ^= landscape.signs[dropped] ^ landscape.signs[added]
    walk.state[PROFIT] += landscape.profits[added] - landscape.profits[dropped]
    for row in range(len(walk.room)):
        walk.room[row] += landscape.weights[dropped, row] - landscape.weights[added, row]


@inlined
def _put_outside(landscape: Landscape, walk: Walk, place: int, item: int) -> None:
    walk.outside[place] = item
    walk.outside_profits[place] = landscape.profit_points[item]
    for row in range(len(walk.room)):
        walk.outside_points[row, place] = landscape.weight_points[item, row] & TOP


@inlined
def _fits(walk: Walk) -> bool:
    least = 0
    for row in range(len(walk.room)):
        least = min(least, walk.room[row])
    return least == 0
