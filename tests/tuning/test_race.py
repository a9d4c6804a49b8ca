"""The race on made-up results, whose best settings are known."""

import heapq
import math
from collections import Counter, deque
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aco_ray.errors import InputError
from aco_ray.results.aims import Grade, Outcome
from aco_ray.tuning.proposals import Proposer
from aco_ray.tuning.race import Race, least_budget
from aco_ray.tuning.space import Listed, Span
from aco_ray.tuning.standings import ranking, standings

PLANE = {"x": Span(0, 1), "y": Span(0.001, 10, log=True)}
FAR_OFF = {"x": 0.95, "y": 5.0}


def identity(values):
    return tuple(values.values())


def new_race(space, start, budget, instances=1, seed=0, identify=identity):
    return Race(Proposer(space, start, identity(start), identify, seed), budget, instances)


def drive(race, cost, actors=1, seconds=lambda: 1.0):
    """Runs the race on a made-up clock, and gives the share of the time that actors were busy."""
    waiting, running, now, busy = deque(), [], 0.0, 0.0
    while waiting.extend(race.due()) or waiting or running:
        while waiting and len(running) < actors:
            busy += (length := seconds())
            heapq.heappush(running, (now + length, waiting.popleft()))
        now, number = heapq.heappop(running)
        candidate, pair = race.entries[number]
        outcome = cost(race.candidates[candidate], pair)
        race.settle(number, outcome if isinstance(outcome, Outcome) else Outcome(0, outcome))
    return busy / (now * actors)


def bowl(values, pair):
    noise = np.random.default_rng([pair, int(1e6 * values["x"])]).normal(0, 0.02)
    return abs(values["x"] - 0.3) + abs(math.log10(values["y"]) + 2) / 4 + noise


def winner(race):
    return race.candidates[race.winner]


def test_neither_the_number_of_actors_nor_their_speed_changes_the_course():
    random, races = np.random.default_rng(0), []
    for actors in (1, 7, 200):
        races.append(race := new_race(PLANE, FAR_OFF, 120, instances=3))
        drive(race, bowl, actors, random.exponential)
    assert len({str((race.entries, race.candidates, race.winner)) for race in races}) == 1
    assert abs(winner(race)["x"] - 0.3) < 0.15
    assert 0.002 < winner(race)["y"] < 0.05


def test_32_actors_have_work_while_the_race_lasts():
    random = np.random.default_rng(0)
    race = new_race(PLANE, FAR_OFF, 500)
    assert drive(race, bowl, 32, lambda: random.uniform(0.7, 1.3)) > 0.9


@pytest.mark.parametrize(
    "space",
    [
        PLANE,
        {"x": Listed([0.1, 0.3]), "y": Listed([0.01])},
        {"x": Listed([0.1, 0.2, 0.3]), "y": Listed([0.01, 1, 5.0])},
    ],
)
def test_any_allowed_budget_is_kept_and_no_run_is_repeated(space):
    for budget in (least := least_budget(space), least + 1, least + 13):
        race = new_race(space, FAR_OFF, budget)
        drive(race, bowl)
        assert len(set(race.entries)) == len(race.entries) == budget
        assert min(Counter(candidate for candidate, _ in race.entries).values()) >= race.first_pairs
        assert bowl(winner(race), 0) < bowl(FAR_OFF, 0)


def test_every_listed_word_is_tried_with_the_least_budget():
    space = {"word": Listed(list("abcdefg")), "x": Span(0, 1)}
    for seed in range(5):
        race = new_race(space, {"word": "a", "x": 0.5}, least_budget(space), seed=seed)
        drive(race, lambda values, pair: values["word"] != "f")
        assert winner(race)["word"] == "f"


@pytest.mark.parametrize("cost", [lambda values, pair: 1.0, lambda v, pair: v["x"] is not None])
def test_the_start_wins_a_tie_and_races_even_from_outside_the_space(cost):
    race = new_race(PLANE, {"x": None, "y": 1.0}, 60)
    drive(race, cost)
    assert race.winner == 0


def test_a_forbidden_proposal_costs_no_budget():
    def identify(values):
        if values["x"] > 0.05:
            raise InputError("x is too large.")
        return identity(values)

    race = new_race(PLANE, {"x": 0.0, "y": 1.0}, 80, identify=identify)
    drive(race, bowl)
    free = new_race(PLANE, FAR_OFF, 80)
    drive(free, bowl)
    assert len(race.candidates) == len(free.candidates)
    assert max(values["x"] for values in race.candidates) <= 0.05
    with pytest.raises(InputError, match=r"no candidate besides.*x is too large"):
        new_race({"x": Span(0.5, 1)}, {"x": 0.0}, 80, identify=identify).due()


def test_instances_count_alike_whatever_their_scale():
    # The first candidate is better on two instances, and the second on one with large numbers.
    costs = [[1, 1, 5000], [2, 2, 4000]]
    assert ranking([[Outcome(Grade.DONE, cost) for cost in row] for row in costs], 3) == [0, 1]
    assert ranking([[Outcome(Grade.DONE, cost) for cost in row] for row in costs], 1) == [1, 0]


def test_a_failure_loses_to_a_miss_and_a_miss_to_any_success():
    fast, slow = Outcome(Grade.DONE, 1), Outcome(Grade.DONE, 1e9)
    near, far = Outcome(Grade.MISSED, -10), Outcome(Grade.MISSED, -5)
    rows = [[fast, Outcome(Grade.FAILED)], [far, far], [near, near], [fast, near], [slow, slow]]
    assert ranking(rows, 1) == [4, 3, 2, 1, 0]


def test_standings_compare_only_shared_pairs():
    # The third pair is a hard one. Having run it must not put a candidate behind one that has not.
    costs = [[3, 3], [1, 1, 90], [2, 2, 70], [0]]
    assert standings([[Outcome(0, cost) for cost in row] for row in costs], 1, 2) == [2, 1, 0]


@pytest.mark.parametrize(
    "span", [Span(0, 64), Span(1e-9, 1e-3, log=True), Span(0.9999, 0.99999, log=True), Span(-5, -4)]
)
def test_a_span_has_many_values_and_all_lie_within_it(span):
    places = np.linspace(0, 1, 201).tolist()
    values = list(map(span.at, places))
    assert (values[0], values[-1], len(set(values))) == (span.low, span.high, 201)
    assert list(map(span.place_of, values)) == pytest.approx(places, abs=1e-3)


def test_whole_numbers_have_equal_chances_and_logarithms_equal_decades():
    places = (np.arange(300) + 0.5) / 300
    assert Counter(map(Span(1, 3, whole=True).at, places)) == {1: 100, 2: 100, 3: 100}
    assert sum(Span(0.001, 1, log=True).at(place) < 0.01 for place in places) == 100


def test_200_runs_find_a_good_cell_of_the_stored_fab_grid():
    runs = pd.read_parquet(Path(__file__).parents[2] / "outputs/reference/fab_grid/runs")
    cells = runs.pivot(index=["gamma", "q0"], columns="seed", values="objective")
    space = {key: Listed(runs[key].tolist()) for key in ("gamma", "q0")}
    race = new_race(space, {"gamma": 8.0, "q0": 0.01}, 200)
    drive(race, lambda values, pair: cells.loc[identity(values), pair % 20])
    assert cells.loc[identity(winner(race))].mean() <= 10.5
