"""Parquet files that appear whole or not at all, and carry the format version."""

import errno
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from secrets import token_hex
from time import sleep
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from aco_ray.errors import InputError
from aco_ray.results.columns import FORMAT_VERSION

VERSION_KEY = b"aco_ray.format_version"
UNFINISHED = ".*.unfinished"  # readers of Parquet folders skip names that start with a dot
PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 2.0)  # seconds between attempts

Value = TypeVar("Value")


def patiently(action: Callable[[], Value], renames: bool = False) -> Value:
    """Repeat an action while its error may pass.

    NFS reports a stale handle for a file that another host has replaced. Windows refuses to rename
    a file that is open, and to open one that is being renamed.
    """
    for pause in PAUSES:
        try:
            return action()
        except OSError as error:
            is_busy = isinstance(error, PermissionError) and (renames or sys.platform == "win32")
            if error.errno != errno.ESTALE and not is_busy:
                raise
        sleep(pause)
    return action()


def parquet_files(folder: Path) -> list[Path]:
    """A folder's Parquet files, oldest first."""
    try:
        files = patiently(lambda: list(folder.iterdir()))  # a glob would take an error for no files
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise _unreachable(folder, error) from None
    return sorted(file for file in files if file.suffix == ".parquet" and file.name[0] not in "._")


def new_file(folder: Path) -> Path:
    """A name that sorts by age, and stays unique when two result folders are copied into one."""
    return folder / f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{token_hex(3)}.parquet"


def write_file(file: Path, table: pa.Table, **options: Any) -> None:
    """Create or replace a file atomically. Raises `OSError`, and then leaves it as it was."""
    encoded = pa.BufferOutputStream()
    stamped = table.replace_schema_metadata({VERSION_KEY: str(FORMAT_VERSION)})
    pq.write_table(stamped, encoded, compression="zstd", **options)
    unfinished, content = file.with_name(UNFINISHED.replace("*", file.name)), encoded.getvalue()

    def write() -> None:
        with unfinished.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())

    try:
        patiently(write)
        rename(unfinished, file)
    finally:
        with suppress(OSError):  # the next writer clears it away
            unfinished.unlink()
    sync_folder(file.parent)


def rename(source: Path, target: Path) -> None:
    patiently(lambda: source.replace(target), renames=True)


def sync_folder(folder: Path) -> None:
    """Make a folder's new names outlast a power cut, on the file systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def read_file(file: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """A file's table, or those of the given columns that it has."""
    table = _read(file, lambda parquet: parquet.read(columns, use_threads=False))
    return table.replace_schema_metadata()


def column_names(file: Path) -> list[str]:
    return _read(file, lambda parquet: parquet.schema_arrow.names)


def _read(file: Path, take: Callable[[pq.ParquetFile], Value]) -> Value:
    def read() -> Value:
        with pa.OSFile(os.fsencode(file)) as source:
            parquet = pq.ParquetFile(source)
            version = (parquet.metadata.metadata or {}).get(VERSION_KEY, b"1")
            if not version.isdigit() or int(version) > FORMAT_VERSION:
                raise InputError(
                    f"{file} has format version {version.decode(errors='replace')}, and this "
                    f"aco-ray reads up to version {FORMAT_VERSION}. Upgrade aco-ray."
                )
            return take(parquet)

    try:
        return patiently(read)
    except FileNotFoundError:
        raise
    except (OSError, pa.ArrowException) as error:
        if isinstance(error, OSError) and error.errno in (errno.ESTALE, errno.EACCES):
            raise _unreachable(file, error) from None
        raise InputError(
            f"{file} cannot be read as Parquet: {error} If it is damaged, move it away and repeat "
            "the sweep, which redoes what it held."
        ) from None


def _unreachable(path: Path, error: OSError) -> InputError:
    reason = os.strerror(error.errno) if error.errno else error
    return InputError(f"Cannot read {path}: {reason}. Put that right and repeat the command.")
