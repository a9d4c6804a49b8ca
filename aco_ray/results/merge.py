"""Merging a table's small files, so that no crash can lose a row or show one twice.

The merged table is built in a hidden folder, which then takes the place of the visible one.
"""

import ctypes
import errno
import os
import shutil
from pathlib import Path

import pyarrow as pa

from aco_ray.errors import InputError
from aco_ray.results.files import (
    new_file,
    parquet_files,
    patiently,
    read_file,
    rename,
    sync_folder,
    write_file,
)
from aco_ray.results.schema import combine

SMALL_FILE_BYTES = 2**20
TOLERATED_SMALL_FILES = 4  # a merge can disturb other programs that are reading, so it is rare
MERGED_TABLE_BYTES = 64 * 2**20  # in memory


def merge_small_files(folder: Path, schema: pa.Schema) -> None:
    small = [file for file in parquet_files(folder) if file.stat().st_size < SMALL_FILE_BYTES]
    if len(small) <= TOLERATED_SMALL_FILES or folder.is_symlink():
        return
    merged, merged_names = _merged(folder), {file.name for file in small}
    try:
        shutil.copytree(
            folder,
            merged,
            ignore=lambda parent, _: merged_names if Path(parent) == folder else (),
            copy_function=_link,
        )
        tables: list[pa.Table] = []
        held_bytes = 0
        for file in small:
            tables.append(read_file(file))
            held_bytes += tables[-1].nbytes
            if held_bytes >= MERGED_TABLE_BYTES or file == small[-1]:
                write_file(new_file(merged), combine(tables, schema))
                tables, held_bytes = [], 0
        if not _exchange(folder, merged):
            rename(folder, _retired(folder))
            rename(merged, folder)
        sync_folder(folder.parent)
    finally:
        recover(folder)


def recover(folder: Path) -> None:
    """Clear up after a merge, however far it got."""
    if (current := current_folder(folder)) != folder:
        rename(current, folder)
    for leftover in (_merged(folder), _retired(folder)):
        shutil.rmtree(leftover, ignore_errors=True)


def current_folder(folder: Path) -> Path:
    """Where a table's files are: elsewhere only between the two renames of a merge."""
    return _retired(folder) if not _exists(folder) and _exists(_retired(folder)) else folder


def _exists(folder: Path) -> bool:
    """`Path.exists` would take a passing error for absence, and `recover` then delete a table."""
    try:
        patiently(folder.stat)
    except OSError as error:
        if error.errno == errno.ESTALE:
            raise InputError(f"Cannot read {folder}: {error.strerror}. Try again.") from None
        return False
    return True


def _merged(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.merged")


def _retired(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.retired")


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, if the system can: Linux does, but not on NFS."""
    working_directory, rename_exchange = -100, 2
    try:
        renameat2 = ctypes.CDLL(None).renameat2
    except (AttributeError, OSError, TypeError):
        return False
    paths = (working_directory, os.fsencode(one), working_directory, os.fsencode(other))
    return renameat2(*paths, rename_exchange) == 0
