"""The instances of a results folder, kept as data so that solutions can be rechecked anywhere."""

import json
import warnings
from pathlib import Path

import pyarrow as pa

from aco_ray.errors import InputError
from aco_ray.paths import Folder, expanded
from aco_ray.problems.base import Problem
from aco_ray.problems.kinds import STORED_KINDS, model_of
from aco_ray.results.files import read_file, write_file
from aco_ray.results.schema import as_table

_SCHEMA = pa.schema(
    {
        "instance_id": pa.string(),
        "problem": pa.string(),
        "instance": pa.string(),
        "best_known": pa.float64(),
        "content": pa.string(),  # JSON
    }
)


def write_instance(out: Path, problem: Problem) -> None:
    file = _file(out, problem.digest)
    if problem.kind in STORED_KINDS and not file.exists():
        content = json.dumps(problem.content(), separators=(",", ":"))
        row = (problem.digest, problem.kind, problem.name, problem.best_known, content)
        file.parent.mkdir(exist_ok=True)
        write_file(file, as_table([row], _SCHEMA), write_statistics=False)


def read_instance(out: Folder, instance_id: str) -> Problem | None:
    """The stored instance with this id, or None if the folder does not hold it."""
    file = _file(expanded(out), instance_id)
    if not instance_id.isalnum() or not file.is_file():
        return None
    table = read_file(file)
    try:
        (row,) = table.to_pylist()
        model = model_of(row["problem"])
        content = json.loads(row["content"])
        # Doubts about the instance were shown at its launch, with the rows of the user's files.
        with warnings.catch_warnings(action="ignore"):
            problem: Problem = model(**content, name=row["instance"], best_known=row["best_known"])
        intact = problem.digest == instance_id
    except (AttributeError, KeyError, TypeError, ValueError):
        intact = False
    if not intact:
        raise InputError(
            f"{file} does not hold the instance that it is named after. Delete it and repeat the "
            "sweep, which stores it again."
        )
    return problem


def _file(out: Path, instance_id: str) -> Path:
    return out / "instances" / f"{instance_id}.parquet"
