"""Weeks that are written as whole numbers: a plain count, or a calendar in disguise."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from aco_ray.errors import InputError
from aco_ray.problems.files.dates import SERIALS, day_of_serial, monday_of

LAST_WEEK = 53
NEAR = 8  # weeks

Code = Callable[[int], date]  # raises `InputError` for a number that it cannot have written


def usual_code(number: int) -> date:
    """A spreadsheet's number for a day, or a year and a week such as 202701."""
    if number in SERIALS:
        return day_of_serial(number)
    if not 1990 <= number // 100 <= 2099:
        raise InputError(
            f"{number} has no year, but other weeks have. Write it as they are, or as 2027-W01."
        )
    return monday_of(*divmod(number, 100))


def _short_year_first(number: int) -> date:
    return monday_of(*divmod(200_000 + number, 100))


def _week_first(number: int) -> date:
    return monday_of(number % 10_000, number // 10_000)


def code_of(numbers: set[int], planned: Iterable[set[int]]) -> Code | None:
    """How these numbers stand for days; None if to count with them gives the same.

    `planned` has those of each table that cannot hold a mere 999999 for "some day".
    """
    if not numbers or max(numbers) - min(numbers) < len(numbers):
        return None
    years = {number % 10_000 for number in numbers}
    code: Code | None = None
    if all(2001 <= number <= 4953 and 1 <= number % 100 <= LAST_WEEK for number in numbers):
        code = _short_year_first
    elif min(years) >= 2000 and max(years) <= min(min(years) + 2, 2099) and min(numbers) > 10_000:
        code = usual_code if max(numbers) - min(numbers) < 1000 else _week_first
    elif any(2 * len(_days(usual_code, own)) > len(own) for own in planned):
        code = usual_code
    if code is None:
        return None
    offsets = {number - (day.toordinal() - 1) // 7 for number, day in _days(code, numbers).items()}
    return code if len(offsets) > 1 else None


def _days(code: Code, numbers: Iterable[int]) -> dict[int, date]:
    days = {}
    for number in numbers:
        with suppress(InputError):
            days[number] = code(number)
    return days


def widest_gap(numbers: Iterable[int]) -> tuple[int, int]:
    """The weeks on either side of it."""
    return max(pairwise(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0], default=(0, 0))


def year_end_gap(numbers: set[int]) -> int:
    """If the weeks lie closer together round the end of a year, the weeks that this would save."""
    if not numbers or max(numbers) > LAST_WEEK:
        return 0
    before, after = widest_gap(numbers)
    return after - before if min(numbers) + 52 - max(numbers) <= NEAR < after - before else 0


def start_again(weeks: Sequence[int]) -> bool:
    """Whether they are listed up to the end of a year, and then on from its start."""
    falls = [(before, after) for before, after in pairwise(weeks) if after < before]
    if len(falls) != 1 or len(weeks) < 4 or weeks[-1] > weeks[0] or max(weeks) > LAST_WEEK:
        return False
    return falls[0][0] >= 51 and falls[0][1] <= 2
