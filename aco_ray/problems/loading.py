"""From whatever `instance` may be to problems."""

import os
from importlib import import_module
from pathlib import Path

from aco_ray.errors import InputError, suggest
from aco_ray.paths import packaged
from aco_ray.problems.base import Problem
from aco_ray.problems.catalogue import Benchmark, public_names
from aco_ray.problems.fab.reader import is_fab_folder, read_fab
from aco_ray.problems.knapsack.reader import read_knapsacks

Source = str | os.PathLike[str]


def load(source: Source, format: str | None = None) -> Problem:
    """The one problem that a name or path stands for."""
    problems = load_all(source, format)
    if len(problems) > 1:
        raise InputError(f"{source} holds {len(problems)} problems. Name one of them.")
    return problems[0]


def load_all(source: Source, format: str | None = None) -> list[Problem]:
    """Every problem that a name, suite, file, `file:3` or folder stands for."""
    name = os.fspath(source)
    if name in public_names():
        return [_read_benchmark(benchmark) for benchmark in public_names()[name]]
    path = shipped_names().get(name) or Path(name).expanduser()
    if path.is_dir():
        if is_fab_folder(path):
            return [read_fab(path)]
        return [one for file in sorted(path.glob("*.dat")) for one in read_knapsacks(file, format)]
    if not path.is_file():
        names = [*shipped_names(), *public_names()]
        raise InputError(f"There is no instance or file {name!r}. {suggest(name, names)}")
    if path.suffix == ".py":
        return import_module("aco_ray.problems.custom.loading").read_problems(path)
    return list(read_knapsacks(path, format))


def shipped_names() -> dict[str, Path]:
    """The suites and instances that come with the package."""
    home = packaged("instances")
    folders = sorted(path for path in home.iterdir() if path.is_dir())
    return {path.stem: path for path in [*folders, *sorted(home.glob("*/*.dat"))]}


def _read_benchmark(benchmark: Benchmark) -> Problem:
    path = benchmark.find_file()
    if path is None:
        raise InputError(f"{benchmark.name} is not on this machine. Set ACO_RAY_DATA.")
    [problem] = read_knapsacks(path)
    problem.best_known = benchmark.best_known
    return problem
