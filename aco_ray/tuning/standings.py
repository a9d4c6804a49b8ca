"""Ordering candidates. Two are only ever compared on the same pairs of instance and seed."""

from collections.abc import Sequence

import numpy as np

from aco_ray.results.aims import Grade, Outcome


def standings(results: Sequence[Sequence[Outcome]], instances: int, first: int) -> list[int]:
    """The candidates that have the `first` pairs behind them, best first.

    All are ranked on those pairs. Those that have done more then trade places among themselves, by
    the longer run of pairs that they share.
    """
    order = [candidate for candidate, own in enumerate(results) if len(own) >= first]
    for depth in sorted({len(results[candidate]) for candidate in order}):
        places = [place for place, each in enumerate(order) if len(results[each]) >= depth]
        rivals = sorted(order[place] for place in places)
        best_first = ranking([results[each][:depth] for each in rivals], instances)
        for place, rival in zip(places, best_first, strict=True):
            order[place] = rivals[rival]
    return order


def ranking(results: Sequence[Sequence[Outcome]], instances: int) -> list[int]:
    """Rows of equal length, best first: by failures, then misses, then cost. Ties keep their order.

    Pair k is on instance k modulo `instances`.
    """
    grades, costs = np.moveaxis(np.array(results, float), 2, 0)
    scores = sum(
        _standardised(np.where(grades == grade, costs, np.nan), instances).sum(axis=1)
        for grade in (Grade.DONE, Grade.MISSED)
    )
    counts = [(grades == grade).sum(axis=1) for grade in (Grade.MISSED, Grade.FAILED)]
    return np.lexsort([np.round(scores, 9), *counts]).tolist()


def _standardised(costs: np.ndarray, instances: int) -> np.ndarray:
    """Costs from the middle of their pair, in units of their instance's spread. NaN becomes 0."""
    known = ~np.isnan(costs)
    middles = np.nansum(costs, axis=0) / np.maximum(known.sum(axis=0), 1)
    deviations = np.where(known, costs - middles, 0.0)
    instance = np.arange(costs.shape[1]) % instances
    totals = np.bincount(instance, np.abs(deviations).sum(axis=0))
    spreads = totals / np.maximum(np.bincount(instance, known.sum(axis=0)), 1)
    return deviations / np.where(spreads > 0, spreads, 1.0)[instance]
