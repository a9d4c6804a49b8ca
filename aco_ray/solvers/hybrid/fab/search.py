"""A hybrid run on a fab: from the plan as it stands, cut undersupport, moves and reassignments."""

from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from aco_ray.problems.fab.model import Fab
from aco_ray.settings import Settings
from aco_ray.solvers import aco
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.effort import Effort
from aco_ray.solvers.hybrid.fab.parts import split
from aco_ray.solvers.hybrid.fab.rules import MOVE, ORDER, REASSIGNMENT
from aco_ray.solvers.progress import Progress

# Each goal's share of the time limit. A late gain upsets the later goals, which need time to mend.
GOALS = {ORDER: 0.9, MOVE: 0.97, REASSIGNMENT: 1.0}
BOUNDS_SHARE, ONE_BOUND_SHARE = 0.35, 0.2  # of the time limit
DRAFTS_END, BOUNDS_END = 0.4, 0.85  # likewise; HiGHS can be slow to stop


class FabSearch:
    def __init__(self, fab: Fab, settings: Settings, seed: int, progress: Progress) -> None:
        self._fab = fab
        self._settings = settings
        self._seed = seed
        self._progress = progress
        self._efforts = [Effort(part, number) for number, part in enumerate(split(fab))]
        served = sum(int(np.maximum(e.part.rules.opening, 0).sum()) for e in self._efforts)
        self._hopeless = sum(order.wafers for order in fab.orders) - served
        self._spent_on_bounds = 0.0  # as a share of the time limit

    def run(self, threads: int) -> None:
        settings, progress = self._settings, self._progress
        if settings.local_steps == 0:
            progress.bound = float(self._hopeless)
            aco.search(self._fab, settings, self._seed, threads, progress)
            return
        self._record()
        for effort in self._efforts:
            effort.draft(Deadline(progress, settings.time_limit, DRAFTS_END))
        with ThreadPoolExecutor(threads) as pool:
            while not self._is_over():
                for axis in GOALS:
                    self._pursue(axis, pool)
                progress.iterations_done += 1
        for effort in self._efforts:
            effort.fall_back()
        self._record()
        progress.should_stop()

    def _pursue(self, axis: int, pool: Executor) -> None:
        """A walk in each part that may still gain."""
        settings, progress = self._settings, self._progress
        has_followers = any(self._open(later) for later in GOALS if later > axis)
        deadline = Deadline(progress, settings.time_limit, GOALS[axis] if has_followers else 1.0)
        efforts = [] if deadline.passed() else self._open(axis)
        if axis != ORDER and not self._is_ending():  # the next gain would undo this work
            gaining = [effort for effort in self._open(ORDER) if effort.is_gaining(ORDER)]
            efforts = [effort for effort in efforts if effort not in gaining]
        how = axis, settings.local_steps, self._seed, progress.iterations_done, deadline.passed
        with deadline.cancelled_by_errors():
            list(pool.map(lambda effort: deadline.passed() or effort.improve(*how), efforts))
        if efforts:
            self._record()
        if efforts and axis != REASSIGNMENT:
            self._tighten(axis)

    def _tighten(self, axis: int) -> None:
        """Branching has no end but the time limit, so a run without one has only the LP."""
        progress, limit = self._progress, self._settings.time_limit
        for effort in self._open(axis):
            start = progress.seconds / (limit or np.inf)
            end = start + min(ONE_BOUND_SHARE, BOUNDS_SHARE - self._spent_on_bounds)
            effort.tighten(axis, Deadline(progress, limit, min(end, BOUNDS_END)), limit is not None)
            self._spent_on_bounds += progress.seconds / (limit or np.inf) - start
        progress.bound = self._undersupport([effort.bounds for effort in self._efforts])

    def _open(self, axis: int) -> list[Effort]:
        """Reaching the bound or the best-known value ends only the search for less undersupport."""
        if axis == ORDER and self._progress.should_stop():
            return []
        return [effort for effort in self._efforts if effort.is_open(axis)]

    def _is_ending(self) -> bool:
        """Whether the last walk for less undersupport is done."""
        settings, progress = self._settings, self._progress
        is_late = Deadline(progress, settings.time_limit, GOALS[ORDER]).passed()
        return is_late or progress.iterations_done + 1 == settings.iterations

    def _is_over(self) -> bool:
        settings, progress = self._settings, self._progress
        is_late = Deadline(progress, settings.time_limit).passed()
        is_done = progress.iterations_done == settings.iterations
        return is_late or is_done or not any(self._open(axis) for axis in GOALS)

    def _record(self) -> None:
        efforts, progress = self._efforts, self._progress
        triples = np.concatenate(
            [np.empty((0, 3), np.int64), *(e.part.triples(e.best.places) for e in efforts)]
        )
        undersupport = self._undersupport([effort.best.rank for effort in efforts])
        progress.record(undersupport, triples[np.argsort(triples[:, 0])].ravel())
        progress.bound = self._undersupport([effort.bounds for effort in efforts])

    def _undersupport(self, ranks: list[np.ndarray]) -> float:
        return float(self._hopeless + sum(rank[ORDER] for rank in ranks))
