"""Pheromone: equations 2 and 3, between the bounds of MAX-MIN Ant System."""

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.powers import exponent, log2
from aco_ray.colony.simd import WIDTH, load, store
from aco_ray.jit import inlined, kernel
from aco_ray.settings import Settings


class Pheromone:
    """`tau` for each component, and `trail`: the log2(tau^alpha * eta^beta) that ants follow."""

    def __init__(self, heuristic: np.ndarray, settings: Settings) -> None:
        self._settings = settings
        self._alpha = exponent(settings.alpha)
        self._heuristic = simd.zeros(len(heuristic), np.float32)
        self.tau = simd.aligned(heuristic, np.float64)
        self.trail = simd.zeros(len(heuristic), np.float32)
        _weigh(self.tau, exponent(settings.beta), self.trail, self._heuristic)
        self.reset()

    def reset(self) -> None:
        self.tau.fill(self._settings.tau_max)
        _weigh(self.tau, self._alpha, self._heuristic, self.trail)

    def update(self, components: np.ndarray) -> None:
        """Evaporate everywhere, deposit on these components, and clamp."""
        settings = self._settings
        _update(self.tau, components, settings.rho, settings.tau_min, settings.tau_max)
        _weigh(self.tau, self._alpha, self._heuristic, self.trail)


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
        store(result, at, load(base, at) + _wide_log2(load(values, at)) * power)


@inlined
def _wide_log2(values: simd.Vector) -> simd.Vector:
    """The float32 logarithms of float64 values, which may lie beyond the range of float32."""
    pattern = simd.reinterpret(values, np.int64)
    power = (pattern >> 52) - 1023
    mantissa = simd.reinterpret(pattern - (power << 52), np.float64)
    whole = simd.convert(simd.convert(power, np.int32), np.float32)
    return whole + log2(simd.convert(mantissa, np.float32))
