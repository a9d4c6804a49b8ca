"""Which layout a file has: by the count of its numbers, then its lines, then its values."""

import warnings
from collections.abc import Callable

import numpy as np

from aco_ray.errors import InputError
from aco_ray.problems.catalogue import recognise
from aco_ray.problems.knapsack import plausibility
from aco_ray.problems.knapsack.layouts import Reading, read_every_way, stray_text
from aco_ray.problems.knapsack.stream import Stream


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
    contenders = [reading for reading in complete + padded if _follows_lines(reading)]
    if contenders:
        contenders = _prefer(contenders, lambda reading: not _breaks_inside_rows(reading).size)
    else:
        contenders = _without_help_from_lines(complete, readings)
    chosen = _settle(_distinct(contenders))
    if chosen.fault:
        raise chosen.fault
    return chosen


def _follows_lines(reading: Reading) -> bool:
    """Whether every row ends with a line, in a file where that says something."""
    stream = reading.stream
    ends = reading.row_ends()
    body = stream.counts[stream.ends > reading.parts[int(reading.is_counted)].end]
    if body.max(initial=0) == 1 and len(body) >= len(ends):  # one number to a line
        return False
    return bool(np.isin(ends, stream.ends).all())


def _breaks_inside_rows(reading: Reading) -> np.ndarray:
    early = reading.stream.early_ends
    return np.setdiff1d(early[early <= reading.position], reading.row_ends())


def _without_help_from_lines(complete: list[Reading], readings: list[Reading]) -> list[Reading]:
    """The readings that make sense of a file whose line ends fall anywhere."""
    stream = complete[0].stream
    # If the lines do have a structure, a lost or added number may be what completed a reading.
    is_flowing = np.median(stream.counts) == 1 or len(stream.early_ends) <= 2
    trusted = [
        reading
        for reading in complete
        if _is_public(reading)
        or (
            (is_flowing or reading.layout.parts[0] == "optimum")
            and _holds(reading, plausibility.can_reach_optimum)
            and _holds(reading, plausibility.poses_a_choice)
        )
    ]
    if trusted:
        return trusted
    likeliest = max(readings, key=_rows_in_step)
    astray = np.setdiff1d(likeliest.row_ends(), stream.ends)
    if is_flowing or not astray.size:
        raise _ambiguous(complete)
    raise stream.error(
        astray[0],
        "expected a row of numbers to end with this line. Is one missing or surplus? If the line "
        f"ends mean nothing, pass {_choices(complete)}.",
    )


def _settle(contenders: list[Reading]) -> Reading:
    """Decide between readings that suit the lines equally well, and say so."""
    if len(contenders) == 1:
        return contenders[0]
    if public := [reading for reading in contenders if _is_public(reading)]:
        return public[0]
    complete = [reading for reading in contenders if not reading.fault]
    left = _prefer(contenders, lambda reading: _holds(reading, plausibility.can_reach_optimum))
    is_large = left[0].problems[0].weights.size >= plausibility.FEWEST_WEIGHTS
    if is_large or len(complete) < len(contenders):
        left = _prefer(left, lambda reading: _holds(reading, plausibility.poses_a_choice))
    left = _prefer(left, lambda reading: not reading.fault)
    if left[0].fault:
        return left[0]

    contrasts = [plausibility.row_contrast(reading.problems[0]) for reading in left]
    runner_up = sorted([0.0, *contrasts])[-2]
    votes = [
        reading.layout.is_customary
        + (len(reading.row_ends()) == len(reading.stream.ends))  # a line for each row
        + (is_large and contrast > max(10, 5 * runner_up))
        for reading, contrast in zip(left, contrasts, strict=True)
    ]
    if votes.count(max(votes)) > 1:
        raise _ambiguous(left)
    chosen = left[votes.index(max(votes))]
    if others := [reading for reading in complete if reading is not chosen]:
        warnings.warn(
            f"{chosen.stream.source} is read as {chosen.layout.description}, the likeliest layout. "
            f"It would also fit {_choices(others)}. Pass format= to settle it.",
            stacklevel=1,
        )
    return chosen


def _likeliest_fault(readings: list[Reading]) -> InputError:
    likeliest = max(readings, key=_rows_in_step)
    stream, fault = likeliest.stream, likeliest.fault
    # A damaged header passes for a title, and what goes wrong later only follows from that.
    for remark in stream.remarks:
        if remark.is_mostly_numbers and remark.position <= likeliest.position:
            return stray_text(stream, remark, "a number")
    astray = np.setdiff1d(likeliest.row_ends(), stream.ends)
    if astray.size and _rows_in_step(likeliest) > 1:
        line = stream.line_of(astray[0] - 1)
        return InputError(f"{fault} Rows and lines are out of step from line {line} on.")
    return InputError(str(fault))


def _rows_in_step(reading: Reading) -> int:
    """How many rows from the top end with a line, and hold no line that ends early."""
    ends = reading.row_ends()
    astray = [*np.setdiff1d(ends, reading.stream.ends)[:1], *_breaks_inside_rows(reading)[:1]]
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


def _ambiguous(readings: list[Reading]) -> InputError:
    message = "neither the lines nor the values show the layout. If no number is missing, pass"
    return readings[0].stream.error(0, f"{message} {_choices(readings)}.")


def _choices(readings: list[Reading]) -> str:
    return " or ".join(dict.fromkeys(reading.layout.description for reading in readings))
