from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aco_ray import InputError
from aco_ray.problems.fab.generator import generate_fab


def total(rows):
    return sum(row.wafers for row in rows)


@st.composite
def controls(draw):
    lots = draw(st.integers(1, 60))
    return {
        "lots": lots,
        "orders": draw(st.integers(1, lots)),
        "weeks": draw(st.integers(1, 9)),
        "fabs": draw(st.integers(1, 4)),
        "products": draw(st.integers(1, 7)),
        "wafers": draw(st.none() | st.integers(lots, 25 * lots)),
        "tightness": draw(st.floats(0.05, 1)),
        "early_spare": draw(st.floats(0, 1)),
        "seed": draw(st.integers(0, 2**63 - 1)),
    }


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(controls())
def test_the_planted_schedule_meets_every_order_exactly(controls):
    fab, schedule = generate_fab(**controls)
    measures = fab.check(schedule).measures
    assert (measures["undersupport"], measures["oversupport"], fab.best_known) == (0, 0, 0)
    assert (len(fab.lots), len(fab.orders)) == (controls["lots"], controls["orders"])
    assert total(fab.lots) == (controls["wafers"] or round(21.04 * controls["lots"]))
    assert total(fab.capacity) == round(total(fab.orders) / controls["tightness"])
    assert all(1 <= lot.wafers <= 25 for lot in fab.lots)
    assert all(1 <= row.week <= controls["weeks"] for row in fab.lots + fab.orders + fab.capacity)
    assert len({route.product for route in fab.products}) == controls["products"]
    assert len({route.fab for route in fab.products}) <= controls["fabs"]


@pytest.mark.parametrize("seed", range(5))
def test_the_defaults_have_the_totals_of_table_2_and_every_kind_of_change(seed):
    fab, schedule = generate_fab(seed=seed)
    assert [total(rows) for rows in (fab.lots, fab.capacity, fab.orders)] == [6312, 6000, 5000]
    measures = fab.check(schedule).measures
    assert min(measures[kind] for kind in ("pull_ins", "push_outs", "offloads")) > 0


def test_ten_times_the_size():
    fab, schedule = generate_fab(lots=3000, orders=240)
    assert fab.check(schedule).objective == 0
    assert (total(fab.lots), total(fab.capacity), total(fab.orders)) == (63120, 60000, 50000)


@pytest.mark.parametrize(("early_spare", "in_last_week"), [(0, 1000), (0.2, 800), (1, 0)])
def test_the_spare_capacity_lies_where_asked(early_spare, in_last_week):
    fab, schedule = generate_fab(early_spare=early_spare)
    wafers = {lot.lot: lot.wafers for lot in fab.lots}
    spare = Counter()
    for slot in fab.capacity:
        spare[slot.week] += slot.wafers
    for place in schedule:
        spare[place.week] -= wafers[place.lot]
    assert (spare[7], spare.total()) == (in_last_week, 1000)


@pytest.mark.parametrize("demand", [24, 3001, 6312])
def test_a_given_demand_is_exact(demand):
    fab, schedule = generate_fab(demand=demand)
    assert (total(fab.orders), total(fab.lots), fab.check(schedule).objective) == (demand, 6312, 0)


def test_a_seed_names_one_instance():
    first, again, other = (generate_fab(seed=seed) for seed in (1, 1, 2))
    assert first.fab.digest == again.fab.digest != other.fab.digest
    assert first.schedule == again.schedule


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("lots", 0), ("orders", 301), ("weeks", 0), ("fabs", -1), ("products", 2.5)],
        *[("wafers", 299), ("wafers", 7501), ("demand", 23), ("demand", 6313), ("demand", 10**30)],
        *[("tightness", 1.1), ("tightness", 0), ("early_spare", 2), ("seed", -1)],
    ],
)
def test_a_bad_control_is_named(name, value):
    with pytest.raises(InputError, match=f"{name}={value}"):
        generate_fab(**{name: value})
