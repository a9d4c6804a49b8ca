"""Results that overturn the best-known value, in words."""

from collections.abc import Mapping
from typing import Any

from aco_ray.problems.base import differ_by_rounding

SUSPICIOUS = 0.1  # a record by more than this share is more likely a mistake


def is_record(row: Mapping[Any, Any]) -> bool:
    if not row.get("success") or row["objective"] == row["best_known"]:
        return False
    return not differ_by_rounding(row["objective"], row["best_known"])


def describe_record(row: Mapping[Any, Any]) -> str | None:
    """The announcement of a run that beat the best-known value; None for any other run."""
    if not is_record(row):
        return None
    stopped = row.get("stop_reason") == "best_known"
    doubt = ""
    if abs(row["objective"] - row["best_known"]) > SUSPICIOUS * abs(row["best_known"]):
        direction = "maximised" if row["maximise"] else "minimised"
        doubt = (
            f" That is a long way: check that value, and that the objective is to be {direction}."
        )
    return (
        f"New best for {row['instance']}: {row['objective']:.15g} beats the best-known "
        f"{row['best_known']:.15g}, and has been rechecked exactly (run {row['run_id']}).{doubt}"
    ) + (" With stop_at_best=false it would search on." if stopped else "")


def describe_impossible(row: Mapping[Any, Any]) -> str | None:
    """A warning for a run whose bound rules out the best-known value; None for any other run."""
    bound, best_known = row.get("bound"), row.get("best_known")
    if bound is None or best_known is None or differ_by_rounding(bound, best_known):
        return None
    if not (best_known > bound if row["maximise"] else best_known < bound):
        return None
    return (
        f"No solution of {row['instance']} reaches the best-known {best_known:.15g}: the bound is "
        f"{bound:.15g}. If the instance was edited, correct that value or remove it."
    )
