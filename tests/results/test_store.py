"""The store: whatever happens to its writer, each run has one row and nothing stored is lost."""

import errno
import itertools
import os
import shutil
import threading
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sweeping import quick_run, small_knapsack, stored

import aco_ray
from aco_ray import InputError
from aco_ray.results import files, merge
from aco_ray.results.columns import RUN_COLUMNS
from aco_ray.results.lock import Writer
from aco_ray.results.store import Store

PROBLEM = small_knapsack()


@pytest.fixture(scope="module")
def results():
    return [quick_run(PROBLEM, seed).execute() for seed in range(12)]


def add(out, *results):
    with Store(out) as opened:
        for result in results:
            opened.add(result)


def ids(results):
    return sorted(result.run_id for result in results)


def assert_holds_exactly(out, results):
    assert sorted(stored(out)["run_id"]) == ids(results)
    traces = pd.read_parquet(out / "traces")
    expected = [(result.run_id, *step) for result in results for step in result.trace]
    assert sorted(traces.itertuples(index=False, name=None)) == sorted(expected)


def test_plain_pandas_reads_every_column_back(tmp_path, results):
    add(tmp_path, *results)
    runs = stored(tmp_path).set_index("run_id", drop=False)
    assert list(runs.columns) == list(RUN_COLUMNS)
    for result in results:
        row = runs.loc[result.run_id]
        for name in RUN_COLUMNS:
            value = result.row.get(name)
            if name == "solution":
                assert list(row[name]) == value
            else:
                assert pd.isna(row[name]) if value is None else row[name] == value
    for file in tmp_path.glob("*/*.parquet"):
        assert pq.read_metadata(file).metadata[b"aco_ray.format_version"] == b"1"


def test_large_integers_survive_beside_nulls(tmp_path):
    large = 2**62 - 1
    runs = [quick_run(PROBLEM, 2**63 - 1, restart_after=after) for after in (large, None)]
    add(tmp_path, runs[0].execute(), runs[1].failure("no luck"))
    read = aco_ray.read_runs(tmp_path)
    assert read["seed"].tolist() == [2**63 - 1] * 2
    assert read["restart_after"].dropna().tolist() == [large]


@pytest.mark.parametrize("reopened", [False, True])
def test_a_success_replaces_a_failure_but_is_never_replaced(tmp_path, results, reopened):
    failure = quick_run(PROBLEM, 0).failure("no luck")
    steps = [[failure, results[1]], [failure], [results[0]], [failure]]
    if reopened:
        for step in steps:
            add(tmp_path, *step)
    else:
        with Store(tmp_path) as opened:
            for step in steps:
                for result in step:
                    opened.add(result)
                opened.flush()
    assert_holds_exactly(tmp_path, results[:2])
    assert set(stored(tmp_path)["status"]) == {"ok"}


def test_files_stay_few(tmp_path, results):
    for result in results:
        add(tmp_path, result)
    assert len(list((tmp_path / "runs").iterdir())) <= merge.TOLERATED_SMALL_FILES
    assert_holds_exactly(tmp_path, results)


def test_a_full_file_is_left_alone(tmp_path, results, monkeypatch):
    monkeypatch.setattr("aco_ray.results.table.FULL_TABLE_BYTES", 1)
    with Store(tmp_path) as opened:
        for result in results:
            opened.add(result)
            opened.flush()
        assert len(files.parquet_files(tmp_path / "runs")) == len(results)
    assert len(files.parquet_files(tmp_path / "runs")) == 1
    assert_holds_exactly(tmp_path, results)


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_kill_at_any_step_loses_and_doubles_nothing(tmp_path, results, monkeypatch, can_exchange):
    """A copy of the folder before each change to it is what a kill there would leave."""
    out, copies = tmp_path / "out", []
    for result in results[:3]:
        add(out, result)
    add(out, quick_run(PROBLEM, 3).failure("no luck"))
    copying = threading.Lock()

    def after_a_copy(change):
        def watched(*arguments, **keywords):
            if copying.acquire(blocking=False):
                copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
                copying.release()
            return change(*arguments, **keywords)

        return watched

    with monkeypatch.context() as patched:
        if not can_exchange:
            patched.setattr(merge, "_exchange", lambda *_: False)
        for name in ("replace", "rename", "unlink", "rmdir", "link", "fsync"):
            patched.setattr(os, name, after_a_copy(getattr(os, name)))
        add(out, *results[3:5])

    assert len(copies) > 15 and len(files.parquet_files(out / "runs")) == 1
    for copy in copies:
        runs = aco_ray.read_runs(copy)
        assert set(ids(results[:3])) <= set(runs["run_id"])
        assert set(aco_ray.read_traces(copy)["run_id"]) == set(runs.query("status == 'ok'").run_id)
        add(copy, *results[:5])
        assert_holds_exactly(copy, results[:5])
        assert not [*copy.glob("*/.*"), *copy.glob(".*/")]


