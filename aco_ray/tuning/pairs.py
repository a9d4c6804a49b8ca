"""The pairs of instance and seed on which candidates meet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aco_ray.problems.base import Problem

STRIDE = 10**6  # between the runs' seeds of tunings whose `seed` differs by one
LEAST_CONFIRMING_PAIRS = 12


@dataclass(frozen=True)
class Pairs:
    """Instances take turns. No two pairs share a seed, so that their luck is independent."""

    problems: Sequence[Problem]
    first_seed: int
    listed_seeds: Sequence[int] = ()  # these come before `first_seed`

    def __getitem__(self, pair: int) -> tuple[Problem, int]:
        beyond = pair - len(self.listed_seeds)
        seed = self.listed_seeds[pair] if beyond < 0 else (self.first_seed + beyond) % 2**63
        return self.problems[pair % len(self.problems)], seed


def make_pairs(
    problems: Sequence[Problem], tests: Sequence[Problem], seeds: Sequence[int]
) -> tuple[Pairs, Pairs]:
    """Those of the race, and those of the confirmation, which has other seeds."""
    # Folders are often sorted by size, and the first pairs should not be the smallest.
    mixed = [problems[i] for i in np.random.default_rng(seeds[0]).permutation(len(problems))]
    listed = seeds if len(seeds) > 1 else ()
    first = max(listed) + 1 if listed else seeds[0] * STRIDE
    return Pairs(mixed, first, listed), Pairs(tests or mixed[::-1], first + STRIDE // 2)


def confirming_pairs(budget: int, instances: int, held_out: bool) -> int:
    """A tenth of the budget, rounded up so that all instances count alike."""
    wanted = max(LEAST_CONFIRMING_PAIRS, budget // 10)
    if instances > wanted and not held_out:
        return wanted
    return instances * math.ceil(wanted / instances)
