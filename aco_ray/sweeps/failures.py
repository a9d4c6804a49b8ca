"""How a failed run, and a sweep that cannot go on, are put into words."""

import traceback

from aco_ray.errors import InputError


class SweepStopped(RuntimeError):
    """A sweep ended before all its runs were tried. What it finished is stored."""


def describe(error: BaseException) -> str:
    """The `error` column: a line that says what happened, then the traceback."""
    if isinstance(error, InputError):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}\n{''.join(traceback.format_exception(error))}"
    return text.strip()[:20_000].encode(errors="backslashreplace").decode()
