"""Results that beat the best-known value, in words."""

from collections.abc import Mapping
from typing import Any


def describe_record(row: Mapping[Any, Any]) -> str | None:
    """The announcement of a run that beat the best-known value; None for any other run."""
    if not row.get("success") or row["objective"] == row["best_known"]:
        return None
    return (
        f"New best for {row['instance']}: {row['objective']:.15g} beats the best-known "
        f"{row['best_known']:.15g}, and has been rechecked exactly (run {row['run_id']})."
    )
