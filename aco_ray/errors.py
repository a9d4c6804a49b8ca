"""The errors that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A user's mistake. The message gives the value, where it is, and the remedy."""


class InvalidSolution(ValueError):
    """A solution breaks a rule of its problem."""


class SweepStopped(RuntimeError):
    """A sweep ended before all its runs were tried. What it finished is stored."""


FAILED_FAST = "Stopped at the first failure, as fail_fast=true."


def suggest(name: object, choices: Iterable[str]) -> str:
    """A sentence that answers a mistyped name with the valid ones."""
    valid = list(choices)
    if close := get_close_matches(str(name), valid):
        return f"Did you mean {' or '.join(close)}?"
    return f"Choose from: {', '.join(valid[:20])}{', ...' if len(valid) > 20 else '.'}"
