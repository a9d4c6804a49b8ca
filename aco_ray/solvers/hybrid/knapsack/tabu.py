"""Tabu search for a solution that fits and has a target profit, just above the best so far.

Each step makes the swap that comes nearest to both, unless it leads to a solution visited before.
Points only guide the search: feasibility and profit are decided in exact integers.
"""

from collections.abc import Callable

import numpy as np

from aco_ray.colony import simd, streams
from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.knapsack.context import Origin
from aco_ray.solvers.hybrid.knapsack.swaps import best_swap, visit
from aco_ray.solvers.hybrid.knapsack.walk import MEMORY, Landscape, Walk

STEP, INSIDE, OUTSIDE, SIGN, TARGET, BEST_PROFIT = range(6)  # the entries of `Walk.state`
LONGEST_REST = 2  # an item that moved is free again after 1 to this many steps
WORK_IN_A_CALL = 3_000_000  # a few milliseconds


def search_from(
    landscape: Landscape,
    walk: Walk,
    items: np.ndarray,
    extra: np.ndarray,
    target: int,
    steps: int,
    origin: Origin,
    hurry: Callable[[], bool],
) -> int:
    """Start from items that fit, and extra ones that need not.

    Returns the best profit met. Its items are in `walk.best`.
    """
    walk.best.fill(False)
    walk.best[items] = True
    _begin(landscape, walk, extra, target, origin)
    at_once = max(WORK_IN_A_CALL // step_work(landscape), 1)
    for first in range(0, steps, at_once):
        if hurry() or _advance(landscape, walk, min(at_once, steps - first)):
            break
    return int(walk.state[BEST_PROFIT])


def step_work(landscape: Landscape) -> int:
    count, rows = landscape.weights.shape
    return 400 + (count + simd.WIDTH) ** 2 * (rows + 8) // 200


@kernel
def _begin(
    landscape: Landscape, walk: Walk, extra: np.ndarray, target: int, origin: Origin
) -> None:
    state, nothing = walk.state, len(landscape.weights) - 1
    streams.start(walk.stream, *origin)
    state[STEP], state[TARGET] = 0, target
    state[INSIDE] = state[OUTSIDE] = 1
    state[SIGN] = 2**62  # the empty solution must differ from an empty memory
    walk.inside[0] = nothing
    _put_outside(landscape, walk, 0, nothing)
    for row in range(len(landscape.capacities)):
        walk.room[row] = landscape.capacities[row]
    walk.room[-1] = -target
    for item in range(nothing):
        walk.free_from[item] = 0
        if walk.best[item]:
            walk.inside[state[INSIDE]] = item
            state[INSIDE] += 1
            _account(landscape, walk, nothing, item)
        else:
            _put_outside(landscape, walk, state[OUTSIDE], item)
            state[OUTSIDE] += 1
    _keep(walk)
    for item in extra:
        place = 1
        while walk.outside[place] != item:
            place += 1
        _swap(landscape, walk, 0, place)
    for entry in range(MEMORY):
        walk.visited[entry] = 0


@kernel
def _advance(landscape: Landscape, walk: Walk, steps: int) -> bool:
    """Take so many steps, and say whether the search ran out of moves."""
    state = walk.state
    for _ in range(steps):
        visit(walk, state[SIGN])
        inner, outer = best_swap(
            landscape, walk, state[INSIDE], state[OUTSIDE], state[STEP], state[SIGN]
        )
        if inner < 0:
            return True
        _swap(landscape, walk, inner, outer)
        state[STEP] += 1
        if _fits(walk) and _profit(walk) > state[BEST_PROFIT]:
            _keep(walk)
    return False


@inlined
def _keep(walk: Walk) -> None:
    """Note the present solution as the best, and raise the target above it."""
    state = walk.state
    state[BEST_PROFIT] = _profit(walk)
    rise = max(walk.room[-1] + 1, 0)
    state[TARGET] += rise
    walk.room[-1] -= rise
    for item in range(len(walk.best)):
        walk.best[item] = False
    for place in range(1, state[INSIDE]):
        walk.best[walk.inside[place]] = True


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
        walk.free_from[item] = state[STEP] + 1 + streams.below(walk.stream, LONGEST_REST)
    walk.free_from[walk.inside[0]] = 0


@inlined
def _account(landscape: Landscape, walk: Walk, dropped: int, added: int) -> None:
    walk.state[SIGN] ^= landscape.signs[dropped] ^ landscape.signs[added]
    for row in range(len(walk.room)):
        walk.room[row] += landscape.weights[dropped, row] - landscape.weights[added, row]


@inlined
def _put_outside(landscape: Landscape, walk: Walk, place: int, item: int) -> None:
    walk.outside[place] = item
    for row in range(len(walk.room)):
        walk.outside_points[row, place] = landscape.points[item, row]


@inlined
def _profit(walk: Walk) -> int:
    return walk.room[-1] + walk.state[TARGET]


@inlined
def _fits(walk: Walk) -> bool:
    least = 0
    for row in range(len(walk.room) - 1):
        least = min(least, walk.room[row])
    return least == 0
