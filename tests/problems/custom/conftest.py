import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

ROUTING = Path(__file__).parents[3] / "examples" / "routing.py"


@pytest.fixture(scope="session")
def routing():
    """The variables of the worked example."""
    return SimpleNamespace(file=ROUTING, **runpy.run_path(str(ROUTING)))
