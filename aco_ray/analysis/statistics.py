"""Intervals and rank tests on plain arrays. Where a number would mislead, there is a remark."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.05  # of every test; intervals are at 95%


class Outcome(NamedTuple):
    """What a test gives. `effect` is above 0.5 when the first sample is the better (lower)."""

    p: float = math.nan
    effect: float = math.nan
    remark: str = ""


class Ranks(NamedTuple):
    means: np.ndarray  # of each column; 1 is the best
    p_holm: np.ndarray  # of each column against the best-ranked
    p: float  # Friedman's
    remark: str = ""


def mean_interval(mean: ArrayLike, std: ArrayLike, size: ArrayLike) -> tuple[np.ndarray, ...]:
    """Student's t interval. None for one run, nor for equal runs, whose spread is unknown."""
    mean, std, size = (np.asarray(values, dtype=float) for values in (mean, std, size))
    sizes, places = np.unique(size, return_inverse=True)
    half = stats.t.ppf(1 - LEVEL / 2, sizes - 1)[places] * std / np.sqrt(size)
    half = np.where(std > 0, half, np.nan)
    return mean - half, mean + half


def rate_interval(successes: ArrayLike, size: ArrayLike) -> tuple[np.ndarray, ...]:
    """Clopper and Pearson's exact interval, which holds at 0% and 100% too. None for one run."""
    won, size = np.asarray(successes, dtype=float), np.asarray(size, dtype=float)
    won = np.where(size > 1, won, np.nan)
    low = np.where(won == 0, 0.0, stats.beta.ppf(LEVEL / 2, won, size - won + 1))
    high = np.where(won == size, 1.0, stats.beta.ppf(1 - LEVEL / 2, won + 1, size - won))
    return low, high


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down correction. A NaN is a test not made, and does not count."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def mann_whitney(first: np.ndarray, second: np.ndarray) -> Outcome:
    """Two independent samples. The effect is Vargha and Delaney's A: the chance of being lower."""
    if min(len(first), len(second)) == 0:
        return Outcome(remark="one side has no runs")
    if min(len(first), len(second)) == 1:
        return Outcome(remark="one run is too few for a test")
    ranks = stats.rankdata(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return Outcome(remark="all runs are equal")
    result = stats.mannwhitneyu(ranks[len(first) :], ranks[: len(first)])
    too_few = 2 / math.comb(min(len(ranks), 100), min(len(first), len(second), 50)) > LEVEL
    effect = float(result.statistic) / (len(first) * len(second))
    if too_few:
        return Outcome(effect=effect, remark="too few runs for any difference to be significant")
    return Outcome(float(result.pvalue), effect)


def signed_rank(first: np.ndarray, second: np.ndarray) -> Outcome:
    """Wilcoxon's test on pairs. The effect is the share of the rank sum won by the first.

    Differences are relative, so that an instance with large numbers weighs no more than others.
    """
    differ = first != second
    if not differ.any():
        return Outcome(remark="equal on every instance")
    first, second = first[differ], second[differ]
    with np.errstate(invalid="ignore"):
        lead = (second - first) / (np.abs(first) + np.abs(second))
    lead = np.where(np.isnan(lead), np.sign(second - first), lead)  # against infinity
    ranks = stats.rankdata(np.abs(lead))
    effect = float(ranks[lead > 0].sum() / ranks.sum())
    if len(lead) < 6:  # the least p would be above LEVEL
        return Outcome(effect=effect, remark="fewer than six instances differ")
    return Outcome(float(stats.wilcoxon(lead).pvalue), effect)


def friedman(costs: np.ndarray) -> Ranks:
    """Ranks within each row of (blocks, three or more columns), compared as by Demšar (2006)."""
    blocks, columns = costs.shape
    unknown = np.full(columns, np.nan)
    if blocks == 0:
        return Ranks(unknown, unknown, math.nan, "no block has a run of every configuration")
    ranks = stats.rankdata(costs, axis=1)
    means = ranks.mean(axis=0)
    if np.ptp(ranks) == 0:
        return Ranks(means, unknown, math.nan, "all results are equal")
    if blocks == 1:
        return Ranks(means, unknown, math.nan, "one block is too few for a test")
    # Without ties this is Demšar's k(k + 1) / 6n, which would let tied blocks drown a difference.
    variance = 2 * ranks.var(axis=1, ddof=1).mean() / blocks
    z = (means - means.min()) / math.sqrt(variance)
    against_best = 2 * stats.norm.sf(z)
    against_best[means.argmin()] = np.nan
    return Ranks(means, holm(against_best), float(stats.friedmanchisquare(*ranks.T).pvalue))
