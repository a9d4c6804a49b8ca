"""Wafer-fab scheduling: the paper's MMPPFO."""

from aco_ray.problems.base import Kind

KIND = Kind(
    stored_as="stored_fab",
    measures=(
        *("undersupport", "oversupport", "utilisation", "waste"),
        *("pull_ins", "push_outs", "offloads", "lots_left_out", "lots_changed"),
        "lots_reassigned",  # only if lots have a present order
    ),
    tie_breakers=("lots_changed", "lots_reassigned"),
)
