"""What the colony asks of a problem."""

from typing import NamedTuple, Protocol

import numpy as np


class Tour(NamedTuple):
    """What one ant built."""

    rank: tuple[float, ...]  # lower is better; entries after the first break ties
    objective: float
    components: np.ndarray  # the indices of the pheromone that it would reinforce


class Crew(Protocol):
    """One thread's builder of ants, with work arrays of its own."""

    def __call__(self, trail: np.ndarray, seed: int, iteration: int, lanes: range) -> Tour:
        """Build the ants of these lanes and return the best, the earliest among equals.

        `trail` is log2(tau^alpha * eta^beta) for each component, as float32, padded to whole
        vectors. A lane's ants must depend on these arguments alone, so that threads change nothing.
        """


class Ants(Protocol):
    """A problem, prepared for one run.

    One whose tours may use few of its components says so with an attribute `is_sparse`. Its trail
    may then be off by a number that is the same for all components, which changes no chance.
    """

    @property
    def heuristic(self) -> np.ndarray:
        """eta, above 0, for each component. Each component has its own pheromone."""

    def crew(self) -> Crew: ...

    def solution(self, components: np.ndarray) -> np.ndarray:
        """A tour's components as the problem's `solution`."""
