"""A hybrid run on a fab: cut undersupport part by part, and then the number of changed lots."""

import numpy as np

from aco_ray.colony.ants import Tour
from aco_ray.colony.pheromone import Pheromone
from aco_ray.problems.fab.ants import FabAnts
from aco_ray.problems.fab.model import Fab
from aco_ray.settings import Settings
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.fab.bound import least_undersupport
from aco_ray.solvers.hybrid.fab.exchange import Outcome, exchange, judge
from aco_ray.solvers.hybrid.fab.market import Aim
from aco_ray.solvers.hybrid.fab.parts import split
from aco_ray.solvers.hybrid.loop import UNBEATABLE, Colony, Origin, run_colonies
from aco_ray.solvers.progress import Progress

SEARCH_SHARE = 0.9  # of the time limit; the rest is for cutting changes
BOUND_SHARE = 0.5  # of the time limit, by which the LPs must be done
WARM_UP = (64, 8, 1)  # quick passes come first, so that a large instance gets one in time
MEAN_LOT_COST, HIGHEST_WAFER_COST = 75, 3.5  # see `Aim`
STRICT = 1e9
# The passes that cut changes: a divisor of steps, a factor of a wafer's cost, a change's cost.
TIDYING = ((16, STRICT, 10.0), (1, 1.0, 5.0), (2, STRICT, 8.0), (4, STRICT, 14.0))


class FabSearch:
    def __init__(self, fab: Fab, settings: Settings, seed: int, progress: Progress) -> None:
        share = SEARCH_SHARE if settings.local_steps else 1.0
        self.deadline = Deadline(progress, settings.time_limit, share)
        self._ants = FabAnts(fab, settings)
        self._parts = split(fab)
        self._settings = settings
        self._seed = seed
        self._progress = progress
        served = sum(int(part.rules.demand.sum()) for part in self._parts)
        self._hopeless = sum(order.wafers for order in fab.orders) - served
        self._best: dict[int, Outcome] = {}
        self._edges: dict[int, np.ndarray] = {}
        self._bounds = [0] * len(self._parts)
        self._focus = 0  # the part that this iteration's lanes improve
        self._passes = 0

    def run(self, threads: int) -> None:
        settings, progress = self._settings, self._progress
        trail = self.new_pheromone().trail
        self._take_parts(self._ants.crew()(trail, self._seed, -1, range(1)))
        progress.ants_built += settings.sequential_ants
        progress.bound = float(self._hopeless)
        for divisor in WARM_UP:
            for part in self._open_parts():
                self._search(part, self._aim(part), settings.local_steps // divisor, self.deadline)
            self._record()
            if divisor == WARM_UP[0]:
                self._find_bounds()
            if progress.should_stop():
                break
        self._move_focus()
        run_colonies(self, settings, self._seed, threads, progress)

        self._cut_changes()
        while not progress.should_stop():
            self._cut_changes()

    def new_pheromone(self) -> Pheromone:
        return Pheromone(self._ants.heuristic, self._settings)

    def new_colony(self, pheromone: Pheromone) -> Colony:
        return Colony(self._ants, pheromone.trail, lambda: self._improve)

    def learn(self, tour: Tour) -> Tour:
        self._take_parts(tour)
        self._move_focus()
        return tour._replace(rank=(tour.objective,))

    def _improve(self, tour: Tour, origin: Origin) -> Tour:
        """The best schedule so far, with one part replaced by an ant's after local search."""
        steps, focus = self._settings.local_steps, self._focus
        if steps == 0:
            return tour
        part, aim = self._parts[focus], self._aim(focus)
        places = part.places(tour.components)
        outcome = exchange(part.rules, places, aim, steps, origin, self.deadline.passed)
        undersupport = self._undersupport() + outcome.rank[0] - self._best[focus].rank[0]
        edges = self._edges | {focus: part.edges(outcome.places)}
        rank = UNBEATABLE if outcome.rank[0] == self._bounds[focus] else (undersupport,)
        return Tour(rank, undersupport, np.concatenate(list(edges.values())))

    def _cut_changes(self) -> None:
        """First by moves that break nothing, then also by detours through short orders."""
        deadline = Deadline(self._progress, self._settings.time_limit)
        for divisor, wafer, change in TIDYING:
            for part in range(len(self._parts)):
                aim = self._aim(part)
                aim = aim._replace(wafer=aim.wafer * wafer, change=change)
                self._search(part, aim, self._settings.local_steps // divisor, deadline)
        self._record()

    def _find_bounds(self) -> None:
        deadline = Deadline(self._progress, self._settings.time_limit, BOUND_SHARE)
        for part in self._open_parts():
            if not deadline.passed():
                self._bounds[part] = least_undersupport(self._parts[part].rules, deadline)
        self._progress.bound = float(self._hopeless + sum(self._bounds))

    def _aim(self, part: int) -> Aim:
        mean_lot = self._parts[part].rules.wafers.mean()
        return Aim(min(MEAN_LOT_COST / mean_lot, HIGHEST_WAFER_COST), 0.0, self._bounds[part])

    def _search(self, part: int, aim: Aim, steps: int, deadline: Deadline) -> None:
        """Local search from a part's best schedule."""
        self._passes += 1
        rules, places = self._parts[part].rules, self._best[part].places
        origin = self._seed, -1, self._passes
        self._keep(part, exchange(rules, places, aim, steps, origin, deadline.passed))

    def _take_parts(self, tour: Tour) -> None:
        for number, part in enumerate(self._parts):
            self._keep(number, judge(part.rules, part.places(tour.components)))
        self._record()

    def _keep(self, part: int, outcome: Outcome) -> None:
        if part not in self._best or outcome.rank < self._best[part].rank:
            self._best[part] = outcome
            self._edges[part] = self._parts[part].edges(outcome.places)

    def _record(self) -> None:
        edges = np.concatenate([np.empty(0, np.int32), *self._edges.values()])
        self._progress.record(float(self._undersupport()), self._ants.solution(edges))

    def _undersupport(self) -> int:
        return self._hopeless + sum(outcome.rank[0] for outcome in self._best.values())

    def _open_parts(self) -> list[int]:
        return [part for part, best in self._best.items() if best.rank[0] > self._bounds[part]]

    def _move_focus(self) -> None:
        parts = self._open_parts()
        self._focus = min(parts, key=lambda part: (part <= self._focus, part), default=0)
