"""One writer at a time. Single runs take turns, and a sweep turns everyone else away."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from pathlib import Path

from filelock import FileLock, Timeout

from aco_ray.errors import InputError

GLANCE_SECONDS = 1.0  # far longer than it takes another writer to see that no sweep is there

log = logging.getLogger(__name__)


class Writer(Enum):
    SWEEP = auto()  # it stays for long, and is refused if another sweep is there
    STARTING_RUN = auto()  # it stays for a moment, and is refused likewise
    FINISHED_RUN = auto()  # it has a result to lose, so it waits even for a sweep


@contextmanager
def locked(folder: Path, writer: Writer) -> Iterator[None]:
    """The system releases these locks when a process dies, so none is ever stale."""
    sweep_lock = FileLock(folder / ".sweep.lock", timeout=GLANCE_SECONDS)
    with ExitStack() as held:
        try:
            held.enter_context(sweep_lock)
        except Timeout:
            in_use = f"out={folder} is in use by another aco-ray."
            if writer is not Writer.FINISHED_RUN:
                raise InputError(f"{in_use} Wait for it to end, or give another out.") from None
            log.warning("%s Waiting for it to end, to store this run.", in_use)
        if writer is not Writer.SWEEP:
            held.close()
        with FileLock(folder / ".lock"):
            yield
