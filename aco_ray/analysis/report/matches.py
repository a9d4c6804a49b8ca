"""The leader beside each of its rivals: what the findings and the tables of tests share."""

from typing import NamedTuple

import pandas as pd

from aco_ray.analysis.comparisons import compare
from aco_ray.analysis.evidence import leading_group
from aco_ray.analysis.progress import at_equal_time
from aco_ray.analysis.ranking import rivals, standings
from aco_ray.analysis.statistics import MUCH_LONGER
from aco_ray.analysis.study import Study


class Match(NamedTuple):
    rival: str
    tests: dict[str, pd.DataFrame]  # instance by instance, for each measure
    equal_time: Study | None  # of the two, if the leader is much slower and there are traces


def measures(study: Study) -> list[str]:
    return ["objective", "effort"] if study.often_succeeds else ["objective"]


def times_as_long(study: Study, rival: str) -> float | None:
    """How much longer the leader ran, if that is much."""
    ours, theirs = standings(study).seconds[[standings(study).leader, rival]]
    return ours / theirs if ours >= MUCH_LONGER * theirs > 0 else None


def matches(study: Study, traces: pd.DataFrame) -> list[Match]:
    if len(study.labels) < 2 or not study.common_instances:
        return []
    ranked = standings(study)
    runner_up = [*leading_group(study)[1:], ranked.places.index[1]][0]
    found = []
    for rival in dict.fromkeys([*rivals(study), runner_up]):
        tests = {name: compare(study, ranked.leader, rival, name) for name in measures(study)}
        slower = times_as_long(study, rival)
        pair = study.only(study.common_instances, [ranked.leader, rival])
        found.append(Match(rival, tests, at_equal_time(pair, traces) if slower else None))
    return found
