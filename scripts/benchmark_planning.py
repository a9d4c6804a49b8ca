"""How few lots the hybrid moves, how steady its plans are, and how large a fab it takes.

python scripts/benchmark_planning.py [near] [fab300] [tomorrow] [size] [--seeds 1 2 3] [--moves 5]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from statistics import mean

import numpy as np

import aco_ray
from aco_ray import Fab, InvalidSolution, generate_fab


def near_plan(moves: int, seed: int, **sizes: int) -> Fab:
    """A generated fab whose plan is the planted schedule, but for so many of its moves."""
    fab = generate_fab(seed=seed, **sizes)
    planted = {place.lot: {"fab": place.fab, "week": place.week} for place in fab.planted_schedule}
    lots = [lot._replace(**planted.get(lot.lot, {})) for lot in fab.lots]
    moved = [row for row, lot in enumerate(fab.lots) if lot != lots[row]]
    left = moves
    for row in np.random.RandomState(seed).permutation(moved):
        trial = [*lots[:row], fab.lots[row], *lots[row + 1 :]]
        if left and _allows(trial, fab):
            lots, left = trial, left - 1
    near = Fab(lots, fab.orders, fab.capacity, fab.products)
    assert near.check(fab.planted_schedule).measures["lots_changed"] == moves
    return near


def _allows(lots: list, fab: Fab) -> bool:
    """A push-out is valid only beside its pull-in."""
    try:
        Fab(lots, fab.orders, fab.capacity, fab.products).check(fab.planted_schedule)
    except InvalidSolution:
        return False
    return True


def show(label: str, runs: list[aco_ray.Result], *columns: str) -> None:
    for column in ("undersupport", *columns, "seconds"):
        values = [round(getattr(run, column), 2) for run in runs]
        print(f"{label}: {column} {values}, mean {mean(values):.2f}", flush=True)


def near(options: argparse.Namespace) -> None:
    for moves in options.moves:
        runs = [aco_ray.solve(near_plan(moves, seed), "hybrid") for seed in options.seeds]
        show(f"{moves} moves suffice", runs, "lots_changed")


def fab300(options: argparse.Namespace) -> None:
    runs = [aco_ray.solve("fab300", "hybrid", seed=seed) for seed in options.seeds]
    show("fab300", runs, "lots_changed", "best_seconds")


def tomorrow(options: argparse.Namespace) -> None:
    runs: dict[str, list[aco_ray.Result]] = {"fed back": [], "3 scrapped": []}
    for seed in options.seeds:
        fab = generate_fab(seed=seed, early_spare=0.2)
        table = fab.tables(aco_ray.solve(fab, "hybrid", time_limit=1).solution)["lots"]
        lots = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        made = [row for row, lot in enumerate(lots) if lot["order"]]
        scrapped = np.random.RandomState(seed).choice(made, 3, replace=False)
        rest = [lot for row, lot in enumerate(lots) if row not in scrapped]
        for label, plan in zip(runs, (lots, rest), strict=True):
            next_day = Fab(plan, fab.orders, fab.capacity, fab.products)
            runs[label].append(aco_ray.solve(next_day, "hybrid"))
    for label, own in runs.items():
        show(label, own, "bound", "lots_changed", "lots_reassigned")


def size(options: argparse.Namespace) -> None:
    """Run this study alone: the peak memory is the whole process's."""
    with tempfile.TemporaryDirectory() as folder:
        sizes = ["--lots", "30000", "--orders", "2400"]
        subprocess.run(
            [sys.executable, "-m", "aco_ray", "generate", "fab", folder, *sizes], check=True
        )
        print(f"generating: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")
        runs = [aco_ray.solve(folder, "hybrid", seed=seed) for seed in options.seeds]
    show("30,000 lots", runs, "lots_changed", "best_seconds")
    print(f"solving: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (size, near, fab300, tomorrow)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--moves", nargs="+", type=int, default=[0, 5, 20])
    arguments = parser.parse_args()
    for name in arguments.studies or studies:
        studies[name](arguments)
