"""Carrying out a tuning: race, confirm, and store the winner."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aco_ray.cluster.libraries import library_versions
from aco_ray.errors import InputError, SweepStopped
from aco_ray.results.aims import AIM_COLUMNS, Outcome, outcome_of
from aco_ray.results.reader import as_frame, has_runs, runs_table
from aco_ray.results.schema import RUNS
from aco_ray.results.store import Store
from aco_ray.results.tunings import TuningRecord, write_tuning
from aco_ray.sweeps.launch import check_launch
from aco_ray.sweeps.provenance import describe_launch
from aco_ray.text import count
from aco_ray.tuning.best import write_best
from aco_ray.tuning.course import Course
from aco_ray.tuning.progress import TuningProgress
from aco_ray.tuning.setup import Setup
from aco_ray.tuning.space import assignments

if TYPE_CHECKING:
    import pandas as pd

    from aco_ray.analysis.tuning.confirmation import Confirmation

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tuning:
    best: dict[str, Any]  # keywords for `solve`
    confirmation: "Confirmation | None"  # None after a dry run
    runs: "pd.DataFrame" = field(repr=False)


def launch(setup: Setup, command: str) -> Tuning:
    """Do the runs that `out` lacks, and print what came of them. Failed runs are not raised."""
    check_launch(setup.plan, on_ray=True)
    out = setup.plan.options.out
    if setup.plan.options.dry_run:
        course = _resumed(setup)
        print(f"{_counts(course)} Dry run: nothing was started.")
        return Tuning(setup.keywords(setup.start), None, _runs(course.record(command, ""), out))
    with Store(out) as store:
        course = _resumed(setup)
        log.info("%s", _counts(course))
        record = _carry_out(course, command, store)
        return _conclude(course, record, out)


def _resumed(setup: Setup) -> Course:
    """The race as far as stored runs take it. Failed runs are tried again, as in a sweep."""
    out = setup.plan.options.out
    stored: dict[str, Outcome] = {}
    if has_runs(out):
        rows = runs_table(out, AIM_COLUMNS).to_pylist()
        stored = {
            row["run_id"]: outcome_of(row, setup.aim) for row in rows if row["status"] == "ok"
        }
    course = Course(setup, stored)
    course.advance()
    return course


def _carry_out(course: Course, command: str, store: Store) -> TuningRecord:
    setup = course.setup
    about = describe_launch(command, setup.plan.config)
    about["planned_runs"] = course.most_runs
    about["versions"] |= library_versions(("optuna",))

    def save() -> TuningRecord:
        record = course.record(about["command"], about["started"].isoformat())
        with _writing(store.folder):
            write_tuning(store.folder, record)
        return record

    store.add_configurations(setup.plan.configurations())
    store.add_instances([*setup.problems, *setup.tests])
    record = save()
    if not course.advance():
        return record
    store.add_launch(about, {})
    try:
        _run_on_ray(course, store, save, command)
    finally:
        record = save()
    return record


def _run_on_ray(course: Course, store: Store, save: Callable[[], object], command: str) -> None:
    from aco_ray.cluster.driver import run_on_ray

    with TuningProgress(course, save) as progress:
        try:
            run_on_ray(course, course.setup.plan.options, store, progress)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                f"Interrupted. {progress.done:,} runs are stored in {store.folder}. To resume, "
                f"repeat the command:\n  {command}"
            ) from None


def _conclude(course: Course, record: TuningRecord, out: Path) -> Tuning:
    from aco_ray.analysis.tuning.confirmation import confirm

    assert record.winner is not None
    runs = _runs(record, out)
    if not (runs["status"] == "ok").any():
        raise SweepStopped(f"All {len(runs):,} runs have failed, so there is no winner.")
    best = course.setup.keywords(course.candidate(record.winner))
    confirmation = confirm(record, runs)
    with _writing(out):
        # The second stays when another tuning replaces the first. Parquet readers skip its name.
        for file in (out / "best.yaml", out / "tunings" / f"_{record.name}.yaml"):
            write_best(file, best, f"From aco-ray tune. {confirmation}")
    print(f"Winner of {len(record.candidates):,}: {assignments(record.candidates[record.winner])}")
    print(*confirmation.sentences, *confirmation.remarks, sep="\n")
    if failed := (runs["status"] != "ok").sum():
        print(f"{failed:,} of {len(runs):,} runs failed, and lost. The error column says why.")
    print(f"Use it as {assignments({'solver': out / 'best.yaml'})}")
    return Tuning(best, confirmation, runs)


def _runs(record: TuningRecord, out: Path) -> "pd.DataFrame":
    from aco_ray.analysis.tuning.runs import tuning_runs

    return tuning_runs(record, as_frame(runs_table(out) if has_runs(out) else RUNS.empty_table()))


def _counts(course: Course) -> str:
    setup = course.setup
    return (
        f"Up to {setup.budget + 2 * setup.confirming:,} runs planned: {setup.budget:,} to race on "
        f"{count(len(setup.problems), 'instance')}, and {2 * setup.confirming:,} to confirm the "
        f"winner. {course.reused:,} already done, in {setup.plan.options.out}."
    )


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to out={out}: {error.strerror or error}. The runs are stored. Put that "
            "right and repeat the command."
        ) from None
