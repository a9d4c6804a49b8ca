"""Naming what a refused file holds, so that it is not taken for a damaged knapsack."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

REMEDY = "Write a function read(path) that returns the problem, and pass format=reader.py."

_SUFFIXES = {
    "JSON": "json jsonl ndjson",
    "MiniZinc": "dzn mzn fzn",
    "YAML": "yaml yml",
    "TOML": "toml",
    "XML": "xml osil xcsp",
    "an AMPL, GMPL or OPL model": "mod nl",
    "a GAMS file": "gms gdx",
    "a ZIMPL model": "zpl",
    "a MATLAB file": "mat m",
    "a NumPy file": "npy npz",
    "a Python pickle": "pkl pickle",
    "a Parquet or Arrow table": "parquet feather arrow",
    "an HDF5 file": "h5 hdf5",
    "an R data file": "rds rdata rda",
    "an SQLite database": "sqlite sqlite3 db",
}
_SIGNS = {
    "JSON": r'\A\s*(\{\s*"|\[\s*[\[{"0-9])',
    "XML": r"\A\s*<[?!]?\w",
    "a TSPLIB file": r"^[ \t]*(EDGE_WEIGHT_TYPE\s*:|NODE_COORD_SECTION)",
    "AMPL or GMPL data": r"^[ \t]*(param\b[^;]*:=|set \w+\s*:=)",
    "a pseudo-Boolean OPB file": r"^\* #variable=",
    "lp_solve's LP format": r"(?i:^[ \t]*(max|min)[a-z]*[ \t]*:[^;]*;)",
    "a DIMACS file": r"^p (cnf|wcnf|edge|col|sp|max|min) [0-9]",
    "MiniZinc or OPL data": r"^[ \t]*\w+\s*=\s*(\[[^;]*\]\s*;|array[1-6]d\(|[0-9.]+\s*;\s*$)",
    "YAML": r"^\w+:[ \t]*(\[[0-9\[]|\n\s*- )",
}
_MOST_COUNTED = 20_000_000  # characters

End = Callable[[Sequence[float], int], int]  # where a problem that starts at a position would end


def kind_of(path: Path, text: str) -> str | None:
    """What a file that is no knapsack of ours seems to be. `text` is empty for a binary file."""
    suffix = path.name.lower().removesuffix(".gz").partition(".")[2].rpartition(".")[2]
    by_name = [kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes.split()]
    by_signs = [kind for kind, sign in _SIGNS.items() if re.search(f"(?m){sign}", text[:20_000])]
    return next(iter(by_name + by_signs), None) or _other_problem(text)


def _other_problem(text: str) -> str | None:
    """OR-Library's files of related problems are known by how many numbers they have."""
    numbers: list[float] = []
    with suppress(ValueError):  # a solution in words may follow
        numbers.extend(map(float, text[:_MOST_COUNTED].split()))
    for kind, end in _OTHER_PROBLEMS:
        for start, count in ((0, 1), (1, numbers[0] if numbers else 0)):
            with suppress(IndexError, ValueError):
                for _ in range(_size(count, least=1)):
                    start = end(numbers, start)
                if start == len(numbers):
                    return kind
    return None


def _size(number: float, least: int = 2) -> int:
    if not (least <= number <= _MOST_COUNTED and float(number).is_integer()):
        raise ValueError
    return int(number)


def _multi_demand(header: int) -> End:
    """n, m, q and perhaps the optimum; profits; m rows and their limits; q rows and theirs."""

    def end(numbers: Sequence[float], start: int) -> int:
        items = _size(numbers[start])
        rows = _size(numbers[start + 1], least=1) + _size(numbers[start + 2], least=1)
        return start + header + items + rows * (items + 1)

    return end


def _six_multi_demands(numbers: Sequence[float], start: int) -> int:
    """n, m; m rows and their limits, twice; six rows of profits."""
    items, rows = _size(numbers[start]), _size(numbers[start + 1])
    return start + 2 + 2 * rows * (items + 1) + 6 * items


def _multiple_choice(numbers: Sequence[float], start: int) -> int:
    """Groups, items in each, m; capacities; for each group its number and its items."""
    groups, items, rows = (_size(numbers[start + at]) for at in range(3))
    first, length = start + 3 + rows, 1 + items * (1 + rows)
    if numbers[first + length] != numbers[first] + 1:
        raise ValueError
    return first + groups * length


def _assignment(numbers: Sequence[float], start: int) -> int:
    """m agents, n jobs; m rows of costs; m rows of weights; capacities."""
    agents, jobs = _size(numbers[start]), _size(numbers[start + 1], least=4)
    return start + 2 + agents * (2 * jobs + 1)


def _set_covering(numbers: Sequence[float], start: int) -> int:
    """m rows, n columns; costs; for each row a count and that many columns."""
    rows, columns = _size(numbers[start], least=4), _size(numbers[start + 1], least=4)
    end = start + 2 + columns
    for _ in range(rows):
        if (count := _size(numbers[end], least=1)) > columns:
            raise ValueError
        end += 1 + count
    return end


_OTHER_PROBLEMS: list[tuple[str, End]] = [
    ("a multi-demand knapsack", _multi_demand(header=3)),
    ("a multi-demand knapsack", _multi_demand(header=4)),
    ("a multi-demand knapsack", _six_multi_demands),
    ("a multiple-choice knapsack", _multiple_choice),
    ("a generalised assignment problem", _assignment),
    ("a set covering problem", _set_covering),
]
