"""A hybrid run on a knapsack: round the LP, then send each iteration's ants into a new core."""

import math
from functools import partial

import numpy as np

from aco_ray.colony.ants import Tour
from aco_ray.colony.pheromone import Pheromone
from aco_ray.problems.knapsack.ants import KnapsackAnts
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.settings import Settings
from aco_ray.solvers.deadline import Deadline
from aco_ray.solvers.hybrid.knapsack.core import Core, choose_core, random_blur
from aco_ray.solvers.hybrid.knapsack.pricing import price, round_off
from aco_ray.solvers.hybrid.knapsack.proof import Proof
from aco_ray.solvers.hybrid.knapsack.tabu import search_from
from aco_ray.solvers.hybrid.knapsack.walk import Landscape, Walk, new_walk, survey
from aco_ray.solvers.hybrid.loop import UNBEATABLE, Colony, Improver, Origin, run_colonies
from aco_ray.solvers.progress import Progress
from aco_ray.solvers.reduction import reduce

AIM = 0.12  # how far from the best profit towards the bound a search's target lies
LP_SHARE = 0.5  # of the time limit; prices that are unfinished by then still give a bound
FIRST_STEPS = 200  # of the tabu search from the rounded LP, which is all that easy instances need
PROOF_CELLS = 1_000_000  # for each iteration, in nodes times constraints: about half a millisecond


class KnapsackSearch:
    def __init__(self, problem: Knapsack, settings: Settings, seed: int, progress: Progress):
        self.deadline = Deadline(progress, settings.time_limit)
        self._knapsack = reduce(problem)
        self._settings = settings
        self._seed = seed
        self._progress = progress
        self._best_profit = -1

    def run(self, threads: int) -> None:
        knapsack, progress = self._knapsack, self._progress
        if len(knapsack.capacities) == 0:
            self._keep(np.arange(len(knapsack.items)))
            self._limit(self._best_profit)
            progress.should_stop()
            return

        lp_deadline = Deadline(progress, self._settings.time_limit, LP_SHARE)
        self._pricing = price(knapsack, lp_deadline.passed)
        greedy = round_off(knapsack, self._pricing, self._pricing.shares)
        self._keep(greedy.nonzero()[0])
        self._limit(math.floor(min(knapsack.profits.sum(), self._pricing.ceiling)))
        if self._settings.local_steps and not progress.should_stop():
            self._improve_greedy(greedy)
        if not progress.should_stop():
            self._proof = Proof(knapsack, self._pricing)
            self._advance_proof()
        run_colonies(self, self._settings, self._seed, threads, progress)

    def new_pheromone(self) -> Pheromone:
        """It starts as the LP's solution, and spans all items, so it outlasts each core."""
        pheromone = Pheromone(np.ones(len(self._knapsack.items)), self._settings)
        pheromone.tau[: len(self._knapsack.items)] *= self._pricing.shares
        return pheromone

    def new_colony(self, pheromone: Pheromone) -> Colony:
        count, settings = len(self._knapsack.items), self._settings
        blur = random_blur(count, self._seed, self._progress.iterations_done)
        core, landscape = self._move_core(pheromone.tau[:count] / (pheromone.tau.max() or 1), blur)
        ants = KnapsackAnts(Knapsack(core.profits, core.weights, core.capacities), settings)
        within = Pheromone(ants.heuristic, settings.but(rho=0.0))
        within.tau[: len(core.items)] = pheromone.tau[core.items]
        within.update(np.empty(0, np.int32))  # only clamps and weighs

        def new_improver() -> Improver:
            return partial(self._improve, landscape, new_walk(landscape))

        return Colony(ants, within.trail, new_improver)

    def learn(self, tour: Tour) -> Tour:
        items = self._with_fixed(tour.components)
        profit = self._keep(items)
        self._advance_proof()
        return Tour((-profit,), profit, items.astype(np.int32))

    def _move_core(self, shares: np.ndarray, blur: np.ndarray) -> tuple[Core, Landscape]:
        knapsack, pricing = self._knapsack, self._pricing
        self._core = choose_core(knapsack, pricing, shares, self._settings.core_size, blur)
        return self._core, survey(self._core, pricing.prices, knapsack.capacities)

    def _improve_greedy(self, greedy: np.ndarray) -> None:
        core, landscape = self._move_core(self._pricing.shares, np.ones(1))
        (start,) = greedy[core.items].nonzero()
        walk, steps = new_walk(landscape), min(FIRST_STEPS, self._settings.local_steps)
        self._walk(landscape, walk, start, steps, (self._seed, -1, 0))
        self._keep(self._with_fixed(walk.best.nonzero()[0]))

    def _improve(self, landscape: Landscape, walk: Walk, tour: Tour, origin: Origin) -> Tour:
        profit = self._walk(landscape, walk, tour.components, self._settings.local_steps, origin)
        rank = UNBEATABLE if self._core.fixed_profit + profit == self._bound else (-profit,)
        return Tour(rank, profit, walk.best.nonzero()[0].astype(np.int32))

    def _walk(
        self, landscape: Landscape, walk: Walk, start: np.ndarray, steps: int, origin: Origin
    ) -> int:
        target = self._best_profit + 1 + int(AIM * (self._bound - self._best_profit))
        target -= self._core.fixed_profit
        return search_from(landscape, walk, start, target, steps, origin, self.deadline.passed)

    def _advance_proof(self) -> None:
        nodes = PROOF_CELLS // (len(self._knapsack.capacities) + 8)
        if (better := self._proof.advance(self._best_profit, nodes)) is not None:
            self._keep(better)
        if self._proof.finished:
            self._limit(self._best_profit)

    def _with_fixed(self, chosen: np.ndarray) -> np.ndarray:
        return np.concatenate([self._core.fixed, self._core.items[chosen]])

    def _keep(self, items: np.ndarray) -> int:
        profit = int(self._knapsack.profits[items].sum())
        if profit > self._best_profit:
            self._best_profit = profit
            solution = np.sort(self._knapsack.items[items])
            self._progress.record(self._knapsack.objective(profit), solution)
        return profit

    def _limit(self, bound: int) -> None:
        self._bound = bound
        self._progress.bound = self._knapsack.objective(bound)
