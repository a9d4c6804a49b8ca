"""An iteration's lanes, shared out among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from operator import attrgetter
from typing import Self, TypeVar

import numpy as np

from aco_ray.colony.ants import Ants, Crew, Tour

Done = TypeVar("Done")
RANK = attrgetter("rank")


class Lanes:
    """Ordinary threads over kernels that release the GIL, so no numba threading layer is needed."""

    def __init__(self, ants: Ants, count: int, threads: int) -> None:
        threads = min(threads, count)
        bounds = [count * thread // threads for thread in range(threads + 1)]
        self._shares = [(ants.crew(), range(start, stop)) for start, stop in pairwise(bounds)]
        self._pool = ThreadPoolExecutor(threads)  # starts a thread only when given work

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown()

    def build(self, trail: np.ndarray, seed: int, iteration: int) -> Tour:
        """The iteration's best tour; among equals, the one from the earliest lane."""
        return min(self.share(lambda crew, lanes: crew(trail, seed, iteration, lanes)), key=RANK)

    def share(self, work: Callable[[Crew, range], Done]) -> list[Done]:
        """What each crew makes of its lanes, in their order. The first works on this thread."""
        own, *others = self._shares
        futures = [self._pool.submit(work, *share) for share in others]
        return [work(*own), *(future.result() for future in futures)]
