"""Parquet files that appear whole or not at all, and carry the format version."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from secrets import token_hex
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from aco_ray.errors import InputError
from aco_ray.results.columns import FORMAT_VERSION

VERSION_KEY = b"aco_ray.format_version"
UNFINISHED = ".*.unfinished"  # readers of Parquet folders skip names that start with a dot


def parquet_files(folder: Path) -> list[Path]:
    """A folder's Parquet files, oldest first."""
    return sorted(file for file in folder.glob("*.parquet") if file.name[0] not in "._")


def new_file(folder: Path) -> Path:
    """A name that sorts by age, and stays unique when two result folders are copied into one."""
    return folder / f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{token_hex(3)}.parquet"


def write_file(file: Path, table: pa.Table, **options: Any) -> None:
    """Create or replace a file atomically. Raises `OSError`, and then leaves it as it was."""
    encoded = pa.BufferOutputStream()
    stamped = table.replace_schema_metadata({VERSION_KEY: str(FORMAT_VERSION)})
    pq.write_table(stamped, encoded, compression="zstd", **options)
    unfinished = file.with_name(UNFINISHED.replace("*", file.name))
    try:
        with unfinished.open("wb") as stream:
            stream.write(encoded.getvalue())
            stream.flush()
            os.fsync(stream.fileno())
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
    sync_folder(file.parent)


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
    with _opened(file) as parquet:
        return parquet.read(columns, use_threads=False).replace_schema_metadata()


def column_names(file: Path) -> list[str]:
    with _opened(file) as parquet:
        return parquet.schema_arrow.names


@contextmanager
def _opened(file: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pa.OSFile(os.fsencode(file)) as source:
            parquet = pq.ParquetFile(source)
            version = (parquet.metadata.metadata or {}).get(VERSION_KEY, b"1")
            if not version.isdigit() or int(version) > FORMAT_VERSION:
                raise InputError(
                    f"{file} has format version {version.decode(errors='replace')}, and this "
                    f"aco-ray reads up to version {FORMAT_VERSION}. Upgrade aco-ray."
                )
            yield parquet
    except FileNotFoundError:
        raise
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{file} cannot be read as Parquet: {error} If it is damaged, move it away and repeat "
            "the sweep, which redoes what it held."
        ) from None
