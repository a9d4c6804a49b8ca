"""Parameters as columns, and the names of users' solvers, in a folder that has a past."""

import itertools
import shutil
from pathlib import Path

import pandas as pd
import pytest
from sweeping import stored

import aco_ray
from aco_ray import InputError, Knapsack
from aco_ray.results import files
from aco_ray.results.records import describe_impossible, describe_record
from aco_ray.results.store import Store
from aco_ray.run import Run
from aco_ray.solvers.configuration import configure

KIT = Knapsack([1], [[1]], [1])


def run_with(**defaults):
    """A run of a solver `search` that has these parameters."""
    keywords = "".join(f", {name}={value!r}" for name, value in defaults.items())
    exec(f"def search(problem, run, *{keywords}): run.record([0])", scope := {})
    return Run(KIT, configure(scope["search"]).on(KIT, {}), 0)


def launch(out, *runs):
    with Store(out) as store:
        store.add_configurations([run.configuration for run in runs])
        for run in runs:
            store.add(run.execute())


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "old"))


def test_plain_pandas_shows_a_later_parameter_with_its_type(old):
    before = stored(old)
    launch(old, run_with(flag=True, size=2**62, rate=0.5, word="=a"))
    after = stored(old)
    pd.testing.assert_frame_equal(after[before.columns][:-1], before, check_dtype=False)
    params = aco_ray.read_runs(old).filter(like="params.").dropna(how="all")
    assert params.to_dict("records") == [
        {"params.flag": True, "params.rate": 0.5, "params.size": 2**62, "params.word": "=a"}
    ]
    assert after[params.columns].notna().sum().tolist() == [1] * 4


def test_a_crash_while_columns_are_added_loses_nothing(old, tmp_path, monkeypatch):
    launch(old, run_with(rate=1))
    ids, write = set(stored(old)["run_id"]), files.write_file
    new = run_with(rate=0.5, word="a")
    for writes in itertools.count():
        out, left = Path(shutil.copytree(old, tmp_path / str(writes))), iter(range(writes))

        def write_or_crash(*arguments, left=left, **options):
            if next(left, None) is None:
                raise SystemExit
            write(*arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(files, "write_file", write_or_crash)
            try:
                launch(out, new)
                break
            except SystemExit:
                assert sorted(stored(out)["run_id"]) == sorted(ids)
                assert stored(out)["params.rate"].dropna().tolist() == [1]
        launch(out, new)
        assert sorted(stored(out)["params.rate"].dropna()) == [0.5, 1]
        assert stored(out)["params.word"].dropna().tolist() == ["a"]
    assert writes > 4


@pytest.mark.parametrize(
    ("first", "then"), [(1, "a"), (True, 1), (0.5, 2**60 + 1), (2**60 + 1, 0.5)]
)
def test_a_parameter_cannot_change_its_type(tmp_path, first, then):
    launch(tmp_path, run_with(rate=first))
    with pytest.raises(InputError, match=r"Rename .* or give another out"):
        launch(tmp_path, run_with(rate=then))
    assert aco_ray.read_runs(tmp_path)["params.rate"].tolist() == [first]


def test_two_versions_never_share_a_name(tmp_path, caplog):
    first, second = run_with(rate=1), run_with(rate=2)
    launch(tmp_path, first)
    launch(tmp_path, second, Run(KIT, first.configuration, 1))
    other = f"search#{second.configuration.solver.version[:6]}"
    assert aco_ray.read_runs(tmp_path)["solver"].tolist() == ["search", "search", other]
    assert f"stored as {other}" in caplog.text


@pytest.mark.parametrize(
    ("objective", "best_known", "is_record"),
    [
        (0.1 + 0.2, 0.3, False),
        (0.3, 0.1 + 0.2, False),
        (0.3 - 0.1 - 0.2, 0, False),
        (0.29, 0.3, True),
    ],
)
def test_rounding_makes_no_record(objective, best_known, is_record):
    row = {"instance": "sum", "run_id": "1", "maximise": False, "success": True}
    row |= {"objective": objective, "best_known": best_known, "bound": objective}
    assert bool(describe_record(row)) == is_record
    assert describe_impossible(row) is None
    problem = Knapsack([1], [[1]], [1], best_known=best_known)
    assert bool(problem.gap_percent(objective)) == is_record