def test_plain_pandas_reads_while_a_sweep_writes(tmp_path, results):
    counts, faults, done = [], [], threading.Event()

    def read():
        try:
            while not done.is_set():
                runs = pd.read_parquet(tmp_path / "runs", columns=["run_id"])
                assert runs["run_id"].is_unique
                counts.append(len(runs))
        except Exception as error:
            faults.append(error)

    with Store(tmp_path) as opened:
        opened.add(results[0])
        opened.flush()
        reader = threading.Thread(target=read)
        reader.start()
        for number in itertools.count():
            opened.add(aco_ray.Result(results[0].row | {"run_id": str(number)}, []))
            opened.flush()
            if faults or len(set(counts)) >= 40:
                break
        done.set()
        reader.join()
    assert not faults
    assert counts == sorted(counts)


@pytest.mark.parametrize("writes_that_fit", [0, 1])
def test_a_full_disk_harms_nothing(tmp_path, results, monkeypatch, writes_that_fit):
    add(tmp_path, results[0])
    real_open, writes = Path.open, itertools.count()

    def open_on_full_disk(file, *arguments, **keywords):
        stream = real_open(file, *arguments, **keywords)
        if next(writes) < writes_that_fit:
            return stream
        with stream:
            stream.write(b"PAR1")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patched:
        patched.setattr(Path, "open", open_on_full_disk)
        with pytest.raises(InputError, match=r"No space left.*unharmed"):
            add(tmp_path, results[1])
    assert list(stored(tmp_path)["run_id"]) == [results[0].run_id]
    add(tmp_path, results[1])
    assert_holds_exactly(tmp_path, results[:2])


def test_a_file_in_the_way_is_named_and_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for out in (tmp_path / "notes", tmp_path / "notes" / "deeper"):
        with pytest.raises(InputError, match=r"notes.*a file is in the way"):
            add(out)
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("writer", [Writer.SWEEP, Writer.STARTING_RUN])
def test_a_sweep_turns_other_writers_away(tmp_path, writer):
    with Store(tmp_path), pytest.raises(InputError, match="in use"), Store(tmp_path, writer):
        pass
    add(tmp_path)


def test_single_runs_take_turns(tmp_path, results):
    def store_one(result):
        with Store(tmp_path, Writer.FINISHED_RUN) as opened:
            opened.add(result)

    threads = [threading.Thread(target=store_one, args=[result]) for result in results[1:7]]
    with Store(tmp_path) as sweep:
        for thread in threads:
            thread.start()
        sweep.add(results[0])
    for thread in threads:
        thread.join()
    assert_holds_exactly(tmp_path, results[:7])


def test_folders_copied_together_read_as_one(tmp_path, results):
    add(tmp_path / "a", results[0], results[1], quick_run(PROBLEM, 2).failure("no luck"))
    add(tmp_path / "b", results[1], results[2])
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    runs = aco_ray.read_runs(tmp_path / "a")
    assert list(zip(runs["seed"], runs["status"], strict=True)) == [(n, "ok") for n in range(3)]
    assert len(aco_ray.read_traces(tmp_path / "a")) == sum(len(r.trace) for r in results[:3])


