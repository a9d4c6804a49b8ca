"""Which layout a file has: by the count of its numbers, then its lines, then its values.

The file is read in each of the four layouts that have the same count of numbers, and as `single` if
none fits.

1. If its line breaks match the rows of just one layout, that layout is taken.
2. Otherwise, a layout that yields a public benchmark is taken.
3. Otherwise the values decide, and a warning names the other layouts. The stated optimum must be
   within reach, and most items must fit. A layout is then favoured if it is the more common one, if
   it has a line for each row, or if its profits and weights differ in scale.
4. If that leaves a tie, the file is refused with a list of the possible layouts.
"""

import warnings
from collections.abc import Callable

import numpy as np

from aco_ray.errors import InputError
from aco_ray.problems.catalogue import recognise
from aco_ray.problems.knapsack import plausibility
from aco_ray.problems.knapsack.layouts import Reading, read_every_way, stray_text
from aco_ray.problems.knapsack.stream import Stream


class LayoutInDoubt(InputError):
    """The file has the right count of numbers for some layout, which `format` can choose."""


def choose_reading(stream: Stream, format: str | None) -> Reading:
    """The one sound reading. Raises `InputError` if there is none, or no telling which."""
    if not len(stream.values):
        expected = "the numbers of items and constraints"
        if stream.remarks:
            raise stray_text(stream, stream.remarks[0], expected)
        raise stream.error(0, f"expected {expected}, but found only comments.")
    readings = list(read_every_way(stream, format))
    if not readings:
        raise stream.error(0, f"expected `m n` for format={format}, but found three numbers.")
    complete = [reading for reading in readings if not reading.fault]
    if not complete:
        raise _likeliest_fault(readings)
    if format:
        return _prefer(complete, _follows_lines)[0]

    # One surplus number can complete another layout, so such readings compete too.
    padded = [r for r in readings if r.has_surplus and r.layout.is_customary]
    tidy = [reading for reading in complete + padded if _follows_lines(reading)]
    tidy = _distinct(_prefer(tidy, _explains_early_ends))
    if all(map(_is_doubtful, tidy)):
        tidy = []
    if len(tidy) == 1 and not tidy[0].fault:
        return tidy[0]
    rivals = tidy or _distinct(complete)
    if public := [reading for reading in rivals if _is_public(reading)]:
        chosen, rivals = public[0], []
    else:
        winners = _vote(tidy or _credible_without_lines(rivals, readings))
        chosen = winners[0]
        if len(winners) > 1 and not chosen.fault:
            raise _ambiguous([reading for reading in rivals if not reading.fault], chosen)
    if chosen.fault:
        raise chosen.fault
    if others := [reading for reading in rivals if reading is not chosen and not reading.fault]:
        warnings.warn(
            f"{stream.source} is read as {chosen.layout.description}, the likeliest layout. "
            f"It would also fit {_choices(others)}. Pass format= to settle it.",
            stacklevel=1,
        )
    return chosen


def _follows_lines(reading: Reading) -> bool:
    """Whether every row ends with a line, in a file where that says something."""
    return not _has_a_number_a_line(reading) and not _rows_astray(reading).size


def _rows_astray(reading: Reading) -> np.ndarray:
    """The ends of rows that fall inside a line."""
    return np.setdiff1d(reading.row_ends(), reading.stream.ends, assume_unique=True)


def _has_a_number_a_line(reading: Reading) -> bool:
    counts = reading.stream.counts
    has_long_rows = any(part.width > 1 and part.name != "header" for part in reading.parts)
    below_header = counts[1 + reading.is_counted :]
    return counts.max() == 1 or (has_long_rows and below_header.max(initial=0) == 1)


def _has_a_row_a_line(reading: Reading) -> bool:
    return np.array_equal(reading.row_ends(), reading.stream.ends)


def _is_doubtful(reading: Reading) -> bool:
    """Another layout's rows, less one number, can pass for one or two wrapped items."""
    has_few_items = "items" in reading.layout.parts and len(reading.problems[0].profits) <= 2
    return has_few_items and not _has_a_row_a_line(reading)


def _explains_early_ends(reading: Reading) -> bool:
    return not _breaks_inside_rows(reading).size


def _breaks_inside_rows(reading: Reading) -> np.ndarray:
    early = reading.stream.early_ends
    return np.setdiff1d(early[early <= reading.position], reading.row_ends(), assume_unique=True)


