"""The work on one part: its best schedule, its bounds, and which walk comes next."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.parts import Part
from aco_ray.solvers.hybrid.fab.plan import new_plan
from aco_ray.solvers.hybrid.fab.relaxation import Relaxation
from aco_ray.solvers.hybrid.fab.rules import AXES, MOVE, ORDER, REASSIGNMENT
from aco_ray.solvers.hybrid.fab.starts import as_it_stands, with_orders
from aco_ray.solvers.hybrid.fab.walk import Best, Goal, Terms, walk

MOST_HANDS_FOR_A_STEP = 150  # otherwise, one for each lot
DOUBLINGS = 4  # short walks come first, so that every part and goal gets one in time
WALKS_BEFORE_BRANCHING = 4  # in vain

# The walks towards each goal take these terms in turn.
TERMS = {
    ORDER: (
        Terms(wafers=1200.0, move=10.0, reassignment=5.0, decay=0.999),
        Terms(wafers=270.0, move=0.7, reassignment=0.3, decay=0.992),
        Terms(wafers=70.0, move=0.0, reassignment=0.0, decay=0.99),
    ),
    MOVE: (
        Terms(wafers=1200.0, move=3.0, reassignment=1.0, decay=0.999),
        Terms(wafers=400.0, move=6.0, reassignment=0.0, decay=0.999),
    ),
    REASSIGNMENT: (
        Terms(wafers=1200.0, move=3.0, reassignment=3.0, decay=0.999),
        Terms(wafers=200.0, move=6.0, reassignment=6.0, decay=0.999),
    ),
}


class Effort:
    def __init__(self, part: Part, number: int) -> None:
        self.part = part
        places = as_it_stands(part.rules)
        self.best = Best(new_plan(part.rules, places).shortfall.copy(), places)
        self.bounds = np.zeros(AXES, np.int64)
        self._start = places
        self._number = number
        self._walks = np.zeros(AXES, np.int64)  # since an earlier axis gained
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

    def is_open(self, axis: int) -> bool:
        return bool(self.best.rank[axis] > self.bounds[axis])

    def improve(
        self, axis: int, steps: int, seed: int, iteration: int, hurry: Callable[[], bool]
    ) -> None:
        rules, walks, before = self.part.rules, int(self._walks[axis]), self.best.rank.copy()
        hands = steps * min(len(rules.wafers), MOST_HANDS_FOR_A_STEP) >> max(DOUBLINGS - walks, 0)
        goal, terms = Goal(axis, int(self.bounds[axis])), TERMS[axis][walks % len(TERMS[axis])]
        origin = seed, iteration, AXES * self._number + axis
        walk(rules, self._start, self.best, goal, terms, max(hands, 1), origin, hurry)
        self._start = self.best.places
        self._walks[axis] += 1
        self._in_vain[axis] += 1
        for gained in np.flatnonzero(self.best.rank != before)[:1]:
            self._in_vain[gained:] = self._walks[gained + 1 :] = 0

    def tighten(self, axis: int, deadline: Deadline, may_branch: bool) -> None:
        """Solve the LP once the walks slow down, and branch once they seem to have ended."""
        branch = may_branch and self._in_vain[axis] == WALKS_BEFORE_BRANCHING
        if self.is_open(axis) and (branch or self._walks[axis] == 2) and not deadline.passed():
            bound = self._relaxation.bound(self.best.rank, axis, deadline, branch)
            self.bounds[axis] = max(self.bounds[axis], bound)
