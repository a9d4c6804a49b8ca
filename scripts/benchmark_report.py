"""The CPU time of `aco-ray report` on 10,000 and 100,000 made-up runs, in several shapes.

python scripts/benchmark_report.py [SHAPE ...]
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from aco_ray.results.files import new_file, write_file
from aco_ray.results.schema import RUNS, TRACES, combine
from aco_ray.solvers.configuration import configure

SIZES = (10_000, 100_000)
IMPROVEMENTS = 10  # trace rows for each run
# The instances, values of gamma and values of q0 for so many runs. Seeds make up the rest.
SHAPES = {
    "suite": lambda runs: (50, 2, 1),
    "grid": lambda runs: (1, 10, 20),
    "instances": lambda runs: (runs // 20, 2, 1),
    "configurations": lambda runs: (1, 50, runs // 250),
}


def write_sweep(out: Path, runs: int, instances: int, gammas: int, q0s: int) -> None:
    random = np.random.default_rng(0)
    seeds = runs // (instances * gammas * q0s)
    axes = itertools.product(range(instances), range(gammas), range(q0s), range(seeds))
    instance, gamma, q0, seed = np.array(list(axes)).T
    objective = 1000.0 - random.poisson(2 / (1 + gamma) + q0 / q0s)
    found = random.integers(IMPROVEMENTS, 3000, runs)
    rows = pd.DataFrame(
        configure("aco").columns()
        | {"run_id": [f"{run:020x}" for run in range(runs)], "status": "ok", "seed": seed}
        | {"problem": "knapsack", "maximise": True, "best_known": 1000.0}
        | dict.fromkeys(("instance", "instance_id"), np.char.add("k", instance.astype(str)))
        | {"gamma": gamma * 1.0, "q0": q0 / q0s, "objective": objective}
        | {"success": objective == 1000, "best_iteration": found, "best_seconds": found / 1000}
        | {"iterations_done": 3000, "seconds": 3.0, "solution": [list(range(50))] * runs}
    )
    run, left = np.divmod(np.arange(runs * IMPROVEMENTS), IMPROVEMENTS)
    left = IMPROVEMENTS - 1 - left
    iteration = found[run] // 2**left
    traces = pd.DataFrame(
        {"run_id": rows["run_id"].to_numpy()[run], "objective": objective[run] - 5 * left}
        | {"iteration": iteration, "seconds": (iteration + 1) / 1000}
    )
    for name, frame, schema in (("runs", rows, RUNS), ("traces", traces, TRACES)):
        (out / name).mkdir()
        table = combine([pa.Table.from_pandas(frame)], schema).cast(schema)
        write_file(new_file(out / name), table)


def cpu_seconds_of_children() -> float:
    return os.times().children_user + os.times().children_system


def seconds_to_report(shape: str, runs: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        write_sweep(Path(out), runs, *SHAPES[shape](runs))
        started = cpu_seconds_of_children()
        command = [sys.executable, "-m", "aco_ray", "report", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return cpu_seconds_of_children() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", help=f"any of {', '.join(SHAPES)} (default: all)")
    shapes = parser.parse_args().shapes or list(SHAPES)
    for shape in set(shapes) - set(SHAPES):
        parser.error(f"there is no shape {shape!r}: choose from {', '.join(SHAPES)}")
    print(f"{'shape':<16}{SIZES[0]:>9,} runs{SIZES[1]:>9,} runs   ratio")
    for shape in shapes:
        small, large = (seconds_to_report(shape, runs) for runs in SIZES)
        print(f"{shape:<16}{small:>12.1f} s{large:>12.1f} s{large / small:>8.1f}", flush=True)


if __name__ == "__main__":
    main()
