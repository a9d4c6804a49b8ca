"""The clock of runs. It stands still while the process gets ready, as by compiling a kernel."""

from time import perf_counter


class Pauses:
    """Time during which at least one thread was paused."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._open = 0
        self._since = 0.0

    def begin(self) -> None:
        self._open += 1
        if self._open == 1:
            self._since = perf_counter()

    def end(self) -> None:
        self._open -= 1
        if self._open == 0:
            self.seconds += perf_counter() - self._since


pauses = Pauses()


def work_seconds() -> float:
    """Only differences between two readings have a meaning."""
    return perf_counter() - pauses.seconds
