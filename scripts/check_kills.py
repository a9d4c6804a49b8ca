"""SIGKILL a sweep's driver and actors at random moments, then compare with an unbroken sweep.

    python scripts/check_kills.py [--kills 200] [--seed 0]

All kills fall on one `out`, on a real cluster on loopback. Every driver that gets to its end merges
the files, and every other one is as on NFS: without flock, and without an exchange of folders.
"""

import argparse
import errno
import fcntl
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from pathlib import Path

import psutil

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from loopback import loopback_cluster
from sweeping import actors_below, assert_same_results, stored, wait_until

from aco_ray import cli
from aco_ray.results import merge
from aco_ray.results.reader import has_runs, runs_table

# While the file exists this solver takes its time, which costs no CPU and changes no result.
SOLVER = """
import os, time

def search(problem, run, *, count=4):
    ants = run.ants(count=count)
    for _ in run.iterations():
        run.record(ants.build(run.random.random(ants.components) + 0.1)[0].solution)
    time.sleep(0.03 * os.path.exists({slow!r}))
"""
GRID = ["instance=demo1", "gamma=0,8", "params.count=2,4", "iterations=3", "parallel_ants=2"]
DRIVERS = multiprocessing.get_context("forkserver")  # or most of the time would go on imports
DRIVERS.set_forkserver_preload(
    ["__main__", "ray", "aco_ray.cli.launchers", "aco_ray.cluster.driver"]
)


def drive(words: list[str], log: Path, as_on_nfs: bool) -> None:
    def no_flock(*_: object) -> None:
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    with log.open("w") as stream:
        for descriptor in (1, 2):
            os.dup2(stream.fileno(), descriptor)
    merge.TOLERATED_SMALL_FILES = 0
    if as_on_nfs:
        fcntl.flock, merge._exchange = no_flock, lambda *_: False
    sys.exit(cli.main(words))


class Killer:
    def __init__(self, folder: Path, address: str, seed: int) -> None:
        self.kills: Counter[str] = Counter()
        self.out, self._log, self._slow = folder / "out", folder / "log", folder / "slow"
        self._random = random.Random(seed)
        self._finished: dict[str, float] = {}  # the seconds of each run, by id
        self._seeds = self._drivers = 0
        self._start_up = self._merging = 0.0  # how long each took when last seen
        (solver := folder / "own.py").write_text(SOLVER.format(slow=str(self._slow)))
        self._slow.touch()
        self._keys = [*GRID, f"solver=aco,{solver}", f"ray.address={address}", "ray.timeout=300"]

    def round(self) -> None:
        """Twenty kills or a few more."""
        for actors in (2, 2, 2, 1):
            self._kill_at_work(actors)
        for _ in range(3):
            with self._driver(self._seeds + 5000) as driver:
                time.sleep(self._random.uniform(0, self._start_up))
                self._kill(driver, "driver, starting")
        wanted = self.kills["driver, merging"] + 6
        while self.kills["driver, merging"] < wanted:
            self._kill_merging()

    def finish(self, out: Path) -> None:
        self._slow.unlink(missing_ok=True)
        with self._driver(self._seeds, out) as driver:
            driver.join()
        assert driver.exitcode == 0, self._log.read_text()

    def _kill_at_work(self, actors: int) -> None:
        before, began = len(self._finished), time.monotonic()
        with self._driver(self._seeds + 5000) as driver:  # far more than it gets to do
            self._await(driver, lambda: len(self._rows()) > before, 0.2)
            self._start_up = time.monotonic() - began
            while actors:
                time.sleep(self._random.uniform(0, 2))
                with suppress(psutil.NoSuchProcess):
                    self._random.choice(wait_until(actors_below)).kill()
                    self.kills["actor"] += 1
                    actors -= 1
            time.sleep(self._random.uniform(0, 1.5))
            if self._random.random() < 0.5:
                self._await(driver, self._is_writing, 0.0003)
            self._kill(driver, "driver, at work")

    def _kill_merging(self) -> None:
        left_over = self._merge_folders()
        with self._driver(self._seeds) as driver:
            self._await(driver, lambda: not left_over & self._merge_folders(), 0.0003)
            self._await(driver, self._merge_folders, 0.0003)
            if self._merging:
                time.sleep(self._random.uniform(0, self._merging))
                self._kill(driver, "driver, ending")
            else:
                began = time.monotonic()
                self._await(driver, lambda: ".traces.merged" in self._merge_folders(), 0.0003)
                self._merging = 2 * (time.monotonic() - began)
                driver.join()
        if driver.exitcode == -signal.SIGKILL and not self._merge_folders():
            self._merging = 0.0  # it came too late, so measure again

    def _kill(self, driver: BaseProcess, moment: str) -> None:
        driver.kill()
        driver.join()
        if driver.exitcode == -signal.SIGKILL:
            if moment == "driver, ending" and self._merge_folders():
                moment = "driver, merging"
            elif moment == "driver, at work" and self._is_writing():
                moment = "driver, writing"
            self.kills[moment] += 1

    @contextmanager
    def _driver(self, seeds: int, out: Path | None = None) -> Iterator[BaseProcess]:
        words = ["-m", f"seed=range({seeds})", *self._keys, f"out={out or self.out}"]
        self._drivers += 1
        driver = DRIVERS.Process(target=drive, args=(words, self._log, self._drivers % 2 == 0))
        driver.start()
        try:
            yield driver
        finally:
            driver.kill()
            driver.join()
        assert driver.exitcode in (0, -signal.SIGKILL), self._log.read_text()
        wait_until(lambda: not actors_below())
        self._check_nothing_is_lost()

    def _check_nothing_is_lost(self) -> None:
        rows = self._rows()
        finished = {row["run_id"]: row["seconds"] for row in rows}
        assert self._finished.items() <= finished.items(), "a stored run was lost, or done again"
        assert len(plain := stored(self.out)) == 0 or plain["run_id"].is_unique
        self._finished, self._seeds = finished, max((row["seed"] + 1 for row in rows), default=0)

    def _rows(self) -> list[dict]:
        rows = runs_table(self.out, ["seed", "seconds"]).to_pylist() if has_runs(self.out) else []
        return [row for row in rows if row["status"] == "ok"]

    def _merge_folders(self) -> set[str]:
        return {path.name for path in self.out.glob(".*") if path.suffix in (".merged", ".retired")}

    def _is_writing(self) -> bool:
        return any(self.out.glob("*/.*.unfinished"))

    @staticmethod
    def _await(driver: BaseProcess, condition: Callable[[], object], pause: float) -> None:
        deadline = time.monotonic() + 600
        while driver.is_alive() and not condition():
            assert time.monotonic() < deadline, "the driver is stuck"
            time.sleep(pause)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=200, help="at least")
    parser.add_argument("--seed", type=int, default=0, help="of the moments")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, loopback_cluster() as cluster:
        cluster.add_node(num_cpus=2)
        killer, unbroken = (
            Killer(Path(folder), cluster.address, options.seed),
            Path(folder, "whole"),
        )
        while killer.kills.total() < options.kills:
            killer.round()
            print(f"{killer.kills.total()} kills: {dict(sorted(killer.kills.items()))}", flush=True)
        for out in (killer.out, unbroken):
            killer.finish(out)
        assert_same_results(killer.out, unbroken)
        print(f"All {len(stored(unbroken)):,} runs, and their traces, equal the unbroken sweep's.")


if __name__ == "__main__":
    main()
