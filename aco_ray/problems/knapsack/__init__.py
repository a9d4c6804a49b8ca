"""The multidimensional knapsack problem."""

from aco_ray.problems.base import Kind

KIND = Kind(stored_as="Knapsack")
