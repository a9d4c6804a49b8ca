"""Which of the things in a folder are meant as instances."""

import re
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.problems.fab.reader import is_fab_folder
from aco_ray.text import counting_order

_NOT_INSTANCES = re.compile(
    r"(?i)^([._~]|readme|licen[cs]e|thumbs\.db|desktop\.ini)"
    r"|(~|\.(md|rst|pdf|html?|py|sh|ipynb|json|ya?ml|log|bak|png|xlsx?|zip|gz|parquet))$"
)


def members(folder: Path) -> list[Path]:
    """A folder's files or, if it has only folders, theirs. A folder of fabs gives those."""
    files = _files_in(folder)
    files = files or [path for path in entries(folder) if path.is_dir() and not path.is_symlink()]
    if not files:
        raise InputError(f"{folder} holds neither knapsack files nor the four tables of a fab.")
    return files


def _files_in(folder: Path) -> list[Path]:
    return [path for path in entries(folder) if path.is_file()]


def entries(folder: Path) -> list[Path]:
    paths = (path for path in folder.iterdir() if not _NOT_INSTANCES.search(path.name))
    return sorted(paths, key=lambda path: counting_order(path.name))


def is_instance_path(path: Path) -> bool:
    return path.is_file() or (path.is_dir() and bool(is_fab_folder(path) or _files_in(path)))
