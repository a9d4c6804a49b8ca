"""Pheromone whose update costs only the components in use, such as n of a TSP's n² edges."""

from typing import NamedTuple

import numpy as np

from aco_ray.colony.pheromone import weighed_heuristic
from aco_ray.colony.powers import exponent, wide_log2
from aco_ray.colony.simd import WIDTH, load, splat, store
from aco_ray.jit import kernel
from aco_ray.settings import Settings


class Marked(NamedTuple):
    """A list of the components whose tau is above the floor. Unused room takes no memory."""

    places: np.ndarray  # for every component: 1 + its place in the list, or 0
    components: np.ndarray
    tau: np.ndarray
    heuristic: np.ndarray  # log2(eta^beta)
    trail: np.ndarray


class SparsePheromone:
    """The same tau as `Pheromone` has.

    Components without a deposit all have one tau, the floor. The `trail` takes tau relative to the
    floor, so theirs never changes.
    """

    def __init__(self, heuristic: np.ndarray, settings: Settings) -> None:
        self.trail = weighed_heuristic(heuristic, settings)
        self._settings = settings
        self._alpha = exponent(settings.alpha)
        kinds = (np.int32, np.int32, np.float64, np.float32, np.float32)
        self._marked = Marked(*(np.zeros(len(self.trail), kind) for kind in kinds))
        self._count = 0
        self._floor = settings.tau_max

    def reset(self) -> None:
        self._floor = self._settings.tau_max  # no tau is above this floor
        self._settle()

    def update(self, components: np.ndarray) -> None:
        """Evaporate everywhere, deposit on these components, and clamp."""
        rho = self._settings.rho
        evaporated = self._floor * (1 - rho)
        self._count = _deposit(self._marked, self._count, self.trail, components, evaporated, rho)
        self._floor = max(evaporated, self._settings.tau_min)
        self._settle()

    def _settle(self) -> None:
        bounds = (self._floor, self._settings.tau_max)
        self._count = _clamp_and_weigh(self._marked, self._count, self.trail, *bounds, self._alpha)


@kernel
def _deposit(
    marked: Marked, count: int, trail: np.ndarray, tour: np.ndarray, floor: float, rho: float
) -> int:
    """Return how many components are marked now. The floor has evaporated already."""
    for place in range(count):
        marked.tau[place] *= 1 - rho  # equation 2
    for component in tour:
        if not marked.places[component]:
            marked.components[count] = component
            marked.tau[count], marked.heuristic[count] = floor, trail[component]
            count += 1
            marked.places[component] = count
        marked.tau[marked.places[component] - 1] += rho  # equation 3
    return count


@kernel
def _clamp_and_weigh(
    marked: Marked, count: int, trail: np.ndarray, floor: float, ceiling: float, alpha: np.float32
) -> int:
    """Forget the components that have sunk to the floor, and return how many are left."""
    for place in range(count - 1, -1, -1):
        marked.tau[place] = min(marked.tau[place], ceiling)
        if marked.tau[place] <= floor:
            component, count = marked.components[place], count - 1
            trail[component] = marked.heuristic[place]
            marked.components[place] = marked.components[count]
            marked.tau[place], marked.heuristic[place] = marked.tau[count], marked.heuristic[count]
            marked.places[marked.components[place]] = place + 1
            marked.places[component] = 0

    log_floor = wide_log2(splat(floor), 0)
    for at in range(0, count, WIDTH):
        above = wide_log2(load(marked.tau, at), 0) - log_floor
        store(marked.trail, at, load(marked.heuristic, at) + above * alpha)
    for place in range(count):
        trail[marked.components[place]] = marked.trail[place]
    return count
