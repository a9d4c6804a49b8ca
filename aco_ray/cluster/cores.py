"""How many cores there are, and how runs share them."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])  # versions 2 and 1


def usable_cores() -> int:
    """This process's cores. Ray would ignore the affinity mask, and numba a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = cores or 1
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # no such file, or the word "max"
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
            if quota > 0:
                cores = min(cores, max(1, quota // period))
    return cores


def places(node_cores: Sequence[int], threads: int) -> int:
    """How many actors fit on these nodes."""
    return sum(cores // threads for cores in node_cores)


def default_threads(node_cores: Sequence[int], runs: int) -> int:
    """The most threads with which all runs still go at once; one if they cannot."""
    most_first = range(max(node_cores, default=1), 1, -1)
    return next((threads for threads in most_first if places(node_cores, threads) >= runs), 1)
