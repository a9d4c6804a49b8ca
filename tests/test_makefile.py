"""`make` finds a Python that aco-ray supports, or says what to install."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAKE = shutil.which("make")


@pytest.mark.skipif(MAKE is None, reason="needs make")
@pytest.mark.parametrize(
    ("supported", "said"),
    [
        ({"python3": True, "python3.12": True}, "chose python3\n"),
        ({"python3": False, "python3.12": True}, "chose python3.12\n"),
        ({"python3": False}, "Install Python 3.11 to 3.14"),
    ],
)
def test_the_choice_of_python(tmp_path, supported, said):
    for name, is_supported in supported.items():
        script = f'#!/bin/sh\n[ "$1" = -c ] && exit {int(not is_supported)}\n'
        (tmp_path / name).write_text(f"{script}echo chose {name} >&2\nexit 1\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "pyproject.toml").touch()
    words = [MAKE, "-f", ROOT / "Makefile", "demo"]
    ended = subprocess.run(words, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True)
    assert ended.stderr.decode().startswith(said)
