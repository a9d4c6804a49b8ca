"""Pheromone: equations 2 and 3, between the bounds of MAX-MIN Ant System."""

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.powers import exponent, wide_log2
from aco_ray.colony.simd import WIDTH, load, store
from aco_ray.jit import kernel
from aco_ray.settings import Settings


class Trail:
    """Turns pheromone into the log2(tau^alpha * eta^beta) that ants follow."""

    def __init__(self, heuristic: np.ndarray, settings: Settings) -> None:
        self._alpha = exponent(settings.alpha)
        self._heuristic = weighed_heuristic(heuristic, settings)
        self._trail = simd.zeros(len(heuristic), np.float32)

    def of(self, tau: np.ndarray) -> np.ndarray:
        """The trail for a finite `tau` from 0 up for each component. The next call overwrites it.

        A tau of 0 counts as 2^-1023, so that an ant can go on where all its candidates have 0.
        """
        if simd.padded(max(len(tau), 1)) != len(self._trail):
            raise ValueError(f"tau has {len(tau)} entries, not one for each component.")
        _weigh_unpadded(tau, self._alpha, self._heuristic, self._trail)
        return self._trail


class Pheromone:
    """`tau` for each component, and its `trail`, which stays one array."""

    def __init__(self, heuristic: np.ndarray, settings: Settings) -> None:
        self._settings = settings
        self._trail = Trail(heuristic, settings)
        self.tau = simd.aligned(heuristic, np.float64)
        self.reset()

    def reset(self) -> None:
        self.tau.fill(self._settings.tau_max)
        self.trail = self._trail.of(self.tau)

    def update(self, components: np.ndarray) -> None:
        """Evaporate everywhere, deposit on these components, and clamp."""
        settings = self._settings
        _update(self.tau, components, settings.rho, settings.tau_min, settings.tau_max)
        self.trail = self._trail.of(self.tau)


def weighed_heuristic(heuristic: np.ndarray, settings: Settings) -> np.ndarray:
    """log2(eta^beta), padded to whole vectors."""
    logs = simd.zeros(len(heuristic), np.float32)
    _weigh_unpadded(heuristic, exponent(settings.beta), logs, logs)
    return logs


def _weigh_unpadded(
    values: np.ndarray, power: np.float32, base: np.ndarray, result: np.ndarray
) -> None:
    """`_weigh`, with no copy of the values that fill whole vectors: there may be millions."""
    values = np.ascontiguousarray(values, np.float64)
    values = values if values.flags.writeable else values.copy()  # or numba would compile anew
    whole = len(values) - len(values) % WIDTH
    _weigh(values[:whole], power, base, result)
    if whole < len(values):
        rest = np.zeros(WIDTH)
        rest[: len(values) - whole] = values[whole:]
        _weigh(rest, power, base[whole:], result[whole:])


@kernel
def _update(tau: np.ndarray, components: np.ndarray, rho: float, low: float, high: float) -> None:
    for component in range(len(tau)):
        tau[component] *= 1 - rho  # equation 2
    for component in components:
        tau[component] += rho  # equation 3
    for component in range(len(tau)):
        tau[component] = min(max(tau[component], low), high)


@kernel
def _weigh(values: np.ndarray, power: np.float32, base: np.ndarray, result: np.ndarray) -> None:
    """result = base + power * log2(values)"""
    for at in range(0, len(values), WIDTH):
        store(result, at, load(base, at) + wide_log2(load(values, at), 0) * power)
