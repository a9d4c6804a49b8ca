"""Logarithms and powers of float32 vectors.

Weights are kept as logarithms, so that no exponent overflows them. The system's `pow` is slow, and
rounds differently from machine to machine; these least-squares polynomials do neither.
"""

import numpy as np

from aco_ray.colony.simd import Vector, convert, maximum, reinterpret
from aco_ray.jit import inlined

_MANTISSA_BITS = 23
_SQRT_HALF = 0x3F3504F3  # as a float32's bits
_ROUNDER = 1.5 * 2**_MANTISSA_BITS  # adding this leaves a float32 no room for a fraction
_LOWEST_POWER = -60.0  # keeps products clear of subnormal numbers, which are slow
_HIGHEST_EXPONENT = 1e18


def exponent(setting: float) -> np.float32:
    """alpha, beta or gamma, capped so that products stay finite. The cap is as good as infinite."""
    return np.float32(min(setting, _HIGHEST_EXPONENT))


@inlined
def log2(values: Vector) -> Vector:
    """For values above 0, to within 1e-6 and the result's rounding."""
    pattern = reinterpret(values, np.int32)
    power = (pattern - _SQRT_HALF) >> _MANTISSA_BITS
    x = reinterpret(pattern - (power << _MANTISSA_BITS), np.float32) - 1
    square = x * x
    high = (x * -0.2709267 + 0.2982604) + square * 0.16517535
    low = (x * -0.7213684 + 1.442701) + square * (x * -0.35920393 + 0.48040238)
    return convert(power, np.float32) + x * (low + square * square * high)


@inlined
def wide_log2(values: Vector, unit: int) -> Vector:
    """The float32 logarithms of float64 values, which may lie beyond the range of float32.

    The values are taken in units of 2^`unit`, as logarithms near 0 keep the most digits. A value
    of 0 counts as 2^-1023.
    """
    pattern = reinterpret(values, np.int64)
    power = (pattern >> 52) - 1023
    mantissa = reinterpret(pattern - (power << 52), np.float64)
    whole = convert(convert(power - unit, np.int32), np.float32)
    return whole + log2(convert(mantissa, np.float32))


@inlined
def exp2(values: Vector) -> Vector:
    """For values up to 127, to within 1e-6 of the result. It is never below 2^-60."""
    values = maximum(values, _LOWEST_POWER)
    rounded = values + _ROUNDER
    x = values - (rounded - _ROUNDER)
    square = x * x
    high = (x * 0.009671698 + 0.05550893) + square * 0.0013218672
    fraction = (x * 0.6931469 + 1) + square * (x * high + 0.24022238)
    power = reinterpret(rounded, np.int32) << _MANTISSA_BITS
    return reinterpret(reinterpret(fraction, np.int32) + power, np.float32)