def test_columns_of_other_releases_are_kept(tmp_path, results):
    add(tmp_path, results[0])
    (file,) = files.parquet_files(tmp_path / "runs")
    other = files.read_file(file).drop_columns("bound").append_column("novel", pa.array([7]))
    files.write_file(file, other)
    add(tmp_path, aco_ray.Result(results[1].row | {"bound": 9999.0}, []))
    for runs in (stored(tmp_path), aco_ray.read_runs(tmp_path)):
        assert runs["bound"].dropna().tolist() == [9999]
        assert runs["novel"].dropna().tolist() == [7]


def test_unreadable_files_are_named(tmp_path, results):
    add(tmp_path, results[0])
    (file,) = files.parquet_files(tmp_path / "runs")
    table = files.read_file(file)
    spoilers = {
        "Upgrade": lambda: pq.write_table(
            table.replace_schema_metadata({files.VERSION_KEY: "2"}), file
        ),
        "not from aco-ray": lambda: pq.write_table(pa.table({"x": [1]}), file),
        "damaged": lambda: file.write_bytes(file.read_bytes()[:50]),
    }
    for message, spoil in spoilers.items():
        spoil()
        for use in (aco_ray.read_runs, add):
            with pytest.raises(InputError, match=f"{file.name}.*{message}"):
                use(tmp_path)


def test_another_folder_is_no_results_folder(tmp_path):
    with pytest.raises(InputError, match="not a results folder"):
        aco_ray.read_runs(tmp_path)
    add(tmp_path)
    assert list(aco_ray.read_runs(tmp_path).columns) == list(RUN_COLUMNS)
    with pytest.raises(InputError, match=f"Give {tmp_path}"):
        aco_ray.read_runs(tmp_path / "runs")


def failing(action, error, times):
    """The action, but for an error at its first calls."""
    calls = itertools.count()

    def attempt(*arguments, **keywords):
        if next(calls) < times:
            raise OSError(error, os.strerror(error))
        return action(*arguments, **keywords)

    return attempt


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr(files, "sleep", lambda _: None)


@pytest.mark.usefixtures("no_pauses")
@pytest.mark.parametrize(
    ("owner", "name"), [(pa, "OSFile"), (Path, "iterdir"), (os, "fsync"), (os, "replace")]
)
def test_a_stale_handle_is_tried_again(tmp_path, results, monkeypatch, owner, name):
    add(tmp_path, results[0])
    with monkeypatch.context() as patched:
        patched.setattr(owner, name, failing(getattr(owner, name), errno.ESTALE, 3))
        add(tmp_path, *results[:2])
    assert_holds_exactly(tmp_path, results[:2])


@pytest.mark.usefixtures("no_pauses")
@pytest.mark.parametrize(("owner", "name"), [(pa, "OSFile"), (Path, "iterdir"), (Path, "stat")])
def test_a_handle_that_stays_stale_is_not_taken_for_damage(
    tmp_path, results, monkeypatch, owner, name
):
    add(tmp_path, results[0])
    with monkeypatch.context() as patched:
        patched.setattr(owner, name, failing(None, errno.ESTALE, 1000))
        with pytest.raises(InputError, match=r"Cannot read .*: Stale"):
            aco_ray.read_runs(tmp_path)


@pytest.mark.usefixtures("no_pauses")
def test_windows_with_a_reader_that_keeps_files_open(tmp_path, results, monkeypatch, caplog):
    """There, neither an open file nor its folder can be renamed or replaced."""
    kept_open, replace = set(), os.replace

    def replace_as_windows(source, target):
        if any(Path(target) == file or Path(source) == file.parent for file in kept_open):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing(replace_as_windows, errno.EACCES, 2))  # a glance
    monkeypatch.setattr(merge, "_exchange", lambda *_: False)
    with Store(tmp_path) as opened:
        for result in results[:6]:
            opened.add(result)
            opened.flush()
            kept_open.update(tmp_path.glob("*/*.parquet"))
    assert "stay unmerged" in caplog.text
    assert_holds_exactly(tmp_path, results[:6])
    kept_open.clear()
    add(tmp_path)
    assert len(files.parquet_files(tmp_path / "runs")) == 1
    assert_holds_exactly(tmp_path, results[:6])
