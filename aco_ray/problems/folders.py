"""Which of the things in a folder are meant as instances."""

import logging
import re
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.problems.fab.reader import is_fab_folder
from aco_ray.text import counting_order, listing

_NEVER = re.compile(
    r"(?i)^([._~]|readme|licen[cs]e|thumbs\.db|desktop\.ini|best_known\.csv$)"
    r"|(~|\.(md|rst|pdf|html?|py|sh|ipynb|log|bak|png))$"
)
# These often lie beside instances as their source or their settings, so they come second.
_PACKED = re.compile(r"(?i)\.(xlsx|gz)$")
_FOREIGN = re.compile(r"(?i)\.(json|xls|zip|parquet)$")
_SETTINGS = re.compile(r"(?i)\.ya?ml$")
_JOOKENS_RESULTS = ("outp.out", "time.out")  # beside each test.in of that collection

log = logging.getLogger(__name__)


def instance_paths(path: Path, for_own_reader: bool = False) -> list[Path]:
    """The files and fab folders that a path stands for."""
    if not path.is_dir() or is_fab_folder(path):
        return [path]
    members = _members(path, for_own_reader)
    return [each for member in members for each in instance_paths(member, for_own_reader)]


def entries(folder: Path) -> list[Path]:
    paths = (path for path in folder.iterdir() if not _NEVER.search(path.name))
    return sorted(paths, key=lambda path: counting_order(path.name))


def is_instance_path(path: Path) -> bool:
    if not path.is_dir():
        return path.is_file()
    return is_fab_folder(path) or any(p.is_file() and _is_plain(p) for p in entries(path))


def _members(folder: Path, for_own_reader: bool) -> list[Path]:
    """A folder's plain files, or else its folders, or else its other files."""
    paths = entries(folder)
    folders = [
        path for path in paths if path.is_dir() and not path.is_symlink() and _is_plain(path)
    ]
    files = [path for path in paths if path.is_file()]
    data = [path for path in files if not _SETTINGS.search(path.name)]
    if for_own_reader:
        if not (members := data or folders or files):
            raise InputError(f"{folder} holds no file to read.")
        return members

    plain = [path for path in data if _is_plain(path) and path.name not in _JOOKENS_RESULTS]
    packed = [path for path in data if _PACKED.search(path.name)]
    if not (members := plain or folders or packed or data):
        raise InputError(f"{folder} holds neither knapsack files nor the four tables of a fab.")
    if packed and members is not packed:
        log.warning(
            "%s: workbooks and gzip files beside other instances are skipped. To run %s, name each "
            "or give them a folder of their own.",
            folder,
            listing(path.name for path in packed),
        )
    return members


def _is_plain(path: Path) -> bool:
    return not any(kind.search(path.name) for kind in (_PACKED, _FOREIGN, _SETTINGS))
