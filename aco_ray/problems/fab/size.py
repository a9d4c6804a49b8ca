"""How large a fab may be for the solvers that list its edges. The hybrid lists none."""

import os
import warnings

from aco_ray.errors import InputError

BYTES_FOR_AN_EDGE = 65  # what ants take at their peak
MOST_FOR_HIGHS = 5_000_000
MANY = 20_000_000


def check_edges(name: str, edges: int, solver: str) -> None:
    if solver not in ("aco", "paper", "highs") or os.environ.get("ACO_RAY_ANY_SIZE"):
        return
    if solver == "highs":
        most, limit = MOST_FOR_HIGHS, "solver=highs takes"
    else:
        most, limit = _memory() // BYTES_FOR_AN_EDGE, "ants fit into this machine's memory with"
    if edges > most:
        raise InputError(
            f"{_size(name, edges)}, and {limit} at most {most:,}. Use solver=hybrid, or set "
            "ACO_RAY_ANY_SIZE=1 to try anyway."
        )
    if edges > MANY:
        gigabytes = edges * BYTES_FOR_AN_EDGE / 1e9
        advice = f"Ants will be slow and take about {gigabytes:.0f} GB. Use solver=hybrid."
        warnings.warn(f"{_size(name, edges)}. {advice}", stacklevel=1)


def _size(name: str, edges: int) -> str:
    return f"{name} has {edges:,} ways to give a lot an order and a slot"


def _memory() -> int:
    import psutil

    return psutil.virtual_memory().total
