"""Stopping a user's solver that ignores its time limit."""

import faulthandler
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from aco_ray.solvers.progress import Progress

# Set in an actor. Nothing short of ending the process stops code that never returns to Python.
process_is_expendable = threading.Event()


class Overtime(BaseException):
    """Not an `Exception`, which the solver might catch."""


def allowed_seconds(time_limit: float) -> float:
    return 2 * time_limit + 10


def overtime_message(time_limit: float) -> str:
    return (
        f"The solver was stopped after {allowed_seconds(time_limit):g} s, twice its time_limit "
        "plus 10 s. Loop over run.iterations(), or return once run.seconds reaches run.time_limit."
    )


@contextmanager
def stopped_in_overtime(progress: Progress, time_limit: float | None) -> Iterator[None]:
    """Ends an actor's process. In a main thread, raises `TimeoutError` from the solver's line."""
    is_main = threading.current_thread() is threading.main_thread()
    can_interrupt = is_main and hasattr(signal, "pthread_kill")
    if time_limit is None or not (process_is_expendable.is_set() or can_interrupt):
        yield
        return
    ended, allowed = threading.Event(), min(allowed_seconds(time_limit), 1e8)

    def watch() -> None:
        """The clock stands still while numba compiles, so the moment is worked out afresh."""
        while not ended.is_set():
            left = allowed - progress.seconds
            if not can_interrupt:  # its timer needs no GIL, which the solver may hold for ever
                faulthandler.dump_traceback_later(max(left, 1e-3), exit=True, file=2)
            elif left <= 0:
                signal.pthread_kill(main_thread, signal.SIGUSR2)
            armed.set()
            ended.wait(min(left, 1) if left > 0 else 1)

    def interrupt(*_: object) -> None:
        if not ended.is_set():
            raise Overtime

    main_thread, armed = threading.get_ident(), threading.Event()
    watcher = threading.Thread(target=watch, daemon=True)
    with ExitStack() as cleanup:
        if can_interrupt:
            previous = signal.signal(signal.SIGUSR2, interrupt)
            cleanup.callback(signal.signal, signal.SIGUSR2, previous or signal.SIG_DFL)
        else:
            cleanup.callback(faulthandler.cancel_dump_traceback_later)
        watcher.start()
        cleanup.callback(watcher.join)
        cleanup.callback(ended.set)
        armed.wait()
        try:
            yield
        except Overtime as stop:
            error = TimeoutError(overtime_message(time_limit))
            raise error.with_traceback(stop.__traceback__) from None
