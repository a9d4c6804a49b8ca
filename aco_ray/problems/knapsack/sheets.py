"""Which sheets of a workbook are meant as knapsacks."""

import re
import warnings

from aco_ray.errors import InputError
from aco_ray.problems.files.sheet import find_header
from aco_ray.problems.files.workbook import Workbook
from aco_ray.problems.knapsack.spreadsheet import CAPACITY_LABELS, HEADINGS
from aco_ray.text import listing

_CAPACITY = re.compile(f"(?i)capacit|(?<![a-z])({'|'.join(CAPACITY_LABELS)})(?![a-z])")


def knapsack_sheets(book: Workbook) -> list[str]:
    """Those with profits and capacities, or else the only one that can be meant."""
    texts, faults = {}, []
    for name in book.visible:
        try:
            texts[name] = book.text(name)
        except InputError as fault:
            faults.append(fault)
    used = [name for name, text in texts.items() if text]
    tables = [name for name in used if _has_profits(texts[name])]
    if complete := [name for name in tables if _CAPACITY.search(texts[name])]:
        for skipped in faults:
            warnings.warn(f"{skipped} This sheet is skipped.", stacklevel=1)
        return complete
    if faults:
        raise faults[0]
    if len(likeliest := tables or used) == 1:
        return likeliest
    sheets = f"Its sheets are {listing(used, 8)}." if used else "Its visible sheets are empty."
    raise InputError(
        f"{book.path}: expected a sheet with a profit column and a capacity row, or a fab's sheets "
        f"lots, orders, capacity and products. {sheets}"
    )


def _has_profits(text: str) -> bool:
    header = find_header(text, {"profit": HEADINGS["profit"]})
    return bool(header.columns_found and header.is_followed)
