"""The values that a tuning may try. Each ordered setting is laid along the line from 0 to 1."""

import math
import shlex
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aco_ray.settings import is_number
from aco_ray.text import exact

DIGITS = 3  # a real value is rounded to about a thousandth of its interval, so that it reads well


@dataclass(frozen=True)
class Span:
    """The real or whole numbers of an interval, with both ends."""

    low: float
    high: float
    log: bool = False
    whole: bool = False

    ordered = True

    def __str__(self) -> str:
        kind = "whole numbers from " * self.whole
        return f"{kind}{self.low:.12g} to {self.high:.12g}" + ", logarithmic" * self.log

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.whole else math.inf

    def at(self, place: float) -> float:
        low, high = self._ends
        value = low + place * (high - low)
        value, width = (
            (math.exp(value), math.exp(value) * (high - low)) if self.log else (value, high - low)
        )
        value = round(value) if self.whole else round(value, DIGITS - math.floor(math.log10(width)))
        return min(max(value, self.low), self.high)

    def place_of(self, value: Any) -> float | None:
        if not (is_number(value) and self.low <= value <= self.high):
            return None
        low, high = self._ends
        return ((math.log(value) if self.log else value) - low) / (high - low)

    @property
    def _ends(self) -> tuple[float, float]:
        margin = 0.5 if self.whole else 0.0  # or the ends would get half the chance of the others
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)


class Listed:
    """Listed values. Numbers are ordered, so that what is learnt of one tells on its neighbours."""

    log = False

    def __init__(self, values: Sequence[Any]) -> None:
        self.values: Sequence[Any]
        if isinstance(values, range):
            self.ordered, self.values = True, values if values.step > 0 else values[::-1]
        else:
            distinct: Any = list(dict.fromkeys(values))
            self.ordered = all(map(is_number, distinct))
            self.values = sorted(distinct) if self.ordered else distinct
        self.size = len(self.values)

    def __str__(self) -> str:
        if self.ordered and self.size > 24:
            return f"{self.size:,} values from {self.values[0]} to {self.values[-1]}"
        return ", ".join(map(exact, self.values))

    def at(self, place: float) -> Any:
        return self.values[min(int(place * self.size), self.size - 1)]

    def place_of(self, value: Any) -> float | None:
        if value not in self.values:
            return None
        index = bisect_left(self.values, value) if self.ordered else self.values.index(value)
        return (index + 0.5) / self.size


Space = dict[str, Span | Listed]
Values = dict[str, Any]  # a value for each key of a space


def size_of(space: Space) -> float:
    return math.prod(float(each.size) for each in space.values())


def assignments(values: Values) -> str:
    return shlex.join(f"{key}={exact(value)}" for key, value in values.items())
