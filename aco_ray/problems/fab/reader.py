"""Fab folders."""

import csv
from pathlib import Path

from aco_ray.problems.fab.model import Fab
from aco_ray.problems.fab.rows import TABLES


def is_fab_folder(folder: Path) -> bool:
    return (folder / "lots.csv").is_file()


def read_fab(folder: Path) -> Fab:
    tables = {}
    for table, row_type in TABLES.items():
        with (folder / f"{table}.csv").open(newline="") as file:
            tables[table] = [
                [kind(row[column]) for column, kind in row_type.__annotations__.items()]
                for row in csv.DictReader(file)
            ]
    best = folder / "best_known.txt"
    best_known = float(best.read_text()) if best.is_file() else None
    return Fab(**tables, name=folder.resolve().name, best_known=best_known)
