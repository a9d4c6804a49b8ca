"""The best of all swaps of an item inside with one outside, sixteen at a time.

A swap's score is the points by which it leaves rows overfull. In one row that is
max(excess - dropped, 0) = max(excess, dropped) - dropped: one maximum and one sum for each cell.
"""

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.simd import WIDTH, load, maximum, splat, store
from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.knapsack.walk import GROUP, MEMORY, Landscape, Walk

PERFECT, BARRED = -32_500, 2**15 - 1  # scores; a merit is a score negated
_u = np.uint64  # an unsigned index spares numba its test for counting from the end


@inlined
def best_swap(
    landscape: Landscape, walk: Walk, inside: int, outside: int, step: int, sign: int
) -> tuple[int, int]:
    """A place inside and one outside, whose swap leads somewhere new; or -1 twice."""
    _measure_outside(landscape, walk, outside, step)
    droppable = _list_droppable(walk, inside, step)
    merit = _score(landscape, walk, droppable, outside)
    while merit > -BARRED:
        at = _find(walk.merits, merit)
        block, turn = divmod(at // WIDTH, droppable)
        inner, outer = walk.droppable[_u(turn)], block * WIDTH + at % WIDTH
        dropped, added = _u(walk.inside[_u(inner)]), _u(walk.outside[_u(outer)])
        if not _was_visited(walk, sign ^ landscape.signs[dropped] ^ landscape.signs[added]):
            return inner, outer
        walk.merits[_u(at)] = -BARRED
        merit = _highest(walk.merits, droppable * ((outside + WIDTH - 1) & -WIDTH))
    return -1, -1


@inlined
def _find(merits: np.ndarray, highest: np.int16) -> int:
    at = lanes = 0
    while lanes == 0:
        lanes = simd.bits(load(merits, at) >= highest)
        at += WIDTH
    return at - WIDTH + simd.lowest_bit(lanes)


@inlined
def _highest(merits: np.ndarray, count: int) -> np.int16:
    top = splat(np.int16(-BARRED))
    for at in range(0, count, WIDTH):
        top = maximum(top, load(merits, at))
    return simd.greatest(top)


@inlined
def visit(walk: Walk, sign: int) -> None:
    walk.visited[sign & (MEMORY - 1)] = sign >> 48


@inlined
def _was_visited(walk: Walk, sign: int) -> bool:
    return walk.visited[sign & (MEMORY - 1)] == sign >> 48


@inlined
def _measure_outside(landscape: Landscape, walk: Walk, count: int, step: int) -> None:
    """Fill `excess`, and bar the places that are empty or whose item must rest."""
    rows, places = walk.excess.shape
    for row in range(rows):
        # Room or excess beyond the heaviest weight changes all scores alike.
        room, most = walk.room[row] * landscape.rates[row], landscape.heaviest[row]
        room = room if room < most else most
        walk.room_points[row] = np.int16(room if room > -most else -most)
    for block in range(0, count, WIDTH):
        store(walk.floors, block, splat(np.int16(BARRED)))
        for row in range(rows):
            at = row * places + block
            store(walk.excess, at, load(walk.outside_points, at) - walk.room_points[row])
    for place in range(count):
        rests = walk.free_from[_u(walk.outside[place])] > step
        walk.floors[place] = BARRED if rests else PERFECT


@inlined
def _list_droppable(walk: Walk, inside: int, step: int) -> int:
    """How many there are, in whole groups. "Nothing" fills the last."""
    count = 0
    for place in range(inside):
        walk.droppable[_u(count)] = place
        count += walk.free_from[_u(walk.inside[place])] <= step
    for spare in range(GROUP):
        walk.droppable[_u(count + spare)] = 0
    return (count + GROUP - 1) & -GROUP


@inlined
def _score(landscape: Landscape, walk: Walk, droppable: int, outside: int) -> np.int16:
    """Fill `merits`, and return the highest."""
    rows, places = walk.excess.shape
    points, totals = landscape.points, landscape.totals
    top, at = splat(np.int16(-BARRED)), 0
    for block in range(0, outside, WIDTH):
        floors = load(walk.floors, block)
        for first in range(0, droppable, GROUP):
            a, b = _item(walk, first), _item(walk, first + 1)
            c, d = _item(walk, first + 2), _item(walk, first + 3)
            # The sums may wrap round on their way, but they end in range.
            score_a, score_b = _start(totals[a]), _start(totals[b])
            score_c, score_d = _start(totals[c]), _start(totals[d])
            for row in range(rows):
                excess = load(walk.excess, row * places + block)
                score_a += maximum(excess, points[a, row])
                score_b += maximum(excess, points[b, row])
                score_c += maximum(excess, points[c, row])
                score_d += maximum(excess, points[d, row])
            for score in (score_a, score_b, score_c, score_d):
                merits = 0 - maximum(score, floors)
                store(walk.merits, at, merits)
                top, at = maximum(top, merits), at + WIDTH
    return simd.greatest(top)


@inlined
def _item(walk: Walk, turn: int) -> np.uint64:
    return _u(walk.inside[_u(walk.droppable[_u(turn)])])


@inlined
def _start(total: int) -> simd.Vector:
    return splat(np.int16(PERFECT - total))
