"""`instance=file.py`: run the file, and take its `problem` or `problems`."""

import runpy
import sys
import traceback
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from copy import copy
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from aco_ray.errors import InputError
from aco_ray.problems.base import Problem


def read_problems(path: Path) -> list[Problem]:
    """One that has no name is named by its key in `problems`, or else after the file."""
    problems = []
    for variable, (name, value) in _candidates(path, _run(path)).items():
        if not isinstance(value, Problem):
            raise InputError(
                f"{path}: {variable} is a {type(value).__name__}. Make it an aco_ray.CustomProblem."
            )
        problem = copy(value)
        if problem.name == problem.kind:
            problem.name = name
        problems.append(problem)
    for name, count in Counter(problem.name for problem in problems).items():
        if count > 1:
            raise InputError(
                f"{path}: {count} problems are named {name!r}. Give each its own name."
            )
    return problems


def _candidates(path: Path, variables: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """What should be problems, each with a name, by how the file would refer to it."""
    if "problems" not in variables:  # it comes first, as `problem` may be a loop's variable
        if "problem" not in variables:
            raise InputError(
                f"{path} sets no variable `problem` or `problems`. Add "
                "`problem = aco_ray.CustomProblem(...)` at its top level."
            )
        return {"problem": (path.stem, variables["problem"])}
    several = variables["problems"]
    if not isinstance(several, Mapping | list | tuple) or not several:
        raise InputError(f"{path}: problems is {several!r}. Make it a list or dict of one or more.")
    if isinstance(several, Mapping):
        return {f"problems[{key!r}]": (str(key), value) for key, value in several.items()}
    return {
        f"problems[{index}]": (f"{path.stem}:{index + 1}", value)
        for index, value in enumerate(several)
    }


def _run(path: Path) -> dict[str, Any]:
    file = path.absolute()
    try:
        # Standard output may be a CSV of ours, which the file's prints must not spoil.
        with _importing_from(file.parent), redirect_stdout(sys.stderr):
            return runpy.run_path(str(file))
    except SyntaxError as error:
        place = f"{error.filename or path}, line {error.lineno or 1}"
        raise InputError(f"{place}: {type(error).__name__}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        if not isinstance(error, InputError):
            raise InputError(f"{place}: {type(error).__name__}: {error}") from error
        has_place = ", line " in str(error).partition(": ")[0]
        raise InputError(str(error) if has_place else f"{place}: {error}") from error


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let the file import its neighbours, then forget them: the next load must see their edits."""
    known, writes_no_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # Python trusts bytecode after an edit within the same second
    invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes_no_bytecode
        sys.path.remove(str(folder))
        for name in set(sys.modules) - known:
            top = name.partition(".")[0]
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            if top not in known and (file == folder / f"{top}.py" or folder / top in file.parents):
                del sys.modules[name]
