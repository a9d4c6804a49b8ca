"""What an actor does: run a batch, and answer soon even if a run turns out to be long."""

import gc
import pickle
import sys
import threading
import traceback
from collections import deque
from time import monotonic
from typing import Any, NamedTuple

import ray

from aco_ray.clock import pauses
from aco_ray.cluster.libraries import SOLVING_LIBRARIES, library_versions
from aco_ray.results.result import Result
from aco_ray.run import Run, host_name
from aco_ray.settings import Settings
from aco_ray.solvers.configuration import Configuration
from aco_ray.solvers.own.overtime import process_is_expendable

SLICE_SECONDS = 0.5  # the longest that an actor sits on finished or unstarted runs
LOADING_SECONDS = 0.05  # a pause as long as this has compiled something
KEPT_BYTES = 32 * 2**20  # of pickled problems and solvers


class Greeting(NamedTuple):
    node: str
    host: str
    versions: dict[str, str]


class Order(NamedTuple):
    """A run as it travels."""

    number: int  # in its source
    problem: str  # this and the next are keys of what the actor has been sent
    solver: str
    settings: Settings
    seed: int


class Report(NamedTuple):
    """The answer to a batch. A run that is in none of these lists is still going."""

    finished: list[tuple[int, dict[str, Any], list[Any]]]  # number, row, trace; also failures
    failed: list[tuple[int, str]]  # number, and why its problem or solver could not be loaded
    unstarted: list[int]
    seconds: float


class Runner:
    """Runs go on in a thread of their own, while `work` watches the clock."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._references: dict[str, Any] = {}
        self._kept: dict[str, tuple[Any, int]] = {}  # with its size, oldest use first
        self._changed = threading.Condition()  # guards the next four
        self._waiting: deque[Order] = deque()
        self._running = False
        self._finished: list[tuple[int, dict[str, Any], list[Any]]] = []
        self._failed: list[tuple[int, str]] = []
        self._freeze()
        process_is_expendable.set()
        threading.Thread(target=self._run_orders, daemon=True).start()

    def greeting(self) -> Greeting:
        node = ray.get_runtime_context().get_node_id()
        return Greeting(node, host_name(), library_versions(SOLVING_LIBRARIES))

    def work(self, shared: dict[str, Any], batch: list[Order]) -> Report:
        """Take runs on. Returns when all are done, or once there is news after `SLICE_SECONDS`.

        What has not started by then is handed back, so no run queues behind a long one.
        """
        started = monotonic()
        self._references |= shared
        with self._changed:
            self._waiting.extend(batch)
            self._changed.notify_all()
            self._changed.wait_for(self._is_idle, SLICE_SECONDS)
            self._changed.wait_for(
                lambda: self._finished or self._failed or self._waiting or self._is_idle()
            )
            unstarted = [order.number for order in self._waiting]
            report = Report(self._finished, self._failed, unstarted, monotonic() - started)
            self._waiting.clear()
            self._finished, self._failed = [], []
        return report

    def _is_idle(self) -> bool:
        return not (self._running or self._waiting)

    def _run_orders(self) -> None:
        while True:
            with self._changed:
                self._running = False
                if not self._waiting:
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: self._waiting)
                order = self._waiting.popleft()
                self._running = True
            try:
                configuration = Configuration(self._fetch(order.solver), order.settings)
                run = Run(self._fetch(order.problem), configuration, order.seed)
                result = self._attempt(run)
                trace = [tuple(step) for step in result.trace]  # the driver then needs no numba
                with self._changed:
                    self._finished.append((order.number, result.row, trace))
            except BaseException as error:
                reason = "".join(traceback.format_exception_only(error))
                with self._changed:
                    self._failed.append((order.number, reason))

    def _attempt(self, run: Run) -> Result:
        paused = pauses.seconds
        try:
            return run.execute(self._threads)
        except BaseException as error:  # even sys.exit() in a user's code
            return run.failure(error)
        finally:
            if pauses.seconds - paused > LOADING_SECONDS or len(sys.modules) > self._frozen_modules:
                self._freeze()

    def _freeze(self) -> None:
        """Or the collector would go through all that was loaded, on a later run's clock.

        While any actor waits for a node, Ray makes all others collect every ten seconds.
        """
        gc.collect()
        gc.freeze()
        self._frozen_modules = len(sys.modules)

    def _fetch(self, key: str) -> Any:
        """Ray's object store brings a problem or a solver to a node once, for all of its actors."""
        if key in self._kept:
            self._kept[key] = self._kept.pop(key)
        else:
            pickled = ray.get(self._references[key])
            while sum(size for _, size in self._kept.values()) > KEPT_BYTES:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = pickle.loads(pickled), len(pickled)
        return self._kept[key][0]
