"""Which configuration did best. Across instances only measures without a scale are pooled."""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from aco_ray.analysis.study import Runs, Study
from aco_ray.errors import InputError

MOST_LINES = 6


@dataclass(frozen=True, eq=False)
class Standings:
    """The configurations in order. All series are indexed by label."""

    measure: str  # what `values` are
    unit: str
    values: pd.Series
    maximise: bool
    places: pd.Series  # from the best down; those that tie share a number
    effort: pd.Series  # expected, until the best-known value; it settles ties of quality
    success_rates: pd.Series
    by_effort: bool  # quality is the same for all, so `values` are the effort

    @property
    def leader(self) -> str:
        return str(self.places.index[0])

    @property
    def leaders(self) -> list[str]:
        return list(self.places.index[self.places == self.places.iloc[0]])


def overview(runs: Runs) -> pd.DataFrame:
    """A row for each configuration, over the instances that all configurations have run on."""
    study = Study.of(runs)
    return study.with_axes(_pooled(study).drop(columns="effort"))


@lru_cache(maxsize=8)
def standings(study: Study) -> Standings:
    """By mean objective on one instance; on several by mean gap, or else by mean rank."""
    pooled = _pooled(study)
    maximise, unit = False, ""
    if len(study.instances) == 1:
        measure, maximise = f"mean {study.objective}", study.problem[1]
        values = pd.Series(study.cells["mean"].to_numpy(), pooled.index)
    elif pooled["mean_gap_percent"].notna().all():
        measure, unit, values = "mean gap", "%", pooled["mean_gap_percent"]
    else:
        measure, values = "mean rank", pooled["mean_rank"]
    effort, rates = pooled["effort"], pooled["success_rate"]
    keys = pd.DataFrame({"quality": -values if maximise else values, "effort": effort})
    places = keys.groupby(["quality", "effort"], dropna=False).ngroup().sort_values(kind="stable")
    all_succeed = bool((rates == 1).all())
    by_effort = values.nunique() == 1 and all_succeed and effort.nunique() > 1
    if by_effort:
        measure = "mean iteration of success" if study.clock == "iteration" else "time to success"
        unit, values, maximise = ("" if study.clock == "iteration" else " s"), effort, False
    return Standings(measure, unit, values, maximise, places, effort, rates, by_effort)


def counterpart(study: Study) -> str | None:
    """The best configuration on the other side of γ=0 from the leader, alike but for γ and q0."""
    ranked = standings(study)
    settings = study.configurations.loc[ranked.places.index]
    gamma = settings["gamma"].astype(float)
    if "gamma" not in study.axes or pd.isna(gamma.iloc[0]):
        return None
    found = gamma > 0 if gamma.iloc[0] == 0 else gamma == 0
    for axis in set(study.axes) - {"gamma", "q0"}:
        found &= settings[axis].isin([settings[axis].iloc[0]])
    return str(found.idxmax()) if found.any() else None


def rival(study: Study) -> str:
    """What the leader is measured against: its counterpart, or else the runner-up."""
    return counterpart(study) or str(standings(study).places.index[1])


def contenders(study: Study) -> list[str]:
    """The few configurations that a figure has room for."""
    if len(study.labels) <= MOST_LINES or not study.common_instances:
        return study.labels[:MOST_LINES]
    ranked, other = standings(study), counterpart(study)
    chosen = {ranked.leader, other} if other else set(ranked.places.index[:MOST_LINES])
    return [label for label in study.labels if label in chosen]


def _pooled(study: Study) -> pd.DataFrame:
    kind, _ = study.problem
    if not study.common_instances:
        raise InputError(
            f"No {kind} instance has runs of all {len(study.labels)} configurations, so they "
            "cannot be ranked. Finish the sweep, or choose fewer."
        )
    cells = study.cells.reset_index().astype({"configuration": str})
    cells = cells[cells["instance"].isin(study.common_instances)]
    cells = cells.assign(
        mean_rank=cells.groupby("instance", observed=True)["cost"].rank(),
        always=(cells["success_rate"] == 1).astype(float).where(cells["success_rate"].notna()),
        effort=cells[f"expected_{study.clock}"],
    )
    groups = cells.groupby("configuration", sort=False)
    pooled = pd.DataFrame({"instances": groups.size(), "runs": groups["runs"].sum()})
    means = ["success_rate", "mean_iteration", "seconds_to_success", "mean_gap_percent"]
    for name in (*means, "mean_rank", "mean_seconds", "effort"):
        # A mean that lacks the hard instances would flatter, so it needs them all.
        pooled[name] = groups[name].mean().where(groups[name].count() == pooled["instances"])
    pooled.insert(3, "always_solved", groups["always"].sum(min_count=1))
    return pooled
