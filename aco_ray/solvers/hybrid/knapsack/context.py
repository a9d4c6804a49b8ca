"""What each tactic is given, and what it must offer."""

from typing import NamedTuple, Protocol

import numpy as np

from aco_ray.settings import Settings
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.knapsack.incumbent import Incumbent
from aco_ray.solvers.hybrid.knapsack.pricing import Pricing
from aco_ray.solvers.progress import Progress
from aco_ray.solvers.reduction import Reduced

Origin = tuple[int, int, int]  # of a random stream: seed, iteration and lane


class Context(NamedTuple):
    knapsack: Reduced
    pricing: Pricing
    incumbent: Incumbent
    settings: Settings
    seed: int
    threads: int
    progress: Progress
    deadline: Deadline

    def random(self) -> np.random.RandomState:
        """This iteration's generator. NumPy promises that its numbers never change."""
        entropy = np.random.SeedSequence([self.seed, self.progress.iterations_done])
        return np.random.RandomState(entropy.generate_state(4))


class Tactic(Protocol):
    def take_turn(self) -> float:
        """Search for one iteration, and offer what it finds to the incumbent.

        Returns the work done, which is counted and not timed, so that a seed repeats. A unit is
        about a nanosecond of one core. A tactic with nothing left to try returns infinity.
        """
