import shlex
from typing import NamedTuple

import pytest

from aco_ray.cli import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        capsys.readouterr()
        return Ending(main(shlex.split(line)), *capsys.readouterr())

    return run


@pytest.fixture
def no_ray(monkeypatch):
    def refuse(*_):
        pytest.fail("Ray was started")

    monkeypatch.setattr("aco_ray.cluster.driver.run_on_ray", refuse)
