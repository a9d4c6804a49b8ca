"""What programs may rely on. promised.txt gains a line with each new name, and never loses one."""

import inspect
import re
from pathlib import Path

import pytest

import aco_ray
from aco_ray import analysis
from aco_ray.cli import COMMANDS, generate, main
from aco_ray.paths import packaged
from aco_ray.plans.composition import KEYS
from aco_ray.problems.knapsack.reader import FORMATS
from aco_ray.results.columns import RUN_COLUMNS, TRACE_COLUMNS

PROMISED = set(Path(__file__).with_name("promised.txt").read_text().splitlines())


def python_names():
    for module in (aco_ray, analysis):
        for name in module.__all__:
            value = getattr(module, name)
            yield (path := f"{module.__name__}.{name}")
            if inspect.isfunction(value) or name in ("Knapsack", "Fab", "CustomProblem"):
                yield from (f"{path} {line}" for line in arguments(value))


def arguments(function):
    """A positional argument must keep its place, and an optional one must stay optional."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        stars = {argument.VAR_POSITIONAL: "*", argument.VAR_KEYWORD: "**"}.get(argument.kind, "")
        is_positional = argument.kind == argument.POSITIONAL_OR_KEYWORD
        yield f"takes {stars}{argument.name}" + f" in place {place}" * is_positional
        if argument.default is not argument.empty:
            yield f"needs no {argument.name}"


def commands(capsys):
    for command in (*COMMANDS, *(f"generate {kind}" for kind in generate.KINDS)):
        with pytest.raises(SystemExit):
            main([*command.split(), "--help"])
        usage = capsys.readouterr().out.partition("\n\n")[0]
        yield f"aco-ray {command}"
        yield from (f"aco-ray {command} {flag}" for flag in re.findall(r"--[a-z-]+", usage))


def config_and_columns():
    yield from (f"key {key}" for key in KEYS)
    yield from (f"format={name}" for name in FORMATS)
    for group in ("solver", "experiment"):
        yield from (f"{group}={file.stem}" for file in (packaged("conf") / group).glob("*.yaml"))
    for table, columns in (("runs", RUN_COLUMNS), ("traces", TRACE_COLUMNS)):
        yield from (f"{table} has {name} as {kind}" for name, kind in columns.items())


def test_the_public_interface_is_the_promised_one(capsys):
    offered = {*python_names(), *commands(capsys), *config_and_columns()}
    assert not sorted(PROMISED - offered), "a release had these: bring them back"
    assert not sorted(offered - PROMISED), "these are new: add them to promised.txt, or hide them"
