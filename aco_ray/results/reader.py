"""Reading a results folder, also while a sweep writes to it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aco_ray.errors import InputError, suggest
from aco_ray.paths import Folder, expanded
from aco_ray.results.files import column_names, parquet_files, read_file
from aco_ray.results.merge import current_folder
from aco_ray.results.schema import RUNS, TRACES, combine
from aco_ray.settings import PARAMS
from aco_ray.solvers.built_in import RULES

if TYPE_CHECKING:
    import pandas as pd


def read_runs(out: Folder) -> "pd.DataFrame":
    """One row for each run, sorted by instance, settings and seed.

    Integers and booleans have pandas' nullable types, so that a null turns none into a float.
    """
    return as_frame(in_run_order(runs_table(out)))


def read_traces(out: Folder) -> "pd.DataFrame":
    """One row for each improvement of each finished run, in order within a run."""
    finished = pa.array(finished_ids(runs_table(out, [])), pa.string())
    traces = _read_table(expanded(out) / "traces", TRACES)
    traces = traces.filter(pc.is_in(traces["run_id"], finished))
    frame = traces.sort_by("run_id").to_pandas()  # the sort is stable
    # Folders that were copied together can hold a trace twice.
    return frame.drop_duplicates(frame.columns.drop("seconds"), ignore_index=True)


def runs_table(
    out: Folder, columns: Sequence[str] | None = None, *, without: Sequence[str] = ()
) -> pa.Table:
    """The runs as Arrow, in no order. `run_id` and `status` are always among the columns."""
    folder = expanded(out)
    if not has_runs(folder):
        fault = "it has no runs/" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a results folder: {fault}. {_folders_near(folder)}")
    names = None if columns is None else list(dict.fromkeys(["run_id", "status", *columns]))
    return _one_row_each(_read_table(folder / "runs", RUNS, names, without))


def stored_schema(out: Path) -> pa.Schema:
    """Every column that the runs in a folder have, with the parameters."""
    params = _read_table(out / "runs", RUNS, without=RUNS.names[1:]).schema.remove(0)
    return pa.schema([*RUNS, *params])


def has_runs(folder: Path) -> bool:
    return current_folder(folder / "runs").is_dir()


def finished_ids(runs: pa.Table) -> list[str]:
    return runs["run_id"].filter(pc.equal(runs["status"], "ok")).to_pylist()


def in_run_order(runs: pa.Table) -> pa.Table:
    params = [name for name in runs.column_names if name.startswith(PARAMS)]
    order = ("instance", "instance_id", "solver", *RULES, *params, "seed")
    return runs.sort_by([(name, "ascending") for name in order])


def as_frame(runs: pa.Table) -> "pd.DataFrame":
    import pandas as pd

    return runs.to_pandas(
        types_mapper={pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}.get
    )


def _folders_near(folder: Path) -> str:
    """A sentence that names the results folders that may have been meant."""
    for above in folder.parents[:2]:  # of runs/, or of a file in it
        if has_runs(above):
            return f"Give {above}."
    for place in (folder, folder.parent, Path("outputs")):
        if found := sorted(str(runs.parent) for runs in place.glob("*/runs/")):
            return suggest(folder, found) if place != folder else suggest("", found)
    return "Give the out= of a sweep."


def _read_table(
    folder: Path, schema: pa.Schema, columns: list[str] | None = None, without: Sequence[str] = ()
) -> pa.Table:
    def read(file: Path) -> pa.Table:
        names = columns or column_names(file) if without else columns
        return read_file(file, names and [name for name in names if name not in without])

    wanted = [name for name in columns or schema.names if name not in without]
    schema = pa.schema(schema.field(name) for name in wanted if name in schema.names)
    for _ in range(10):
        place = current_folder(folder)
        files = parquet_files(place)
        try:
            tables = [read(file) for file in files]
        except FileNotFoundError:  # merged away since the listing
            continue
        if not files and parquet_files(current_folder(folder)):  # listed in mid-merge
            continue
        for file, table in zip(files, tables, strict=True):
            if "run_id" not in table.column_names:
                raise InputError(f"{file} is not from aco-ray: it has no run_id. Move it away.")
        try:
            return combine(tables, schema)
        except pa.ArrowException as error:
            raise InputError(f"A file in {folder} has a column of another type: {error}") from None
    raise InputError(f"Files keep vanishing from {folder}. Look there for a broken link.")


def _one_row_each(runs: pa.Table) -> pa.Table:
    """Folders that were copied together can hold a run twice. A success beats a failure."""
    if pc.count_distinct(runs["run_id"]).as_py() == len(runs):
        return runs
    runs = runs.sort_by([("status", "descending")])
    _, first_rows = np.unique(runs["run_id"].to_numpy(), return_index=True)
    return runs.take(first_rows)
