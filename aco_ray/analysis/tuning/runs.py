"""A tuning's runs, with the part that each played and what it cost."""

import numpy as np
import pandas as pd

from aco_ray.results.aims import Grade, outcome_of, spent
from aco_ray.results.tunings import START, TuningRecord

MISS_PENALTY = 2  # a miss counts as this many times the longest run on its instance


def tuning_runs(record: TuningRecord, runs: pd.DataFrame) -> pd.DataFrame:
    """Those of `runs` that the tuning asked for, with their `stage`, `candidate` and `pair`."""
    lanes = [("race", *lane) for lane in enumerate(record.race)]
    confirmed = zip((START, record.winner or START), record.confirmation, strict=False)
    lanes += [("confirmation", *lane) for lane in confirmed]
    parts = pd.DataFrame(
        [(stage, who, pair, id_) for stage, who, ids in lanes for pair, id_ in enumerate(ids)],
        columns=["stage", "candidate", "pair", "run_id"],
    )
    return parts.astype({"run_id": runs["run_id"].dtype}).merge(runs, on="run_id")


def with_costs(runs: pd.DataFrame, aim: str) -> pd.DataFrame:
    """Adds `missed`, and `cost`: lower is better, and a failed run has none."""
    rows = runs.to_dict("records")
    grades, costs = np.array([outcome_of(row, aim) for row in rows], float).reshape(-1, 2).T
    costs[grades == Grade.FAILED] = np.nan
    missed = grades == Grade.MISSED
    if missed.any():
        efforts = [spent(row, aim) if row["status"] == "ok" else np.nan for row in rows]
        longest = runs.assign(spent=efforts).groupby("instance_id")["spent"].transform("max")
        costs[missed] = MISS_PENALTY * longest.to_numpy(float)[missed]
    return runs.assign(cost=costs, missed=missed)


def gains(runs: pd.DataFrame, candidate: int, rival: int) -> pd.DataFrame:
    """For each pair that both finished, the `gain` of the candidate, in percent.

    Each instance is scaled by the larger of the two means on it. That makes instances count alike
    and favours neither side.
    """
    own, other = (
        runs[runs["candidate"] == who].dropna(subset="cost") for who in (candidate, rival)
    )
    pairs = own[["pair", "instance", "instance_id", "cost"]].merge(
        other[["pair", "cost"]].rename(columns={"cost": "rival"}), on="pair"
    )
    sizes = pairs[["cost", "rival"]].abs().groupby(pairs["instance_id"]).transform("mean")
    scale = sizes.max(axis="columns")
    return pairs.assign(gain=100 * (pairs["rival"] - pairs["cost"]) / scale.where(scale > 0, 1))
