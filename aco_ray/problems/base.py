"""What every problem offers to solvers, sweeps and results."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from aco_ray.errors import InputError

if TYPE_CHECKING:
    from aco_ray.colony.ants import Ants
    from aco_ray.settings import Settings

Table = dict[str, list[Any]]  # columns by name


class Evaluation(NamedTuple):
    objective: float
    measures: dict[str, int]  # further result columns


class Problem(ABC):
    """One instance of a problem. It is checked when made, and its data never changes."""

    kind: ClassVar[str]  # the `problem` column, and the package under `problems`
    maximise: bool
    name: str
    best_known: float | None

    @abstractmethod
    def content(self) -> dict[str, Any]:
        """The constructor's arguments as plain lists, all but `name` and `best_known`."""

    @abstractmethod
    def evaluate(self, solution: Sequence[int]) -> Evaluation:
        """Check a solution exactly, by no code of the ants. Raises `InvalidSolution`."""

    @abstractmethod
    def tables(self, solution: Sequence[int]) -> dict[str, Table]:
        """A solution as tables for people, by name. The first is the main one."""

    def ants(self, settings: "Settings") -> "Ants":
        """The ants that build this problem's solutions."""
        return self.import_kernels().prepare(self, settings)

    def import_kernels(self) -> Any:
        """The module of the ants. It needs numba, so it is imported late, before a clock starts."""
        return import_module(f"aco_ray.problems.{self.kind}.ants")

    @cached_property
    def digest(self) -> str:
        """A hash of the content: the `instance_id` column."""
        return hashlib.sha256(self._identity()).hexdigest()[:20]

    def _identity(self) -> bytes:
        return json.dumps([self.kind, self.content()], sort_keys=True).encode()

    def reaches(self, objective: float, value: float) -> bool:
        """Whether an objective is as good as `value`, or better."""
        return bool(objective >= value if self.maximise else objective <= value)

    def gap_percent(self, objective: float) -> float | None:
        """The shortfall from the best-known value; undefined if that is unknown or 0."""
        if not self.best_known:
            return None
        shortfall = self.best_known - objective if self.maximise else objective - self.best_known
        return 100 * shortfall / abs(self.best_known)


def checked_names(what: str, names: Sequence[str] | None, count: int) -> list[str] | None:
    if names is not None and len(names) != count:
        raise InputError(f"{what} has {len(names)} entries: give {count}, or none.")
    return None if names is None else [str(name) for name in names]
