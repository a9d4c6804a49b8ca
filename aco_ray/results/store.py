"""The one writer of a results folder."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from aco_ray.results.names import Names
from aco_ray.results.reader import finished_ids, runs_table, stored_schema
from aco_ray.results.result import Result
from aco_ray.results.schema import RUNS, TRACES, with_params
from aco_ray.results.table import Table
from aco_ray.solvers.configuration import Configuration

FLUSH_SECONDS = 1.0

log = logging.getLogger(__name__)


class Store:
    """Adds results to a folder, which it locks. No crash leaves a run with two rows.

    A run counts as stored once its row is in `runs/`, so its trace is written first.
    """

    def __init__(self, out: Folder, writer: Writer = Writer.SWEEP) -> None:
        self.folder = expanded(out)
        self.finished: set[str] = set()  # the ids of runs that succeeded
        self.failed: dict[str, Path] = {}  # the ids of the others, with the file of each
        self._runs = Table(self.folder / "runs", RUNS)
        self._traces = Table(self.folder / "traces", TRACES)
        self._writer = writer
        self._unwritten: dict[str, Result] = {}
        self._instances, self._solvers = Names(), Names()
        self._next_flush = 0.0

    def __enter__(self) -> Self:
        with self._writing(), ExitStack() as lock:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._check_lock = lock.enter_context(locked(self.folder, self._writer))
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
            names = {
                "instance": self._instances.claim(row["instance"], row["instance_id"]),
                "solver": self._solvers.claim(row["solver"], row.get("solver_id")),
            }
            self._unwritten[row["run_id"]] = Result(row | names, result.trace)

    def add_instances(self, problems: Iterable[Problem]) -> None:
        with self._writing():
            for problem in problems:
                write_instance(self.folder, problem)
                self._announce(problem.name, self._instances.claim(problem.name, problem.digest))

    def add_configurations(self, configurations: Sequence[Configuration]) -> None:
        """Settle solvers' names and parameters' columns, so that a clash shows before any run."""
        with self._writing():
            self._make_room(configuration.settings for configuration in configurations)
        for name, source_id in dict.fromkeys((s.name, s.source_id) for s, _ in configurations):
            earlier = self._solvers.names_of(source_id)
            self._announce(name, stored_as := self._solvers.claim(name, source_id))
            if earlier and stored_as not in earlier:
                log.warning(
                    f"{name} is the same code as {earlier[0]} in {self.folder}, but another name "
                    "makes other runs. To extend those, give the solver as you did then."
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
        self._check_lock()
        with self._writing():
            self._make_room(result.row for result in results.values())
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

    def _make_room(self, settings: Iterable[Mapping[str, Any]]) -> None:
        if (schema := with_params(self._runs.schema, settings)) != self._runs.schema:
            try:
                self._runs.widen(schema)
            except pa.ArrowInvalid as error:  # an integer that no float holds exactly
                raise InputError(
                    f"A parameter in {self.folder} cannot become a float: {error}. Rename it, or "
                    "give another out."
                ) from None

    def _announce(self, name: str, stored_as: str) -> None:
        if stored_as != name:
            log.warning(
                f"{self.folder} has runs of another {name}, or of an earlier version of it. This "
                f"one is stored as {stored_as}."
            )

    def _take_stock(self) -> None:
        """Learn what is stored, and clear up after a writer that was killed."""
        for table in (self._runs, self._traces):
            recover(table.folder)
            table.folder.mkdir(exist_ok=True)
        for unfinished in self.folder.glob(f"*/{files.UNFINISHED}"):
            files.patiently(unfinished.unlink)
        runs = runs_table(self.folder, ["instance", "instance_id", "solver", "solver_id"])
        self.finished = set(finished_ids(runs))
        for column, names in (("instance", self._instances), ("solver", self._solvers)):
            pairs = zip(runs[column].to_pylist(), runs[f"{column}_id"].to_pylist(), strict=True)
            for name, content_id in set(pairs):
                names.note(name, content_id)
        self._runs.widen(stored_schema(self.folder))
        for file in files.parquet_files(self._runs.folder):
            self.failed |= dict.fromkeys(self._unfinished_in(file), file)
        for file in files.parquet_files(self._traces.folder):
            if orphans := self._unfinished_in(file):
                self._traces.drop(file, orphans)

    def _unfinished_in(self, file: Path) -> list[str]:
        ids = pc.unique(files.read_file(file, ["run_id"])["run_id"]).to_pylist()
        return [id_ for id_ in ids if id_ not in self.finished]

    def _merge(self) -> None:
        self._check_lock()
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
