import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def benchmarks():
    """The folder of public knapsack benchmarks."""
    folder = os.environ.get("ACO_RAY_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public benchmarks: point ACO_RAY_DATA at them")
    return Path(folder).resolve()
