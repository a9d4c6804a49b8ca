"""The examples of own problems: the figures of docs/measurements.md. Run it on an idle machine.

    python scripts/benchmark_examples.py tsp FOLDER --baseline FILE.py
    python scripts/benchmark_examples.py set_cover FOLDER
    python scripts/benchmark_examples.py tsp|set_cover FOLDER --ablate

The folder holds the instances and their best_known.csv. The baseline is a TSP colony whose
`run(path, seconds)` returns its tours a second and its shortest length.
"""

import argparse
import resource
import runpy
import tempfile
from pathlib import Path
from statistics import mean

import highspy
import numpy as np

import aco_ray

EXAMPLES = Path(__file__).parents[1] / "examples"
TSP_INSTANCES = ["d198", "lin318", "pcb442", "rat783", "pcb1173"]
ABLATIONS = {
    "tsp": {"impact": ["none", "isolation"], "improve": ["local_search", "none"]},
    "set_cover": {"impact": ["dynamic", "static", "none"], "improve": ["drop_redundant", "none"]},
}


def compare(example: str, files: list[Path], seconds: float, seeds: int, baseline: Path) -> None:
    """The first seed never stops early, so that it gives the speed over the whole time."""
    rival = runpy.run_path(str(baseline))["run"] if baseline else None
    gaps = []
    for file in files:
        problem = aco_ray.load(file, format=str(EXAMPLES / f"{example}.py"))
        solver = EXAMPLES / f"{example}.yaml"
        runs = [
            aco_ray.solve(
                problem, solver, seed=seed, time_limit=seconds, stop_at_best=seed > 0 or not rival
            )
            for seed in range(seeds)
        ]
        gaps.append(mean(run.gap_percent for run in runs))
        speed = runs[0].ants_built / runs[0].seconds
        line = f"{file.stem:<10} gap {gaps[-1]:.3f}% {[run.objective for run in runs]}"
        line += f", best after {mean(run.best_seconds for run in runs):.2f} s, {speed:,.0f} ants/s"
        if rival:
            theirs, length = rival(file, seconds)
            line += f" | baseline gap {problem.gap_percent(length):.3f}%, {theirs:,.0f} ants/s"
            line += f" | ratio {speed / theirs:.2f}"
        elif example == "set_cover":
            cost, spent = highs(file, seconds)
            line += f" | HiGHS gap {problem.gap_percent(cost):.3f}% [{cost:g}] in {spent:.2f} s"
        print(line, flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6  # Linux counts KiB
    print(f"Mean gap {mean(gaps):.3f}%, and at most {peak:.0f} MB in use")


def highs(file: Path, seconds: float) -> tuple[float, float]:
    """The least cost that HiGHS finds on one thread, and the time that it took."""
    numbers = iter(map(int, file.read_text().split()))
    rows, columns = next(numbers), next(numbers)
    every = np.arange(columns, dtype=np.int32)
    model = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "time_limit": seconds}.items():
        model.setOptionValue(option, value)
    model.addVars(columns, np.zeros(columns), np.ones(columns))
    model.changeColsCost(columns, every, np.array([next(numbers) for _ in every], float))
    model.changeColsIntegrality(columns, every, np.ones(columns, np.uint8))
    for _ in range(rows):
        covering = np.array([next(numbers) - 1 for _ in range(next(numbers))], np.int32)
        model.addRow(1, highspy.kHighsInf, len(covering), covering, np.ones(len(covering)))
    model.run()
    return round(model.getInfo().objective_function_value, 6), model.getRunTime()


def ablate(example: str, files: list[Path], seconds: float, seeds: int) -> None:
    """One sweep over the hooks' alternatives, with and without pheromone."""
    with tempfile.TemporaryDirectory() as out:
        runs = aco_ray.sweep(
            params=ABLATIONS[example],
            instance=[str(file) for file in files],
            format=str(EXAMPLES / f"{example}.py"),
            solver=str(EXAMPLES / f"{example}.yaml"),
            alpha=[1, 0],
            seed=range(seeds),
            time_limit=seconds,
            out=out,
        )
    print(runs.pivot_table("gap_percent", ["params.improve", "params.impact"], "alpha").round(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("example", choices=ABLATIONS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--ablate", action="store_true")
    parser.add_argument("--instances", nargs="+", help="names without their suffix")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()

    is_tsp = given.example == "tsp"
    found = {file.stem: file for file in sorted(given.folder.glob("*.tsp" if is_tsp else "*.txt"))}
    names = given.instances or (TSP_INSTANCES if is_tsp else list(found))
    if missing := [name for name in names if name not in found] or not names:
        parser.error(f"{given.folder} lacks {missing if names else 'instances'}")
    files, seconds = [found[name] for name in names], given.seconds or (10.0 if is_tsp else 5.0)
    if given.ablate:
        ablate(given.example, files, seconds, given.seeds)
    else:
        compare(given.example, files, seconds, given.seeds, given.baseline)


if __name__ == "__main__":
    main()
