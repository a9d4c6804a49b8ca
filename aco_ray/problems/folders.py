"""Which of the things in a folder are meant as instances."""

import re
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.problems.fab.reader import is_fab_folder
from aco_ray.text import counting_order

_NOT_INSTANCES = re.compile(
    r"(?i)^([._~]|readme|licen[cs]e|thumbs\.db|desktop\.ini|best_known\.csv$)"
    r"|(~|\.(md|rst|pdf|html?|py|sh|ipynb|log|bak|png))$"
)
_OTHER_DATA = re.compile(r"(?i)\.(json|xlsx?|zip|gz|parquet)$")
_SETTINGS = re.compile(r"(?i)\.ya?ml$")


def instance_paths(path: Path, for_own_reader: bool = False) -> list[Path]:
    """The files and fab folders that a path stands for."""
    if not path.is_dir() or is_fab_folder(path):
        return [path]
    members = _members(path, for_own_reader)
    return [each for member in members for each in instance_paths(member, for_own_reader)]


def _members(folder: Path, for_own_reader: bool) -> list[Path]:
    """A folder's files or, if it has only folders, theirs. A folder of fabs gives those."""
    paths = entries(folder)
    files = _files_in(folder)
    folders = [p for p in paths if p.is_dir() and not p.is_symlink() and not _is_unusual(p)]
    if for_own_reader:
        data = [path for path in paths if path.is_file() and not _SETTINGS.search(path.name)]
        members = data or folders or [path for path in paths if path.is_file()]
    else:
        members = files or folders
    if not members:
        what = "no file to read" if for_own_reader else _NEITHER
        raise InputError(f"{folder} holds {what}.")
    return members


_NEITHER = "neither knapsack files nor the four tables of a fab"


def _files_in(folder: Path) -> list[Path]:
    return [path for path in entries(folder) if path.is_file() and not _is_unusual(path)]


def _is_unusual(path: Path) -> bool:
    return bool(_OTHER_DATA.search(path.name) or _SETTINGS.search(path.name))


def entries(folder: Path) -> list[Path]:
    paths = (path for path in folder.iterdir() if not _NOT_INSTANCES.search(path.name))
    return sorted(paths, key=lambda path: counting_order(path.name))


def is_instance_path(path: Path) -> bool:
    return path.is_file() or (path.is_dir() and bool(is_fab_folder(path) or _files_in(path)))
