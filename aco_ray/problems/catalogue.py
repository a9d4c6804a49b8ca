"""The public knapsack benchmarks: their figures, where their files are, and how to know them."""

import csv
import hashlib
import os
import re
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aco_ray.paths import cache_folder, expanded, packaged


class Benchmark(NamedTuple):
    """A row of instances/catalogue.csv."""

    name: str
    folder: str  # below a mirror, the cache or ACO_RAY_DATA
    items: int
    constraints: int
    best_known: float
    fingerprint: str  # of the numbers; empty where `_chu_beasley_checksums` takes its place
    checksums: frozenset[str]  # SHA-256 of the file, which the mirrors save with other line ends

    @property
    def suite(self) -> str:
        return self.folder.partition("/")[0]

    @property
    def path(self) -> str:
        return f"{self.folder}/{self.name}.dat"

    @property
    def cached_file(self) -> Path:
        return download_folder() / self.path

    def is_intact(self, file: Path) -> bool:
        """Whether a file is byte for byte as a mirror has it."""
        return hashlib.sha256(file.read_bytes()).hexdigest() in self.checksums

    def find_file(self) -> Path | None:
        """The file on this machine, if there is one."""
        places = [self.cached_file]
        if data := data_folder():
            places = [data / self.path, data / f"{self.name}.dat", *places]
        return next((place for place in places if place.is_file()), None)


@cache
def benchmarks() -> dict[str, Benchmark]:
    with (packaged("instances") / "catalogue.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["name"]: Benchmark(
                row["name"],
                row["folder"],
                int(row["items"]),
                int(row["constraints"]),
                float(row["best_known"]),
                row["fingerprint"],
                frozenset(row["checksums"].split()),
            )
            for row in csv.DictReader(file)
        }


def public_names() -> dict[str, list[Benchmark]]:
    """What each suite's or benchmark's name stands for, suites first."""
    suites: dict[str, list[Benchmark]] = {}
    for benchmark in benchmarks().values():
        suites.setdefault(benchmark.suite, []).append(benchmark)
    return suites | {name: [benchmark] for name, benchmark in benchmarks().items()}


def from_or_library(name: str) -> str | None:
    """Our name of what OR-Library calls `m.n-k`, with k from 00 to 29."""
    if not (parts := re.fullmatch(r"([0-9]+)\.([0-9]+)-([0-2])([0-9])", name)):
        return None
    constraints, items, tightness, number = map(int, parts.groups())
    ours = f"OR{constraints}x{items}-{(tightness + 1) / 4:.2f}_{number + 1}"
    return ours if ours in benchmarks() else None


def download_folder() -> Path:
    return cache_folder() / "benchmarks"


def data_folder() -> Path | None:
    """The user's own copy of the benchmarks, which is searched before the downloads."""
    if not (chosen := os.environ.get("ACO_RAY_DATA")):
        return None
    folder = expanded(chosen)
    if not folder.is_dir():
        warnings.warn(f"ACO_RAY_DATA={chosen} is not a folder, so it is ignored.", stacklevel=1)
        return None
    return folder


def recognise(profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray) -> Benchmark | None:
    """The benchmark with the very same numbers, whatever file they came from."""
    alike = [b for b in benchmarks().values() if (b.constraints, b.items) == weights.shape]
    if not alike:
        return None
    rows = [profits, *weights, capacities]
    mark = fingerprint(rows)
    checksums = set() if all(b.fingerprint for b in alike) else _chu_beasley_checksums(rows)
    return next((b for b in alike if b.fingerprint == mark or b.checksums & checksums), None)


def fingerprint(rows: list[np.ndarray]) -> str:
    """A hash of the profits, each constraint's weights, and the capacities."""
    return hashlib.sha256(np.concatenate(rows).astype("<f8").tobytes()).hexdigest()[:20]


def _chu_beasley_checksums(rows: list[np.ndarray]) -> set[str]:
    """The checksums that the problem's file would have on a mirror, were it Chu and Beasley's.

    Those files all have seven numbers to a line, and differ only in spaces and line ends. So
    writing the numbers out again identifies them, with no fingerprint on record.
    """
    header = np.array([len(rows[0]), len(rows[-1]), 0])
    words = [[f"{number:.15g}" for number in row.tolist()] for row in [header, *rows]]
    lines = [" ".join(row[at : at + 7]) for row in words for at in range(0, len(row), 7)]
    text = " \n ".join(lines)
    return {
        hashlib.sha256((start + text + end).replace("\n", newline).encode()).hexdigest()
        for start in ("", " ")
        for end in ("", " ", "\n", " \n", "\n ", " \n ", "\n\n", " \n\n")
        for newline in ("\n", "\r\n")
    }
