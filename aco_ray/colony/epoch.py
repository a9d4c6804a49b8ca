"""The iterations from one reset of the pheromone to the next."""

from aco_ray.colony.ants import Tour
from aco_ray.settings import Settings


class Epoch:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._best: Tour | None = None
        self._unimproved = 0

    def depositor(self, tour: Tour) -> Tour:
        """Take note of an iteration's best tour, and give the one that lays pheromone."""
        self._unimproved += 1
        if self._best is None or tour.rank < self._best.rank:
            self._best, self._unimproved = tour, 0
        return self._best if self._settings.deposit == "best_so_far" else tour

    @property
    def is_stagnant(self) -> bool:
        return self._unimproved == self._settings.restart_after
