"""One table from a file, which may be text or a workbook."""

from collections.abc import Sequence
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.problems.files.sheet import Headings, Sheet, find_header, plain, read_sheet
from aco_ray.problems.files.text import read_text
from aco_ray.problems.files.workbook import Workbook, is_workbook
from aco_ray.text import listing


def read_table(path: Path, sheet_names: Sequence[str], wanted: Headings) -> Sheet:
    """Of a workbook, the sheet with one of these `plain` names, or else its only one in use."""
    if not is_workbook(path):
        text = read_text(path)
        return read_sheet(text, str(path), find_header(text, wanted))
    book = Workbook(path)
    names = [name for name in book.names if plain(name) in sheet_names]
    names = names or [name for name in book.visible if book.text(name)] or book.names[:1]
    if len(names) > 1:
        raise InputError(
            f"{path} has the sheets {listing(names)}. Name only one of them {sheet_names[0]}."
        )
    return book.sheet(names[0], wanted)
