"""The winner as a file that `solver=` takes."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from aco_ray.solvers.naming import names_a_file


def write_best(file: Path, keywords: Mapping[str, Any], remark: str) -> None:
    """`keywords` are those of `solve`. Raises `OSError`."""
    solver, remarks = keywords["solver"], [remark]
    solver = _file_of(solver) or solver
    if callable(solver):
        solver = f"{getattr(solver, '__name__', 'solver')}.py"
        remarks.append(f"The solver was a function. Save it in {solver} here, named search.")
    elif names_a_file(solver):
        solver = os.path.relpath(Path(solver).resolve(), file.parent.resolve())
    lines = [f"# {line}\n" for text in remarks for line in textwrap.wrap(text, 98)]
    values = yaml.safe_dump({**keywords, "solver": solver}, sort_keys=False)
    unfinished = file.with_name(f".{file.name}.unfinished")
    unfinished.write_text("".join(["# @package _global_\n", *lines, values]), encoding="utf-8")
    unfinished.replace(file)


def _file_of(solver: Any) -> str | None:
    """The file that `solver=` would take this very function from. A script might tune again."""
    scope = getattr(solver, "__globals__", {})
    is_plain_module = scope.get("__name__") != "__main__" and not scope.get("__package__")
    return scope.get("__file__") if is_plain_module and scope.get("search") is solver else None
