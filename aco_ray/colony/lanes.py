"""An iteration's lanes, shared out among threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Self

import numpy as np

from aco_ray.colony.ants import Ants, Tour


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
        (own_crew, own_lanes), *others = self._shares
        futures = [self._pool.submit(crew, trail, seed, iteration, lanes) for crew, lanes in others]
        best = own_crew(trail, seed, iteration, own_lanes)
        for future in futures:
            best = min(best, future.result(), key=lambda tour: tour.rank)
        return best
