"""Which configurations the runs can tell apart, and how many more runs it would take."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from aco_ray.analysis import rank_tests
from aco_ray.analysis.comparisons import cell_costs, run_costs
from aco_ray.analysis.rank_tests import Outcome
from aco_ray.analysis.ranking import standings
from aco_ray.analysis.statistics import LEVEL, hochberg
from aco_ray.analysis.study import Study

ACROSS, WITHIN = "Wilcoxon across instances", "Mann-Whitney"
WORSE, BETTER, UNDECIDED = "worse", "better", "not told apart"


@lru_cache(maxsize=8)
def against(study: Study, label: str) -> pd.DataFrame:
    """Every other configuration, from the best down, tested against this one.

    Each pair has its own test, as mean ranks among many configurations separate next to nothing.
    """
    others = standings(study).places.index.drop(label)
    quality, effort = (_tester(study, measure) for measure in ("objective", "effort"))
    rows = []
    for other in others:
        row = ("objective", *quality(label, other))
        # A pair gets one test. Effort has it where the results are too alike for any verdict.
        if row[2].least_p >= LEVEL and study.often_succeeds:
            second = ("effort", *effort(label, other))
            row = second if second[2].least_p < LEVEL or math.isnan(row[2].effect) else row
        rows.append((*row[:2], *row[2]))
    table = pd.DataFrame(rows, others, ["measure", "test", *Outcome._fields])
    table["p_adjusted"] = hochberg(table["p"])
    sides = np.where(table["effect"] > 0.5, WORSE, BETTER)
    return table.assign(verdict=np.where(table["p_adjusted"] < LEVEL, sides, UNDECIDED))


def leading_group(study: Study) -> list[str]:
    """The leader, and all that are not significantly worse."""
    leader = standings(study).leader
    tests = against(study, leader)
    return [leader, *tests.index[tests["verdict"] != WORSE]]


def sample_needed(study: Study, label: str, other: str) -> tuple[int, str, bool] | None:
    """How many seeds or instances could tell two apart, and whether these runs never could."""
    tests = against(study, label)
    test = tests.loc[other].to_dict()
    if not abs(test["effect"] - 0.5) > 0 or test["p"] == 1:
        return None
    level = LEVEL / (tests["verdict"] == UNDECIDED).sum()
    cells = study.only(study.common_instances, [label, other]).cells
    if test["test"] == ACROSS:
        size, unit = len(study.common_instances), "instance"
        differing = cell_costs(study, test["measure"], study.clock).unstack()[[label, other]]
        share = differing.loc[study.common_instances].nunique(axis=1).eq(2).mean()
        fewest = math.ceil(rank_tests.fewest_instances(level) / share)
    else:
        size, unit = int(cells["runs"].mean()), "seed"
        varied = cells.groupby("instance", observed=True).agg({"lowest": "min", "highest": "max"})
        fewest = rank_tests.fewest_seeds(level, max(1, varied.nunique(axis=1).eq(2).sum()))
    if math.isnan(test["p"]) or (size < fewest and test["effect"] in (0, 1)):
        return fewest, unit, True
    estimate = size * rank_tests.growth_needed(test["p"], level)
    return max(size + 1, fewest, math.ceil(float(f"{estimate:.2g}"))), unit, False


def enough_instances(study: Study) -> int:
    """On so many must two differ for a test across instances. With fewer, the correction could
    leave a rival that loses everywhere in the leading group, while closer ones are told apart."""
    return rank_tests.fewest_instances(LEVEL / max(len(study.labels) - 1, 1))


def _tester(study: Study, measure: str) -> Callable[[str, str], tuple[str, Outcome]]:
    """Instances are the sample if enough of them differ, and otherwise the seeds within each."""
    instances = study.common_instances
    table = cell_costs(study, measure, study.clock).unstack().loc[instances]
    means = dict(zip(table.columns, table.to_numpy().T, strict=True))
    costs = run_costs(study, measure, study.clock)
    enough = enough_instances(study)
    places = cache(lambda: study.runs.groupby(["instance", "configuration"], observed=True).indices)

    def test(first: str, second: str) -> tuple[str, Outcome]:
        if np.count_nonzero(means[first] != means[second]) >= enough:
            return ACROSS, rank_tests.signed_rank(means[first], means[second])
        strata = ((costs[places()[i, first]], costs[places()[i, second]]) for i in instances)
        return WITHIN + " within instances" * (len(instances) > 1), rank_tests.mann_whitney(strata)

    return test
