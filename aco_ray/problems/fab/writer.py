"""A fab instance as the files of its folder."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from aco_ray.problems.fab.model import Fab
from aco_ray.problems.fab.rows import TABLES


def fab_files(fab: Fab) -> dict[str, str]:
    """The text of each file, by its name."""
    files = {
        f"{table}.csv": csv_text(row._fields, getattr(fab, table)) for table, row in TABLES.items()
    }
    if fab.best_known is not None:
        files["best_known.txt"] = f"{fab.best_known:.15g}\n"
    return files


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()
