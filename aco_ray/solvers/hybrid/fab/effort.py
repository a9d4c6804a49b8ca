"""The work on one part: its best schedule, its bounds, and which walk comes next."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.parts import Part
from aco_ray.solvers.hybrid.fab.plan import new_plan
from aco_ray.solvers.hybrid.fab.relaxation import Relaxation
from aco_ray.solvers.hybrid.fab.rules import AXES, MOVE, ORDER, OUT, REASSIGNMENT, SLOT
from aco_ray.solvers.hybrid.fab.starts import as_it_stands, valid_share, with_orders
from aco_ray.solvers.hybrid.fab.walk import Best, Goal, Terms, walk

# A step has a hand for each lot, up to the first number. A large part gets one for each 200 lots.
MOST_HANDS_FOR_A_STEP, LOTS_FOR_A_HAND = 150, 200
DOUBLINGS = 4  # short walks come first, so that every part and goal gets one in time
WALKS_IN_VAIN = 3  # after so many, a goal shares its time with a bound and with the later goals

# The walks towards a goal take these in turn, from the most sparing of changes to the least.
# Terms that halve the gap to the bound get another turn.
TERMS = {
    ORDER: (
        Terms(wafers=1200.0, move=500.0, reassignment=50.0, decay=1.0),
        Terms(wafers=1200.0, move=10.0, reassignment=3.0, decay=1.0),
        Terms(wafers=270.0, move=0.7, reassignment=0.3, decay=0.992),
        Terms(wafers=1200.0, move=0.0, reassignment=0.0, decay=0.9999),
    ),
    MOVE: (
        Terms(wafers=1200.0, move=30.0, reassignment=3.0, decay=0.9999),
        Terms(wafers=1200.0, move=3.0, reassignment=1.0, decay=0.999),
        Terms(wafers=400.0, move=6.0, reassignment=0.0, decay=0.999),
    ),
    REASSIGNMENT: (
        Terms(wafers=1200.0, move=30.0, reassignment=10.0, decay=0.9999),
        Terms(wafers=1200.0, move=3.0, reassignment=3.0, decay=0.999),
        Terms(wafers=200.0, move=6.0, reassignment=6.0, decay=0.999),
    ),
}


class Effort:
    def __init__(self, part: Part, number: int) -> None:
        self.part = part
        self.best = self._ranked(as_it_stands(part.rules))
        self.bounds = np.zeros(AXES, np.int64)
        self._start = self.best.places
        self._number = number
        self._walks = np.zeros(AXES, np.int64)  # since an earlier axis gained
        self._turns = np.zeros(AXES, np.int64)  # likewise
        self._in_vain = np.zeros(AXES, np.int64)  # since this or an earlier axis gained

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.part.rules)

    def draft(self, deadline: Deadline) -> None:
        """Let the first walk start from the LP, unless lots have orders that they should keep."""
        rules = self.part.rules
        if self.is_open(ORDER) and not rules.counts_reassignments and not deadline.passed():
            slots = self._relaxation.draft(deadline)
            self._start = self._start if slots is None else with_orders(rules, slots)

    def fall_back(self) -> None:
        """If time ran out before any walk, let the lots serve orders from their own slots."""
        rules = self.part.rules
        if (self.best.places[:, SLOT] == OUT).all():
            found = self._ranked(valid_share(rules, with_orders(rules, rules.own[:, SLOT])))
            self.best = min(self.best, found, key=lambda best: best.rank.tolist())

    def _ranked(self, places: np.ndarray) -> Best:
        return Best(new_plan(self.part.rules, places).shortfall.copy(), places)

    def is_open(self, axis: int) -> bool:
        return bool(self.best.rank[axis] > self.bounds[axis])

    def is_gaining(self, axis: int) -> bool:
        return bool(self._in_vain[axis] < WALKS_IN_VAIN)

    def improve(
        self, axis: int, steps: int, seed: int, iteration: int, hurry: Callable[[], bool]
    ) -> None:
        before, bound = self.best.rank.copy(), int(self.bounds[axis])
        terms = TERMS[axis][self._turns[axis] % len(TERMS[axis])]
        hands, origin = self._hands(axis, steps), (seed, iteration, AXES * self._number + axis)
        goal = Goal(axis, bound)
        walk(self.part.rules, self._start, self.best, goal, terms, hands, origin, hurry)
        self._start = self.best.places
        self._walks[axis] += 1
        self._in_vain[axis] += 1
        self._turns[axis] += 2 * (self.best.rank[axis] - bound) > before[axis] - bound
        for gained in np.flatnonzero(self.best.rank != before)[:1]:
            self._in_vain[gained:] = self._walks[gained + 1 :] = self._turns[gained + 1 :] = 0

    def _hands(self, axis: int, steps: int) -> int:
        lots, halvings = len(self.part.rules.wafers), max(DOUBLINGS - int(self._walks[axis]), 0)
        usual = steps * min(lots, MOST_HANDS_FOR_A_STEP) >> halvings
        return max(usual, steps * lots // LOTS_FOR_A_HAND, 1)

    def tighten(self, axis: int, deadline: Deadline, may_branch: bool) -> None:
        """Solve the LP if two walks do not reach the bound, and branch once they stop gaining."""
        branch = may_branch and self._in_vain[axis] == WALKS_IN_VAIN
        if self.is_open(axis) and (branch or self._walks[axis] == 2) and not deadline.passed():
            bound = self._relaxation.bound(self.best.rank, axis, deadline, branch)
            self.bounds[axis] = max(self.bounds[axis], bound)
