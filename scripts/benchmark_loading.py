"""Time and memory of `load` on a file of gk11's size, and on one with ten times the items."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from aco_ray import load

CONSTRAINTS = 100


def write_knapsack(path: Path, items: int) -> None:
    """In OR-Library's layout with seven numbers to a line, as gk11 is."""
    table = np.random.default_rng(0).integers(1, 100, (1 + CONSTRAINTS, items))
    rows = [[items, CONSTRAINTS, 0], *table.tolist(), (table[1:].sum(axis=1) // 2).tolist()]
    lines = (row[start : start + 7] for row in rows for start in range(0, len(row), 7))
    path.write_text("\n".join(" ".join(map(str, line)) for line in lines))


def measure(path: Path) -> tuple[float, float]:
    """The best of three times in seconds, and the peak of allocated memory in MB."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        load(path)
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for items in (2_500, 25_000):
            path = Path(folder, "knapsack.dat")
            write_knapsack(path, items)
            figures.append(measure(path))
            print(f"{items:>6,} × {CONSTRAINTS}: {figures[-1][0]:.2f} s, {figures[-1][1]:.0f} MB")
    time_ratio, memory_ratio = np.divide(figures[1], figures[0])
    print(f"Ten times the numbers: {time_ratio:.1f}× the time, {memory_ratio:.1f}× the memory")


if __name__ == "__main__":
    main()
