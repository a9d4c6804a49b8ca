"""The layouts of knapsack files, and how a stream of numbers reads in each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from aco_ray.errors import InputError
from aco_ray.problems.files.text import quoted
from aco_ray.problems.knapsack.limits import size_fault
from aco_ray.problems.knapsack.stream import Remark, Stream


class Layout(NamedTuple):
    name: str  # as `format` takes it
    parts: tuple[str, ...]  # what follows the two sizes
    is_customary: bool = True  # False for a variant that no public collection uses

    @property
    def description(self) -> str:
        sizes = "m n" if self.name == "mknap2" else "n m"
        return f"format={self.name} ({', '.join([sizes, *self.parts])})"


LAYOUTS = (
    Layout("orlib", ("optimum", "profits", "weights", "capacities")),
    Layout("orlib", ("profits", "weights", "capacities")),
    Layout("mknap2", ("profits", "capacities", "weights", "optimum")),
    Layout("mknap2", ("profits", "capacities", "weights"), is_customary=False),
    Layout("capacities_first", ("optimum", "capacities", "items")),
    Layout("capacities_first", ("capacities", "items")),
    Layout("capacities_last", ("items", "capacities")),
    Layout("capacities_last", ("optimum", "items", "capacities"), is_customary=False),
)


class Numbers(NamedTuple):
    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray
    optimum: float | None


class Part(NamedTuple):
    """A stretch of the stream, made of rows that a tidy file starts on a new line each."""

    name: str
    start: int
    rows: int
    width: int

    @property
    def end(self) -> int:
        return self.start + self.rows * self.width


@dataclass
class Reading:
    """A whole file taken in one layout, as far as that goes."""

    stream: Stream
    layout: Layout
    is_counted: bool  # the file begins with the number of problems
    problems: list[Numbers] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    fault: InputError | None = None
    has_surplus: bool = False  # the fault is only that numbers are left over

    @property
    def position(self) -> int:
        return self.parts[-1].end if self.parts else 0

    def row_ends(self) -> np.ndarray:
        """Where this layout would end lines, up to the end of the file."""
        size = len(self.stream.values)
        ends = [
            np.arange(part.start + part.width, min(part.end, size) + 1, part.width)
            for part in self.parts
        ]
        return np.concatenate([np.empty(0, int), *ends])


def read_every_way(stream: Stream, format: str | None) -> Iterator[Reading]:
    for layout in LAYOUTS:
        if format not in (None, layout.name):
            continue
        for is_counted in (False, True):
            if _suits_first_lines(stream, layout, is_counted):
                reading = Reading(stream, layout, is_counted)
                try:
                    _read_file(reading)
                except InputError as fault:
                    reading.fault = fault
                yield reading


def _suits_first_lines(stream: Stream, layout: Layout, is_counted: bool) -> bool:
    """A header on a line of its own shows whether a count precedes it and an optimum ends it."""
    start = int(is_counted)
    if stream.counts[0] in (2, 3) and is_counted:
        return False
    if stream.counts[0] == 1 and stream.left_on_line(1) > 1 and not is_counted:
        return False
    header = stream.left_on_line(start)
    if layout.parts[0] == "optimum":
        return header != 2 or stream.left_on_line(start + 2) == 1
    return header != 3


def _read_file(reading: Reading) -> None:
    stream = reading.stream
    count = _take_sizes(reading, "the number of problems", 1)[0] if reading.is_counted else None
    _read_problem(reading)
    while len(reading.problems) < (count or 0):
        _read_problem(reading)
    while reading.position < len(stream.values):
        if count or not _read_another(reading):
            reading.has_surplus = True
            raise stream.error(
                reading.position,
                f"expected the end of the file after {_summary(reading)}, but found "
                f"{len(stream.values) - reading.position} more numbers.",
            )
    for remark in stream.remarks:
        if remark.position == reading.position and remark.is_mostly_numbers:
            raise stray_text(stream, remark, "a number or the end of the file")


def _read_another(reading: Reading) -> bool:
    """Read one more problem of a file that does not count them; False if there is none."""
    start, parts = reading.position, len(reading.parts)
    try:
        _read_problem(reading)
    except InputError:
        if any(remark.position == start for remark in reading.stream.remarks):
            raise  # a title announced it
        del reading.parts[parts:]
        return False
    return True


def _read_problem(reading: Reading) -> None:
    items, constraints = _take_sizes(reading, "the numbers of items and constraints", 2)
    if fault := size_fault(items, constraints):
        raise reading.stream.error(reading.position - 1, fault)
    if reading.layout.name == "mknap2":
        items, constraints = constraints, items
    shapes = {
        "optimum": (1, 1),
        "profits": (1, items),
        "weights": (constraints, items),
        "capacities": (1, constraints),
        "items": (items, 1 + constraints),
    }
    found = {}
    for name in reading.layout.parts:
        found[name] = _take(reading, name, *shapes[name], f"{items} items × {constraints}")
    table = found["items"].T if "items" in found else None
    profits = found["profits"][0] if table is None else table[0]
    weights = found["weights"] if table is None else table[1:]
    optimum = found["optimum"].item() if "optimum" in found else 0
    reading.problems.append(Numbers(profits, weights, found["capacities"][0], optimum or None))


def _take_sizes(reading: Reading, what: str, count: int) -> list[int]:
    stream, start = reading.stream, reading.position
    sizes = stream.values[start : start + count].tolist()
    if len(sizes) < count or not all(size >= 1 and size.is_integer() for size in sizes):
        found = " ".join(f"{size:.15g}" for size in sizes) or "the end of the file"
        after = f" after {_summary(reading)}" if reading.problems else ""
        raise stream.error(start, f"expected {what}{after}, from 1 up, but found {found}.")
    reading.parts.append(Part("header", start, 1, count))
    return [int(size) for size in sizes]


def _take(reading: Reading, name: str, rows: int, width: int, size: str) -> np.ndarray:
    stream = reading.stream
    part = Part(name, reading.position, rows, width)
    if name == "optimum" and reading.parts[-1].name == "header":
        reading.parts[-1] = reading.parts[-1]._replace(width=3)
    else:
        reading.parts.append(part)
    for remark in stream.remarks:
        if part.start <= remark.position < part.end:
            if remark.position < len(stream.values) or remark.is_mostly_numbers:
                raise stray_text(stream, remark, f"a number of the {name}")
            break
    if part.end > len(stream.values):
        raise stream.error(
            part.end,
            f"expected {rows * width} numbers for the {name} of {size} constraints, but the file "
            f"ends after {len(stream.values) - part.start}. Is it cut off?",
        )
    return stream.values[part.start : part.end].reshape(rows, width)


def stray_text(stream: Stream, remark: Remark, expected: str) -> InputError:
    place = f"{stream.source}, line {remark.line}"
    return InputError(f"{place}: expected {expected}, but found {quoted(remark.word)}.")


def _summary(reading: Reading) -> str:
    if len(reading.problems) > 1 or reading.is_counted:
        return f"problem {len(reading.problems)}"
    constraints, items = reading.problems[0].weights.shape
    return f"a problem of {items} items × {constraints} constraints"
