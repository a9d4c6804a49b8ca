"""The record of each tuning: its candidates, and which runs played which part."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import pyarrow as pa

from aco_ray.errors import InputError
from aco_ray.results.files import parquet_files, read_file, write_file

START = 0  # the number of the candidate that has the starting settings


@dataclass(frozen=True)
class TuningRecord:
    name: str  # the same command gives the same name
    started: str
    command: str
    aim: str
    budget: int
    space: dict[str, str]  # the searched keys, with their values in words
    logarithmic: list[str]
    fixed: dict[str, Any]
    held_out: bool  # whether the confirmation has instances of its own
    first_pairs: int  # the pairs of instance and seed that every candidate runs
    candidates: list[dict[str, Any]]
    race: list[list[str]]  # for each candidate, the ids of its runs, pair by pair
    finalists: list[int]
    winner: int | None
    confirmation: list[list[str]]  # as `race`, for the start and the winner if that is another


def write_tuning(out: Path, record: TuningRecord) -> None:
    """Store a record in place of an earlier state of it. Raises `OSError`."""
    (out / "tunings").mkdir(exist_ok=True)
    columns = {name: [json.dumps(value, default=str)] for name, value in asdict(record).items()}
    write_file(out / "tunings" / f"{record.name}.parquet", pa.table(columns))


def has_tunings(out: Path) -> bool:
    return bool(parquet_files(out / "tunings"))


def read_tunings(out: Path) -> list[TuningRecord]:
    return [_read(file) for file in parquet_files(out / "tunings")]


def _read(file: Path) -> TuningRecord:
    table = read_file(file)
    try:
        return TuningRecord(*(json.loads(table[f.name][0].as_py()) for f in fields(TuningRecord)))
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{file} is not the record of a tuning. Move it away.") from None
