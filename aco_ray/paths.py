"""Where the packaged data and the user's cache are."""

import os
from pathlib import Path

PACKAGE = Path(__file__).parent


def packaged(folder: str) -> Path:
    """`conf` or `instances`: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def cache_folder() -> Path:
    """The home of compiled kernels and downloaded benchmarks. It may not exist yet."""
    from platformdirs import user_cache_path

    chosen = os.environ.get("ACO_RAY_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("aco-ray")
