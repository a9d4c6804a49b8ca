"""The tactic for items of like size: ants in a core of doubtful items, improved by tabu search."""

from functools import partial

import numpy as np

from aco_ray.colony import simd
from aco_ray.colony.ants import Tour
from aco_ray.problems.knapsack.ants import KnapsackAnts
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.solvers.hybrid.knapsack.colony import Colony
from aco_ray.solvers.hybrid.knapsack.context import Context, Origin
from aco_ray.solvers.hybrid.knapsack.core import Core, core_of
from aco_ray.solvers.hybrid.knapsack.outlooks import Outlook, Outlooks, lp_outlook
from aco_ray.solvers.hybrid.knapsack.tabu import search_from, step_work
from aco_ray.solvers.hybrid.knapsack.walk import Walk, new_walk, survey

SPARE_ITEMS = (28, 42)  # the range of a core's items beyond one for each constraint with a price
LARGEST_CORE = 500  # unless the user asks for more
BLUR = 0.4  # the spread of the logarithm of a random factor in each item's certainty
AIM = 0.15  # how far from the best profit towards the bound a search's target lies
FIRST_STEPS = 200  # from the rounded LP, which is all that easy instances need
DEAREST_STEP = 20_000  # a core whose steps take more work gets fewer of them
TURN_WORK = 1_000_000


class CoreColony:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._colony = Colony(context)
        self._outlooks = Outlooks(context)

    def take_turn(self) -> float:
        context, settings, random = self._context, self._context.settings, self._context.random()
        work = TURN_WORK + context.knapsack.weights.size + self._outlooks.renew()
        outlook = self._outlooks.draw(random)
        certainty = np.abs(outlook.odds) * random.lognormal(0, BLUR, len(outlook.odds))
        core = _choose_core(context, outlook, certainty, random.randint(*SPARE_ITEMS))
        tabu = _Tabu(context, core, outlook, settings.local_steps)
        ants = KnapsackAnts(Knapsack(core.profits, core.weights, core.capacities), settings)
        chosen = self._colony.build(
            ants, core.items, lambda: partial(tabu.improve, tabu.new_walk())
        )
        self._colony.learn(core.completed(chosen))
        return work + settings.parallel_ants * tabu.work


def improve_rounding(context: Context) -> None:
    outlook = lp_outlook(context)
    core = _choose_core(context, outlook, np.abs(outlook.odds), SPARE_ITEMS[1])
    tabu = _Tabu(context, core, outlook, min(FIRST_STEPS, context.settings.local_steps))
    (start,) = outlook.fitting[core.items].nonzero()
    tour = tabu.improve(tabu.new_walk(), start, (context.seed, -1, 0))
    context.incumbent.offer(core.completed(tour.components))


def _choose_core(context: Context, outlook: Outlook, certainty: np.ndarray, spare: int) -> Core:
    doubtful = np.argsort(certainty, kind="stable")
    if size := context.settings.core_size:
        return core_of(context.knapsack, doubtful[:size], outlook.fitting)
    size = min(int(np.count_nonzero(context.pricing.prices)) + spare, LARGEST_CORE)
    is_likely = outlook.likely[doubtful]
    inside, outside = doubtful[is_likely], doubtful[~is_likely]
    inside = inside[: max(size // 2, size - len(outside))]
    # The items outside are scored in whole vectors, in which one place stands for "nothing".
    places = simd.padded(max(size - len(inside) - 4, simd.WIDTH + 1)) - 1
    return core_of(context.knapsack, np.append(inside, outside[:places]), outlook.fitting)


class _Tabu:
    """The searches of one core."""

    def __init__(self, context: Context, core: Core, outlook: Outlook, steps: int) -> None:
        knapsack, _, incumbent, *_ = context
        self._landscape = survey(core, outlook.prices, knapsack.capacities)
        each = step_work(self._landscape)
        self._steps = min(steps, -(-steps * DEAREST_STEP // each))
        self.work = self._steps * each
        aim = incumbent.profit + 1 + int(AIM * (incumbent.bound - incumbent.profit))
        self._target = aim - core.fixed_profit
        likeliest = np.argsort(-outlook.odds[core.items], kind="stable")
        self._wanted = likeliest[outlook.likely[core.items[likeliest]]]
        self._hurry = context.deadline.passed

    def new_walk(self) -> Walk:
        return new_walk(self._landscape)

    def improve(self, walk: Walk, start: np.ndarray, origin: Origin) -> Tour:
        """An ant takes only what fits, so it is topped up to the outlook's number of items."""
        lacking = np.ones(len(walk.best), bool)
        lacking[start] = False
        extra = self._wanted[lacking[self._wanted]][: max(len(self._wanted) - len(start), 0)]
        profit = search_from(
            self._landscape, walk, start, extra, self._target, self._steps, origin, self._hurry
        )
        return Tour((-profit,), profit, walk.best.nonzero()[0])
