"""A fab instance, prepared for the colony. A component is an edge."""

from functools import partial

import numpy as np

from aco_ray.colony.ants import Crew, Tour
from aco_ray.colony.calls import Repeated
from aco_ray.colony.steps import habits_of
from aco_ray.problems.fab.construction import build_lanes
from aco_ray.problems.fab.floor import Floor, arrange, new_floor
from aco_ray.problems.fab.model import Fab
from aco_ray.settings import Settings


class FabAnts:
    def __init__(self, fab: Fab, settings: Settings) -> None:
        self._edges = fab.edges
        self._choices = arrange(fab)
        self._habits = habits_of(settings)

    @property
    def heuristic(self) -> np.ndarray:
        """The less an edge disturbs the original schedule, the higher."""
        edges = self._edges
        return 1 / (1.0 + (edges.slot != edges.home) + np.abs(edges.shift))

    def crew(self) -> Crew:
        return partial(self._build, Repeated(build_lanes), new_floor(self._choices))

    def solution(self, components: np.ndarray) -> np.ndarray:
        return self._edges.solution(components)

    def _build(
        self,
        build: Repeated,
        floor: Floor,
        trail: np.ndarray,
        seed: int,
        iteration: int,
        lanes: range,
    ) -> Tour:
        undersupport, changed, count = build(
            self._choices, self._habits, floor, trail, seed, iteration, lanes.start, lanes.stop
        )
        return Tour((undersupport, changed), float(undersupport), floor.best[:count].copy())


prepare = FabAnts
