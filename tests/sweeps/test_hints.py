import re

import pytest

import aco_ray
from aco_ray.cli import main
from aco_ray.solvers.configuration import configure


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("instance=large.dat iterations=5 parallel_ants=4", ["aco_large_knapsack"]),
        ("instance=fab300,demo1 solver=aco,hybrid", ["aco_fab"]),
        ("instance=large.dat,fab300", ["aco_large_knapsack", "aco_fab"]),
        ("instance=demo", []),
        ("instance=fab300 gamma=4,8", []),
        ("instance=fab300 solver=paper", []),
        ("instance=fab300 solver=aco,aco_fab", []),
        ("instance=large.dat solver=aco_large_knapsack", []),
    ],
)
def test_one_line_names_a_better_file_for_the_defaults(words, named, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["generate", "gk", "large.dat", "--items", "200"])
    capsys.readouterr()
    assert main(["-m", "dry_run=true", *words.split()]) == 0
    said = capsys.readouterr().err
    assert re.findall(r"solver=(aco_\w+)", said) == named
    assert sum("solver=" in line for line in said.splitlines()) == bool(named)


def test_the_file_for_large_knapsacks_beats_the_defaults_with_as_many_ants():
    problem, budget = aco_ray.generate_gk(items=250, constraints=10, seed=77), {"iterations": 20}
    tuned, plain = (
        aco_ray.solve(problem, name, **budget) for name in ("aco_large_knapsack", "aco")
    )
    assert tuned.ants_built == plain.ants_built
    assert tuned.objective > plain.objective


@pytest.mark.parametrize("name", ["aco_large_knapsack", "aco_fab"])
def test_a_tuned_file_keeps_the_budget_of_the_defaults(name):
    tuned, plain = configure(name).settings, configure("aco").settings
    assert all(tuned[key] == plain[key] for key in ("iterations", "parallel_ants", "time_limit"))
