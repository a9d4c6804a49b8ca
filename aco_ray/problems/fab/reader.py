"""A fab instance as a folder of four tables."""

import re
import warnings
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.problems.fab.model import Fab
from aco_ray.problems.fab.rows import TABLES
from aco_ray.problems.fab.validation import headings_of
from aco_ray.problems.files.numbers import readings
from aco_ray.problems.files.sheet import TOTAL_LABELS, Row, Sheet, find_header, plain, read_sheet
from aco_ray.problems.files.text import quoted, read_text

_FILE_NAMES = {
    "lots": ("lots", "lot"),
    "orders": ("orders", "order"),
    "capacity": ("capacity", "capacities"),
    "products": ("products", "product"),
    "best_known": ("bestknown",),
}


def is_fab_folder(folder: Path) -> bool:
    """Whether it is meant to be one, even if tables are missing."""
    present = [table for table in TABLES if _files(folder, table)]
    return "lots" in present or len(present) > 1


def is_fab_table(path: Path) -> bool:
    return any(path in _files(path.parent, table) for table in TABLES) and is_fab_folder(
        path.parent
    )


def read_fab(folder: Path) -> Fab:
    sheets = {table: _read_table(folder, table) for table in TABLES}
    return Fab(**sheets, name=folder.resolve().name, best_known=_read_best_known(folder))


def _read_table(folder: Path, table: str) -> Sheet:
    path = _only_file(folder, table)
    if path is None:
        columns = ", ".join(TABLES[table]._fields)
        raise InputError(f"{folder} has no {table}.csv. Add it, with the columns {columns}.")
    text = read_text(path)
    sheet = read_sheet(text, str(path), find_header(text, headings_of(TABLES[table])))
    if sheet.rows and _is_total(sheet.rows[-1]):
        message = f"{path}, row {sheet.rows.pop().number}: this row of totals is skipped."
        warnings.warn(message, stacklevel=1)
    if not sheet.rows:
        raise InputError(f"{path}, row {sheet.header.number}: expected rows below the header.")
    return sheet


def _is_total(row: Row) -> bool:
    words = [plain(cell) for cell in row.cells if cell and not readings(cell)]
    return len(words) == 1 and words[0] in TOTAL_LABELS and not all(row.cells)


def _read_best_known(folder: Path) -> float | None:
    path = _only_file(folder, "best_known")
    if path is None:
        return None
    text = read_text(path).strip()
    for value in readings(text).values():
        if value >= 0 and value.is_integer():
            return value
    raise InputError(
        f"{path}, line 1: expected a whole number from 0 up, but found {quoted(text)}."
    )


def _only_file(folder: Path, table: str) -> Path | None:
    files = _files(folder, table)
    if len(files) > 1:
        names = " and ".join(file.name for file in files)
        raise InputError(f"{folder} has {names}, and either could be {table}. Move one away.")
    return files[0] if files else None


def _files(folder: Path, table: str) -> list[Path]:
    """The files named after a table: "Lots.CSV", or failing that "Plan - Lots (1).csv"."""
    texts = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.strip().lower() in (".csv", ".tsv", ".txt")
        and not path.name.startswith((".", "~"))
    ]
    names = _FILE_NAMES[table]
    exact = [path for path in texts if re.sub(r"[\W_]", "", path.stem.lower()) in names]
    return exact or [path for path in texts if plain(path.stem.split(" - ")[-1]) in names]
