"""The public knapsack benchmarks: their figures, where their files are, and how to know them."""

import csv
import hashlib
import os
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

from aco_ray.paths import cache_folder, packaged
from aco_ray.problems.knapsack.model import Knapsack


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


def download_folder() -> Path:
    return cache_folder() / "benchmarks"


def data_folder() -> Path | None:
    """The user's own copy of the benchmarks, which is searched before the downloads."""
    if not (chosen := os.environ.get("ACO_RAY_DATA")):
        return None
    folder = Path(os.path.expanduser(chosen))  # noqa: PTH111 (Path's raises for an unknown user)
    if not folder.is_dir():
        warnings.warn(f"ACO_RAY_DATA={chosen} is not a folder, so it is ignored.", stacklevel=1)
        return None
    return folder


def recognise(problem: Knapsack) -> Benchmark | None:
    """The benchmark with the very same numbers, whatever file they came from."""
    shape = problem.weights.shape
    alike = [entry for entry in benchmarks().values() if (entry.constraints, entry.items) == shape]
    if not alike:
        return None
    mark = fingerprint(problem)
    checksums = set() if all(b.fingerprint for b in alike) else _chu_beasley_checksums(problem)
    return next((b for b in alike if b.fingerprint == mark or b.checksums & checksums), None)


def fingerprint(problem: Knapsack) -> str:
    arrays = (problem.profits, problem.weights, problem.capacities)
    numbers = b"".join(array.astype("<f8").tobytes() for array in arrays)
    return hashlib.sha256(numbers).hexdigest()[:20]


def _chu_beasley_checksums(problem: Knapsack) -> set[str]:
    """The checksums that the problem's file would have on a mirror, were it Chu and Beasley's.

    One program wrote all those files, seven numbers to a line, and they differ only in how the last
    line ends. So writing the numbers out again identifies them with no fingerprint on record.
    """
    constraints, items = problem.weights.shape
    rows = [[items, constraints, 0], problem.profits.tolist(), *problem.weights.tolist()]
    lines = [
        " " + " ".join(map(str, row[start : start + 7]))
        for row in [*rows, problem.capacities.tolist()]
        for start in range(0, len(row), 7)
    ]
    return {
        hashlib.sha256((" \n".join(lines) + end).replace("\n", newline).encode()).hexdigest()
        for end in ("", " ", "\n", " \n", "\n ", " \n ", "\n\n", " \n\n")
        for newline in ("\n", "\r\n")
    }
