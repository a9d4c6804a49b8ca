"""A move over all items: force one in, eject others until it fits, and refill the room they leave.

The solution always fits, and all sums are exact, so the sizes of the items do not matter.
"""

from typing import NamedTuple

import numpy as np

from aco_ray.colony import streams
from aco_ray.jit import inlined
from aco_ray.solvers.hybrid.knapsack.sparse import Sparse

MOVED, WORK = range(2)  # the entries of `Load.counts`
MOST_RIVALS = 4  # that are drawn for each item to eject
_u = np.uint64  # an unsigned index spares numba its test for counting from the end


class Load(NamedTuple):
    """One thread's solution. A move changes `taken` and `room`; `members` wait for `commit`."""

    stream: np.ndarray
    counts: np.ndarray
    taken: np.ndarray  # (n,) bool
    room: np.ndarray  # (m,)
    members: np.ndarray  # each constraint's items that are taken, laid out as `by_row`
    sizes: np.ndarray  # (m,) how many those are
    moved: np.ndarray  # the items that this move has flipped, in turn
    candidates: np.ndarray  # (n,)
    listed: np.ndarray  # (n,) bool: whether an item is among the candidates


def new_load(sparse: Sparse) -> Load:
    rows, items = len(sparse.capacities), len(sparse.profits)
    return Load(
        stream=streams.new_stream(),
        counts=np.zeros(2, np.int64),
        taken=np.zeros(items, bool),
        room=sparse.capacities.copy(),
        members=np.zeros(len(sparse.by_row.indices), np.uint32),
        sizes=np.zeros(rows, np.uint32),
        moved=np.zeros(2 * items, np.uint32),
        candidates=np.zeros(items, np.uint32),
        listed=np.zeros(items, bool),
    )


@inlined
def force_in(sparse: Sparse, load: Load, item: np.uint32) -> int:
    """Make the move, and return the profit that it gains."""
    gain = flip(sparse, load, item)
    for entry in range(sparse.by_item.starts[item], sparse.by_item.starts[item + _u(1)]):
        row = sparse.by_item.indices[entry]
        while load.room[row] < 0:
            gain += flip(sparse, load, _victim(sparse, load, row))
    return gain + _refill(sparse, load, _list_candidates(sparse, load))


@inlined
def flip(sparse: Sparse, load: Load, item: np.uint32) -> int:
    load.moved[_u(load.counts[MOVED])] = item
    load.counts[MOVED] += 1
    return _toggle(sparse, load, item)


@inlined
def undo(sparse: Sparse, load: Load) -> None:
    for turn in range(load.counts[MOVED]):
        _toggle(sparse, load, load.moved[turn])
    load.counts[MOVED] = 0


@inlined
def commit(sparse: Sparse, load: Load) -> None:
    """An item joins a constraint's members, or leaves them if it is there."""
    for turn in range(load.counts[MOVED]):
        item = load.moved[turn]
        for entry in range(sparse.by_item.starts[item], sparse.by_item.starts[item + _u(1)]):
            row = sparse.by_item.indices[entry]
            at = _u(sparse.by_row.starts[row])
            end = at + load.sizes[row]
            while at < end and load.members[at] != item:
                at += _u(1)
            load.members[at] = load.members[end - _u(1)] if at < end else item
            load.sizes[row] += -1 if at < end else 1
            load.counts[WORK] += 1 + load.sizes[row] // 8
    load.counts[MOVED] = 0


@inlined
def _toggle(sparse: Sparse, load: Load, item: np.uint32) -> int:
    sign = -1 if load.taken[item] else 1
    load.taken[item] = sign > 0
    first, end = sparse.by_item.starts[item], sparse.by_item.starts[item + _u(1)]
    for entry in range(first, end):
        load.room[sparse.by_item.indices[entry]] -= sign * sparse.by_item.weights[entry]
    load.counts[WORK] += 8 + end - first
    return sign * sparse.profits[item]


@inlined
def _victim(sparse: Sparse, load: Load, row: int) -> np.uint32:
    """Of a few items in an overfull row, the one that relieves the most for its profit."""
    victim, most = np.uint32(0), -1.0
    rivals = 1 + streams.below(load.stream, MOST_RIVALS)
    while rivals > 0:
        place = _u(streams.below(load.stream, load.sizes[row]))
        item = load.members[sparse.by_row.starts[row] + place]
        if not load.taken[item]:
            continue
        rivals -= 1
        relief = 0.0
        first, end = sparse.by_item.starts[item], sparse.by_item.starts[item + _u(1)]
        for entry in range(first, end):
            excess = -load.room[sparse.by_item.indices[entry]]
            relief += max(min(sparse.by_item.weights[entry], excess), 0) / max(excess, 1)
        load.counts[WORK] += 8 + 2 * (end - first)
        if relief > most * sparse.profits[item]:
            victim, most = item, relief / sparse.profits[item]
    return victim


@inlined
def _list_candidates(sparse: Sparse, load: Load) -> int:
    """The items that fit now, and would not beside one of those ejected."""
    by_item, by_row = sparse.by_item, sparse.by_row
    count = 0
    for turn in range(1, load.counts[MOVED]):
        ejected = load.moved[turn]
        for entry in range(by_item.starts[ejected], by_item.starts[ejected + _u(1)]):
            row = by_item.indices[entry]
            room = load.room[row]
            at, end = _u(by_row.starts[row]), _u(by_row.starts[row + _u(1)])
            at = _first_above(by_row.weights, at, end, room - by_item.weights[entry])
            while at < end and by_row.weights[at] <= room:
                item = by_row.indices[at]
                at += _u(1)
                load.counts[WORK] += 2
                if not (load.taken[item] | load.listed[item]) and _fits(sparse, load, item):
                    load.listed[item], load.candidates[_u(count)] = True, item
                    count += 1
    return count


@inlined
def _first_above(weights: np.ndarray, low: np.uint64, high: np.uint64, limit: int) -> np.uint64:
    while limit > 0 and low < high:
        middle = (low + high) >> _u(1)
        low, high = (low, middle) if weights[middle] > limit else (middle + _u(1), high)
    return low


@inlined
def _refill(sparse: Sparse, load: Load, count: int) -> int:
    """Take the most profitable candidate for as long as any fits."""
    gain = 0
    while count > 0:
        best = load.candidates[0]
        for place in range(1, count):
            if sparse.profits[load.candidates[place]] > sparse.profits[best]:
                best = load.candidates[place]
        gain += flip(sparse, load, best)
        kept = 0
        for place in range(count):
            item = load.candidates[place]
            load.listed[item] = item != best and _fits(sparse, load, item)
            load.candidates[_u(kept)] = item
            kept += load.listed[item]
        count = kept
    return gain


@inlined
def _fits(sparse: Sparse, load: Load, item: np.uint32) -> bool:
    load.counts[WORK] += 8
    for entry in range(sparse.by_item.starts[item], sparse.by_item.starts[item + _u(1)]):
        if sparse.by_item.weights[entry] > load.room[sparse.by_item.indices[entry]]:
            return False
    return True
