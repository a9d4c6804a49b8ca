"""A hybrid run on a knapsack: round the LP, then let four tactics and a proof take turns."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.settings import Settings
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.knapsack.beam import Beam
from aco_ray.solvers.hybrid.knapsack.context import Context, Tactic
from aco_ray.solvers.hybrid.knapsack.core_colony import CoreColony, improve_rounding
from aco_ray.solvers.hybrid.knapsack.effort import Effort
from aco_ray.solvers.hybrid.knapsack.frontier import Frontier
from aco_ray.solvers.hybrid.knapsack.incumbent import Incumbent
from aco_ray.solvers.hybrid.knapsack.pricing import price, round_off
from aco_ray.solvers.hybrid.knapsack.proof import Proof
from aco_ray.solvers.hybrid.knapsack.subproblems import Subproblems
from aco_ray.solvers.hybrid.knapsack.twins import has_many_twins
from aco_ray.solvers.hybrid.knapsack.whole_colony import whole_colony
from aco_ray.solvers.progress import Progress
from aco_ray.solvers.reduction import Reduced, reduce

LP_SHARE = 0.5  # of the time limit; prices that are unfinished by then still give a bound
FIRST_PROOF = 10_000_000  # the work of a turn that the proof is granted before any tactic's
TACTICS: tuple[Callable[[Context], Tactic], ...] = (CoreColony, whole_colony, Beam, Subproblems)
FOR_LIKE_SIZES = (0.94, 0.02, 0.02, 0.02)  # their first shares of the work
FOR_OTHERS = (0.15, 0.35, 0.2, 0.3)


def search_knapsack(
    problem: Knapsack, settings: Settings, seed: int, threads: int, progress: Progress
) -> None:
    knapsack = reduce(problem)
    incumbent = Incumbent(knapsack, progress)
    if len(knapsack.capacities) == 0:
        incumbent.offer(np.arange(len(knapsack.items)))
        incumbent.limit(incumbent.profit)
        progress.should_stop()
        return

    pricing = price(knapsack, Deadline(progress, settings.time_limit, LP_SHARE).passed)
    incumbent.offer(round_off(knapsack, pricing, pricing.shares).nonzero()[0])
    incumbent.limit(math.floor(min(knapsack.profits.sum(), pricing.ceiling)))
    deadline = Deadline(progress, settings.time_limit)
    context = Context(knapsack, pricing, incumbent, settings, seed, threads, progress, deadline)
    if settings.local_steps and not progress.should_stop():
        improve_rounding(context)
    if not progress.should_stop():
        _take_turns(context)


def _take_turns(context: Context) -> None:
    knapsack, pricing, incumbent, settings, _, _, progress, deadline = context
    proof = Frontier(knapsack) if len(knapsack.capacities) == 1 else Proof(knapsack, pricing)

    def prove(work: float) -> None:
        better = proof.advance(incumbent.profit, work * proof.SHARE, deadline.passed)
        if better is not None:
            incumbent.offer(better)
        if proof.finished:
            incumbent.limit(incumbent.profit)

    prove(FIRST_PROOF)
    if progress.should_stop():
        return
    is_even = _has_like_sizes(knapsack) and not has_many_twins(knapsack)
    guess = FOR_LIKE_SIZES if is_even else FOR_OTHERS
    effort = Effort(guess if settings.local_steps else guess[:2])  # or only the ants
    tactic = cache(lambda index: TACTICS[index](context))  # a short run never builds them all
    while not progress.should_stop():
        index, before = effort.next_tactic(), incumbent.profit
        work = tactic(index).take_turn()
        effort.charge(index, work, incumbent.profit > before)
        if work < math.inf:
            prove(work)
        progress.iterations_done += 1


def _has_like_sizes(knapsack: Reduced) -> bool:
    """Whether the weights of a constraint typically vary by less than their mean."""
    return bool((knapsack.weights.std(axis=1) / knapsack.weights.mean(axis=1)).mean() < 1)
