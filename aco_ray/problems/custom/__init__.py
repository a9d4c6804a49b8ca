"""Users' own problems, described by four small functions that numba compiles."""

from aco_ray.problems.base import Kind

KIND = Kind(stored_as=None)
