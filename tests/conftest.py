import os
from pathlib import Path

import pytest

# Set on import too, for the commands that fixtures of a wider scope start.
os.environ["ACO_RAY_MIRRORS"] = "off"


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    """No test reaches the public mirrors, nor does a command that inherits its environment."""
    monkeypatch.setenv("ACO_RAY_MIRRORS", "off")


@pytest.fixture(scope="session")
def benchmarks():
    """The folder of public knapsack benchmarks."""
    folder = os.environ.get("ACO_RAY_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public benchmarks: point ACO_RAY_DATA at them")
    return Path(folder).resolve()
