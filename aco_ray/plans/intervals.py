"""Hydra's `interval(low,high)`, which only a tuning takes."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep
from hydra.errors import HydraException

from aco_ray.errors import InputError
from aco_ray.plans.axes import Axis, flatten, parse_axis, python_axes
from aco_ray.plans.composition import Composer

_INTERVAL = re.compile(r"\s*((tag|int|float)\(.*)?interval\(.*\)\s*")


class Interval(NamedTuple):
    """It stands in an axis as that axis's one value."""

    low: float
    high: float
    log: bool
    whole: bool


class IntervalComposer(Composer):
    """Takes intervals wherever a sweep takes lists."""

    def text_axis(self, text: str) -> Axis:
        key, _, value = text.partition("=")
        return _interval_axis(key, value) or parse_axis(text, self.loader)

    def python_axes(self, keys: Mapping[str, Any]) -> list[Axis]:
        return [
            _interval_axis(key, value) or python_axes({key: value})[0]
            for key, value in flatten(keys)
        ]

    def _axes_of(self, written: Mapping[str, Any]) -> dict[str, Axis]:
        axes: dict[str, Axis] = {}
        for key, value in flatten(written):
            axis = _interval_axis(key, value)
            axes |= {axis.key: axis} if axis else super()._axes_of({key: value})
        return axes


def _interval_axis(element: str, value: Any) -> Axis | None:
    if not (isinstance(value, str) and _INTERVAL.fullmatch(value)):
        return None
    text, key = f"{element}={value}", element.lstrip("+~")
    try:
        sweep: Any = OverridesParser.create().parse_overrides([text])[0].value()
    except HydraException:
        sweep = None
    if not isinstance(sweep, IntervalSweep):
        raise InputError(
            f"Cannot read {text}. Write interval(0,8), int(interval(1,100)) or "
            "tag(log,interval(0.01,1))."
        )
    for tag in sweep.tags - {"log"}:
        raise InputError(f"{text} has the tag {tag}, and the only one is log.")
    ends: Any = sweep.start, sweep.end
    interval = Interval(ends[0], ends[1], "log" in sweep.tags, isinstance(ends[0], int))
    if not 0 < interval.high - interval.low < math.inf:
        raise InputError(f"{text} must go from a finite number to a larger one.")
    if interval.log and interval.low <= 0:
        raise InputError(f"{text} is logarithmic, so it must start above 0.")
    return Axis(key, [interval], element.removesuffix(key))
