"""Where the dispatcher gets its runs."""

from collections.abc import Sequence
from typing import Protocol

from aco_ray.results.result import Result
from aco_ray.run import Run
from aco_ray.solvers.base import Solver


class Source(Protocol):
    """Numbered runs. It may decide on more as results arrive. Only one thread ever calls it."""

    @property
    def solvers(self) -> set[Solver]:
        """All that its runs may have."""

    @property
    def undecided(self) -> int:
        """About how many runs are yet to become due, so that actors are kept for them."""

    def due(self) -> Sequence[int]:
        """The runs to do, each given once. Work ends when none is due and none is unfinished."""

    def run(self, number: int) -> Run: ...

    def settle(self, number: int, result: Result) -> None:
        """Take note of a run's one result, which may be a failure."""
