"""From the searched axes to a space, each checked against the rule of its setting."""

import math
from collections.abc import Mapping
from typing import Any

from aco_ray.errors import InputError
from aco_ray.plans.axes import Axis
from aco_ray.plans.composition import Grid
from aco_ray.plans.effects import check_params, without_effect
from aco_ray.plans.intervals import Interval
from aco_ray.plans.plan import Plan
from aco_ray.settings import PARAMS, Rule, Settings
from aco_ray.solvers.built_in import RULES
from aco_ray.tuning.space import Listed, Space, Span


def make_space(searched: Mapping[str, Axis], plan: Plan, grid: Grid) -> Space:
    """`plan` has each solver on each instance. The order of the keys changes nothing."""
    rules: dict[str, Rule] = {}
    for problem, configuration, _ in plan.points:
        declared = configuration.parameters(problem)
        rules |= {**configuration.solver.rules, **{PARAMS + n: declared[n].rule for n in declared}}
    solvers, problems = plan.solvers(), plan.problems()
    check_params(Settings(searched).params, solvers, problems)
    direct = [key for key in searched if not grid.refers_to(key)]
    for cause, idle in without_effect(direct, solvers, problems).items():
        raise InputError(f"{cause}, {idle[0]} has no effect. Leave it out.")
    keys = dict.fromkeys(["solver", *RULES, *sorted(searched)])
    return {key: _dimension(searched[key], rules.get(key)) for key in keys if key in searched}


def _dimension(axis: Axis, rule: Rule | None) -> Span | Listed:
    key, values = axis.key, axis.values
    if isinstance(values[0], Interval):
        return _span(key, values[0], rule)
    for value in (values[0], values[-1]) if isinstance(values, range) else values:
        _checked(key, value, rule)
    return Listed(values if isinstance(values, range) else [_checked(key, v, rule) for v in values])


def _span(key: str, interval: Interval, rule: Rule | None) -> Span:
    low, high, log, whole = interval
    if rule and rule.kind not in (int, float):
        raise InputError(f"{key} takes {rule.wanted}, so it has no interval. List its values.")
    if whole := whole or (rule is not None and rule.kind is int):
        low, high = math.ceil(low), math.floor(high)
    # An end that is itself forbidden, as 0 is for tau_min, is only never proposed.
    ends = (low, high) if whole else (math.nextafter(low, high), math.nextafter(high, low))
    if rule and (low > high or not all(map(rule.allows, ends))):
        raise InputError(
            f"{key} takes {rule.wanted}, which does not fit the interval from {interval.low:g} to "
            f"{interval.high:g}. Change its ends."
        )
    return Span(low, high, log, whole)


def _checked(key: str, value: Any, rule: Rule | None) -> Any:
    if rule and "${" not in str(value):
        return rule.check(key, value)
    if not isinstance(value, str | int | float | None):
        raise InputError(f"{key}={value!r} cannot be searched: list numbers or words.")
    return value
