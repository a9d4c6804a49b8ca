"""One writer at a time. Single runs take turns, and a sweep turns everyone else away."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.locks import Lock

GLANCE_SECONDS = 1.0  # far longer than it takes another writer to see that no sweep is there
TURN_SECONDS = 60.0  # far longer than it takes to store a single run

log = logging.getLogger(__name__)


class Writer(Enum):
    SWEEP = auto()  # it stays for long, and is refused if another sweep is there
    STARTING_RUN = auto()  # it stays for a moment, and is refused likewise
    FINISHED_RUN = auto()  # it has a result to lose, so it waits for as long as another one lives


@contextmanager
def locked(folder: Path, writer: Writer) -> Iterator[Callable[[], None]]:
    """Lock a folder. Yields a check, to be made before each write, that it is still locked."""
    sweep_lock, turn = Lock(folder / ".sweep.lock"), Lock(folder / ".lock")
    in_use = f"out={folder} is in use by another aco-ray."
    refusal = InputError(f"{in_use} Wait for it to end, or give another out.")

    def check() -> None:
        if turn.is_lost():
            raise InputError(
                f"The lock on out={folder} is gone: it was removed, or another aco-ray took it "
                "while this one stood still. To resume, repeat the command."
            )

    with ExitStack() as held:
        held.callback(sweep_lock.release)
        held.callback(turn.release)
        no_sweep = sweep_lock.acquire(GLANCE_SECONDS)
        if writer is not Writer.SWEEP:
            sweep_lock.release()
        if not (no_sweep and turn.acquire(TURN_SECONDS)):
            if writer is not Writer.FINISHED_RUN:
                raise refusal
            log.warning("%s Waiting for it to end, to store this run.", in_use)
            turn.acquire(math.inf)
        yield check
