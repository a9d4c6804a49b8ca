"""How the candidates did on the pairs that all of them ran, and which settings explain that."""

import numpy as np
import pandas as pd
from scipy import stats

from aco_ray.analysis.statistics import holm
from aco_ray.results.tunings import START, TuningRecord
from aco_ray.settings import is_number

LEAST_FREEDOM = 5  # candidates beyond the terms of the fit


def first_results(record: TuningRecord, race: pd.DataFrame) -> pd.Series:
    """By candidate, the mean percent behind the best run of each first pair; inf if one failed."""
    first = race[race["pair"] < record.first_pairs]
    first = first[first.groupby("candidate")["pair"].transform("size") == record.first_pairs]
    costs = first.pivot(index="candidate", columns="pair", values="cost")
    scale = np.maximum(costs.min().abs(), costs.median().abs())
    scale = pd.Series(scale).where(scale > 0, costs.abs().max().clip(lower=1))
    return (100 * (costs - costs.min()) / scale).mean(axis="columns", skipna=False).fillna(np.inf)


def influence(record: TuningRecord, results: pd.Series) -> pd.DataFrame:
    """For each setting, the share of the variance in rank that no other explains, and its p.

    The fit is a sum of one curve for each setting, so it is blind to settings that act only
    together. The frame is empty if the candidates are too few, or all did alike.
    """
    results = results.drop(START, errors="ignore")  # it may lie outside the space
    terms = {
        key: _terms_of(key, [record.candidates[candidate] for candidate in results.index])
        for key in (record.space if results.nunique() > 1 else ())
    }
    ranks = stats.rankdata(results)
    residual, size = _fit(ranks, list(terms.values()))
    freedom = len(ranks) - size
    rows = []
    for key in terms if freedom >= LEAST_FREEDOM else ():
        without, fewer = _fit(ranks, [terms[other] for other in terms if other != key])
        explained = max(without - residual, 0.0)
        ratio = explained / max(size - fewer, 1) / max(residual / freedom, 1e-12)
        p = stats.f.sf(ratio, size - fewer, freedom)
        rows.append((key, 100 * explained / (len(ranks) * ranks.var()), p))
    frame = pd.DataFrame(rows, columns=["setting", "share_percent", "p_holm"])
    frame["p_holm"] = holm(frame["p_holm"])
    return frame.sort_values("share_percent", ascending=False, kind="stable", ignore_index=True)


def is_numeric(values: list[object]) -> bool:
    return all(map(is_number, values))


def _terms_of(key: str, candidates: list[dict[str, object]]) -> np.ndarray:
    """Centred, and 0 for a solver without the setting: the solver's own term explains those."""
    having = np.array([key in candidate for candidate in candidates])
    own = _terms([candidate[key] for candidate in candidates if key in candidate])
    terms = np.zeros((len(candidates), own.shape[1]))
    terms[having] = own - own.sum(axis=0) / max(len(own), 1)
    return terms


def _terms(values: list[object]) -> np.ndarray:
    """A cubic in the rank of a number; a level for each value of anything else."""
    if is_numeric(values):
        return np.vander(stats.rankdata(values) / len(values) - 0.5, 4)[:, :-1]
    return pd.get_dummies(pd.Series(map(repr, values))).to_numpy(float)


def _fit(target: np.ndarray, terms: list[np.ndarray]) -> tuple[float, int]:
    """The squares that least squares leaves, and the number of terms that it could use."""
    design = np.column_stack([np.ones(len(target)), *terms])
    weights, _, rank, _ = np.linalg.lstsq(design, target)
    return float(np.square(target - design @ weights).sum()), int(rank)
