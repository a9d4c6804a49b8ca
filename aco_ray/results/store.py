"""The one writer of a results folder."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aco_ray.errors import InputError
from aco_ray.paths import Folder, expanded
from aco_ray.problems.base import Problem
from aco_ray.results import files
from aco_ray.results.instances import write_instance
from aco_ray.results.launches import write_launch
from aco_ray.results.lock import Writer, locked
from aco_ray.results.merge import merge_small_files, recover
from aco_ray.results.reader import finished_ids, runs_table
from aco_ray.results.result import Result
from aco_ray.results.schema import RUNS, TRACES, as_table, combine

FLUSH_SECONDS = 1.0
FULL_TABLE_BYTES = 4 * 2**20  # in memory; it bounds the cost of a flush

log = logging.getLogger(__name__)


class Store:
    """Adds results to a folder, which it locks. No crash leaves a run with two rows.

    A run counts as stored once its row is in `runs/`, so its trace is written first.
    """

    def __init__(self, out: Folder, writer: Writer = Writer.SWEEP) -> None:
        self.folder = expanded(out)
        self.finished: set[str] = set()  # the ids of runs that succeeded
        self.failed: dict[str, Path] = {}  # the ids of the others, with the file of each
        self._runs = _Table(self.folder / "runs", RUNS)
        self._traces = _Table(self.folder / "traces", TRACES)
        self._writer = writer
        self._unwritten: dict[str, Result] = {}
        self._owners: dict[str, set[str]] = {}  # the instances that have each name
        self._next_flush = 0.0

    def __enter__(self) -> Self:
        with self._writing(), ExitStack() as lock:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.enter_context(locked(self.folder, self._writer))
            self._take_stock()
            self._lock = lock.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._lock:
            self.flush()
            if kind is None:
                self._merge()

    def add(self, result: Result) -> None:
        """Take a result, to be written by the next flush. A stored success is never replaced."""
        row = result.row
        if row["run_id"] not in self.finished:
            name = self._own_name(row["instance"], row["instance_id"])
            self._unwritten[row["run_id"]] = Result(row | {"instance": name}, result.trace)

    def add_instances(self, problems: Iterable[Problem]) -> None:
        with self._writing():
            for problem in problems:
                write_instance(self.folder, problem)
                if (name := self._own_name(problem.name, problem.digest)) != problem.name:
                    log.warning(
                        f"{self.folder} has runs of another {problem.name}, or of an earlier "
                        f"version of it. This one is stored as {name}."
                    )

    def add_launch(self, launch: Mapping[str, Any], plan: Mapping[str, np.ndarray]) -> None:
        with self._writing():
            write_launch(self.folder, launch, plan)

    def flush_if_due(self) -> None:
        if monotonic() >= self._next_flush:
            self.flush()

    def flush(self) -> None:
        results, self._unwritten = self._unwritten, {}
        if not results:
            return
        with self._writing():
            self._traces.append([(id_, *step) for id_ in results for step in results[id_].trace])
            retried = list(results.keys() & self.failed.keys())
            for file in {self.failed.pop(id_) for id_ in retried}:
                self._runs.drop(file, retried)
            file = self._runs.append([result.row for result in results.values()])
        for id_, result in results.items():
            if result.row["status"] == "ok":
                self.finished.add(id_)
            else:
                self.failed[id_] = file
        self._next_flush = monotonic() + FLUSH_SECONDS

    def _own_name(self, name: str, instance_id: str) -> str:
        """A name is never shared, so that grouping by `instance` cannot mix two instances."""
        owners = self._owners.setdefault(name, {instance_id})
        return name if instance_id in owners else f"{name}#{instance_id[:6]}"

    def _take_stock(self) -> None:
        """Learn what is stored, and clear up after a writer that was killed."""
        for table in (self._runs, self._traces):
            recover(table.folder)
            table.folder.mkdir(exist_ok=True)
        for unfinished in self.folder.glob(f"*/{files.UNFINISHED}"):
            unfinished.unlink()
        runs = runs_table(self.folder, ["instance", "instance_id"])
        self.finished = set(finished_ids(runs))
        names, instance_ids = runs["instance"].to_pylist(), runs["instance_id"].to_pylist()
        for name, instance_id in zip(names, instance_ids, strict=True):
            self._owners.setdefault(name, set()).add(instance_id)
        for file in files.parquet_files(self._runs.folder):
            self._runs.add_new_columns(file)
            self.failed |= dict.fromkeys(self._unfinished_in(file), file)
        for file in files.parquet_files(self._traces.folder):
            if orphans := self._unfinished_in(file):
                self._traces.drop(file, orphans)

    def _unfinished_in(self, file: Path) -> list[str]:
        ids = pc.unique(files.read_file(file, ["run_id"])["run_id"]).to_pylist()
        return [id_ for id_ in ids if id_ not in self.finished]

    def _merge(self) -> None:
        try:
            for table in (self._runs, self._traces):
                merge_small_files(table.folder, table.schema)
        except OSError as error:
            log.warning("The results are stored, but their files stay unmerged: %s.", error)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
            raise InputError(
                f"Cannot write to out={self.folder}: "
                f"{'a file is in the way' if in_the_way else error.strerror or error}. What is "
                "stored is unharmed. Put that right and repeat the command, or give another out."
            ) from None


class _Table:
    """A folder of Parquet files. The newest grows by being replaced, so that files stay few."""

    _file: Path  # the newest
    _rows: pa.Table  # those in it

    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        self.folder = folder
        self.schema = schema
        self._start_file()

    def append(self, rows: list[Any]) -> Path:
        """Write rows, and return the file that holds them."""
        file = self._file
        if rows:
            grown = pa.concat_tables([self._rows, as_table(rows, self.schema)]).combine_chunks()
            files.write_file(file, grown)
            self._rows = grown
            if grown.nbytes >= FULL_TABLE_BYTES:
                self._start_file()
        return file

    def drop(self, file: Path, run_ids: list[str]) -> None:
        rows = files.read_file(file)
        kept = rows.filter(pc.invert(pc.is_in(rows["run_id"], pa.array(run_ids, pa.string()))))
        files.write_file(file, kept)
        if file == self._file:
            self._rows = kept

    def add_new_columns(self, file: Path) -> None:
        """pandas takes its columns from the first file, so an older file would hide new ones."""
        if not set(self.schema.names) <= set(files.column_names(file)):
            files.write_file(file, combine([files.read_file(file)], self.schema))

    def _start_file(self) -> None:
        self._file = files.new_file(self.folder)
        self._rows = self.schema.empty_table()
