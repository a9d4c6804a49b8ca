"""Users' names, as messages list them, as tables sort them and as CSV holds them."""

import re
from collections.abc import Iterable
from typing import Any


def listing(names: Iterable[str], most: int = 4) -> str:
    """Such as "a, b and c", or "a, b, c, d and 7 more"."""
    every = list(names)
    if len(every) > most:
        every[most:] = [f"{len(every) - most:,} more"]
    return " and ".join(filter(None, (", ".join(every[:-1]), *every[-1:])))


def counting_order(name: str) -> str:
    """A key that sorts as people count: `set:2` before `set:10`."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking a user's text for a formula."""
    is_formula = isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+@-]", cell)
    return f"'{cell}" if is_formula and not re.fullmatch(r"[+-]?[0-9.]*", cell) else cell