def _credible_without_lines(complete: list[Reading], readings: list[Reading]) -> list[Reading]:
    """The readings that make sense of a file whose line ends fall inside rows."""
    # If the lines do have a structure, a lost or added number may be what completed a reading.
    likeliest = max(complete + readings, key=_rows_in_step)
    is_unwrapped = _has_a_number_a_line(likeliest)
    if likeliest.fault and _rows_in_step(likeliest) > 2 and not is_unwrapped:
        advice = f"If the line ends mean nothing, pass {_choices(complete)}."
        raise LayoutInDoubt(f"{_likeliest_fault([likeliest])} {advice}")
    credible = [
        reading
        for reading in complete
        if (is_unwrapped or _explains_early_ends(reading) or reading.layout.parts[0] == "optimum")
        and _holds(reading, plausibility.can_reach_optimum)
        and _holds(reading, plausibility.poses_a_choice)
    ]
    if any(reading.layout.is_customary for reading in credible):
        return credible
    raise _ambiguous(complete, likeliest)


def _vote(contenders: list[Reading]) -> list[Reading]:
    """The likeliest of readings that suit the lines equally well."""
    left = _prefer(contenders, lambda reading: _holds(reading, plausibility.can_reach_optimum))
    is_large = left[0].problems[0].weights.size >= plausibility.FEWEST_WEIGHTS
    if is_large or any(reading.fault for reading in left):
        left = _prefer(left, lambda reading: _holds(reading, plausibility.poses_a_choice))
    left = _prefer(left, lambda reading: not reading.fault)
    contrasts = [plausibility.row_contrast(reading.problems[0]) for reading in left]
    runner_up = sorted([0.0, *contrasts])[-2]
    votes = [
        reading.layout.is_customary
        + _has_a_row_a_line(reading)
        + (is_large and contrast > max(10, 5 * runner_up))
        for reading, contrast in zip(left, contrasts, strict=True)
    ]
    return [reading for reading, count in zip(left, votes, strict=True) if count == max(votes)]


def _likeliest_fault(readings: list[Reading]) -> InputError:
    likeliest = max(readings, key=_rows_in_step)
    stream, fault = likeliest.stream, likeliest.fault
    # A damaged header passes for a title, and what goes wrong later only follows from that.
    for remark in stream.remarks:
        if remark.is_mostly_numbers and remark.position <= likeliest.position:
            return stray_text(stream, remark, "a number")
    astray = _rows_astray(likeliest)
    if astray.size and _rows_in_step(likeliest) > 1:
        line = stream.line_of(astray[0] - 1)
        return InputError(f"{fault} Rows and lines are out of step from line {line} on.")
    return InputError(str(fault))


def _rows_in_step(reading: Reading) -> int:
    """How many rows from the top end with a line, and hold no line that ends early."""
    ends = reading.row_ends()
    astray = [*_rows_astray(reading)[:1], *_breaks_inside_rows(reading)[:1]]
    return int(np.searchsorted(ends, min(astray))) if astray else len(ends)


def _distinct(readings: list[Reading]) -> list[Reading]:
    """Without those that give the same problems as an earlier one, as with a single item."""
    seen: dict[tuple, Reading] = {}
    for reading in readings:
        key = tuple(
            (numbers.optimum, *(hash(array.tobytes()) for array in numbers[:3]))
            for numbers in reading.problems
        )
        seen.setdefault(key, reading)
    return list(seen.values())


def _is_public(reading: Reading) -> bool:
    return recognise(*reading.problems[0][:3]) is not None


def _holds(reading: Reading, test: Callable) -> bool:
    return all(map(test, reading.problems))


def _prefer(readings: list[Reading], test: Callable[[Reading], bool]) -> list[Reading]:
    return [reading for reading in readings if test(reading)] or readings


def _ambiguous(readings: list[Reading], likeliest: Reading) -> InputError:
    astray = _rows_astray(likeliest)
    fault = likeliest.stream.error(
        astray[0] - 1 if astray.size else 0,
        "expected the lines or the values to show the layout, and they do not.",
    )
    return LayoutInDoubt(f"{fault} If no number is missing or surplus, pass {_choices(readings)}.")


def _choices(readings: list[Reading]) -> str:
    return " or ".join(dict.fromkeys(reading.layout.description for reading in readings))
