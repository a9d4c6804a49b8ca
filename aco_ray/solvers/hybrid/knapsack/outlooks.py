"""Guesses at what a better solution looks like, one for each likely number of items.

Good solutions differ in that number by one or two, and a swap never changes it. Each number has
prices of its own, which put other items in doubt.
"""

from typing import NamedTuple

import numpy as np

from aco_ray.solvers.hybrid.knapsack.context import Context
from aco_ray.solvers.hybrid.knapsack.entropy import Fit, fit
from aco_ray.solvers.hybrid.knapsack.pricing import pack
from aco_ray.solvers.hybrid.knapsack.twins import has_many_twins, twins_before

MOST_ROWS = 150  # beyond these a fit takes too long, and the LP's prices serve
STALE = 0.85  # outlooks are renewed when the gap to the bound has shrunk to this share
MOST_NARROWINGS = 12
DOUBT = 8  # the items' variances may sum to this, and a fifth for each constraint
PLAIN = 0.25  # the chance of the LP's own outlook
TEMPER = 2.0  # an estimate of entropy is rough, so less likely numbers get more than their due


class Outlook(NamedTuple):
    prices: np.ndarray  # (m,) in any unit
    odds: np.ndarray  # (n,) above 0 for an item that is more likely in than out
    likely: np.ndarray  # (n,) bool: the items to start from. They may not quite fit.
    fitting: np.ndarray  # (n,) bool: most of those, which do


def outlook_of(context: Context, prices: np.ndarray, odds: np.ndarray, count: int) -> Outlook:
    sequence = np.argsort(-odds, kind="stable")[:count]
    likely = np.zeros(len(odds), bool)
    likely[sequence] = True
    return Outlook(prices, odds, likely, pack(context.knapsack, sequence))


def lp_outlook(context: Context) -> Outlook:
    shares, prices, gains, _ = context.pricing
    odds = gains + 1e-6 * (shares - 0.5)  # the shares break ties
    return outlook_of(context, prices, odds, int(shares.sum() + 1e-6))


class Outlooks:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._gap = np.inf
        self._plain = lp_outlook(context)
        self._is_plain_only = len(context.knapsack.capacities) > MOST_ROWS
        if has_many_twins(context.knapsack):
            twins = twins_before(context.knapsack, self._plain.likely)
            stakes = np.abs(self._plain.odds)
            stakes = (stakes + 0.1 * stakes.mean()) * (1 + twins) ** 2
            self._plain = self._plain._replace(odds=np.where(self._plain.likely, stakes, -stakes))
            self._is_plain_only = True  # a fit would take all copies of a kind, or none
        self._outlooks, self._entropies = [self._plain], [0.0]
        self._work = 0

    def draw(self, random: np.random.RandomState) -> Outlook:
        if random.rand() < PLAIN:
            return self._plain
        noise = TEMPER * random.gumbel(size=len(self._entropies))
        return self._outlooks[(self._entropies + noise).argmax()]

    def renew(self) -> int:
        """Fit them to the best profit so far, if it has risen enough. Returns the work done."""
        knapsack, pricing, incumbent, *_ = context = self._context
        gap, rows = pricing.ceiling - incumbent.profit, len(knapsack.capacities)
        if gap > STALE * self._gap or self._is_plain_only:
            return 0
        columns = [*knapsack.weights, -knapsack.profits, np.ones(len(knapsack.profits))]
        amounts = np.ascontiguousarray(np.column_stack(columns))
        self._gap, self._work = gap, 0
        usual = self._fit_within_reach(amounts)
        middle = int(usual.chances.sum())
        fits = {
            count: self._fit(amounts, count, usual.prices)
            for count in range(max(middle - 1, 1), middle + 3)
        }
        if possible := {count: found for count, found in fits.items() if found.is_possible}:
            self._entropies = [found.entropy for found in possible.values()]
            self._outlooks = [
                outlook_of(context, found.prices[:rows], found.odds, count)
                for count, found in possible.items()
            ]
        return self._work

    def _fit_within_reach(self, amounts: np.ndarray) -> Fit:
        """Narrow the gap until no more is in doubt than a core can hold."""
        capacities, pricing = self._context.knapsack.capacities, self._context.pricing
        worth = pricing.prices * capacities
        prices = np.maximum(worth, 0.05 * (worth.mean() or 1)) / capacities
        found = self._fit(amounts, 0, np.append(prices, [1, 0]) * len(prices) / self._gap)
        for _ in range(MOST_NARROWINGS):
            if (found.chances * (1 - found.chances)).sum() <= DOUBT + len(prices) / 5:
                break
            self._gap *= STALE**2
            found = self._fit(amounts, 0, found.prices / STALE**2)
        return found

    def _fit(self, amounts: np.ndarray, count: int, start: np.ndarray) -> Fit:
        knapsack, pricing, *_, deadline = self._context
        limits = np.append(knapsack.capacities, [self._gap - pricing.ceiling, count])
        found = fit(amounts, limits, start, deadline.passed)
        self._work += found.work
        return found
