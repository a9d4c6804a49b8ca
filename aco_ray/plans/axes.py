"""The axes of a grid, from Hydra's overrides or from Python values."""

import math
import os
import random
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from aco_ray.errors import InputError
from aco_ray.paths import expanded

MAX_RUNS = 10_000_000
MAX_POINTS = 1_000_000  # combinations of instance and settings, each of which is held in memory


class Axis(NamedTuple):
    """The values that one key takes. A key that is simply set is an axis with one value."""

    key: str
    values: Sequence[Any]
    prefix: str = ""  # Hydra's +, ++ or ~


def parse_axis(text: str, loader: ConfigLoader) -> Axis:
    """The axis that an override such as `gamma=0,8` or `seed=range(20)` stands for."""
    try:
        (override,) = OverridesParser.create(loader).parse_overrides([as_hydra_reads_it(text)])
        element = override.get_key_element()
        key = element.lstrip("+~")
        return _checked(Axis(key, _values(override), element.removesuffix(key)), text)
    except HydraException as error:
        reason = str(error).partition("\nSee https")[0].replace("\n", " ")
        raise InputError(
            f"Cannot read {text}: {reason}. Write key=value, key=a,b or 'key=range(start,stop)'."
        ) from None


def python_axes(keys: Mapping[str, Any]) -> list[Axis]:
    """An axis for each key. Any iterable but a string holds several values."""
    axes = []
    for key, value in flatten(keys):
        if isinstance(value, range):
            _check_size(f"{key}={value}", _count(value.start, value.stop, value.step))
            values: Sequence[Any] = value
        elif isinstance(value, Iterable) and not _is_scalar(value):
            values = [_as_meant(each) for each in islice(value, MAX_RUNS + 1)]
        else:
            values = [value]
        axes.append(_checked(Axis(key, values), f"{key}={value!r}" if not values else key))
    return axes


def _as_meant(value: Any) -> Any:
    """0.3 for the 0.30000000000000004 of `np.arange`, which would otherwise be another run."""
    if not isinstance(value, float):
        return value
    rounded = float(f"{value:.10g}")
    return rounded if abs(rounded - value) <= 1e-14 * abs(value) else value


def flatten(config: Mapping[Any, Any], parent: str = "") -> Iterator[tuple[str, Any]]:
    """A nested mapping's values, under dotted keys."""
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{parent}{key}.")
        else:
            yield f"{parent}{key}", value


def as_hydra_reads_it(override: str) -> str:
    """Add the quotes that Hydra needs around the paths in `instance=` and `out=`."""
    key, equals, value = override.partition("=")
    if key == "+experiment":  # a habit from other applications, whose defaults lack the group
        return override[1:]
    if key.lstrip("+") not in ("instance", "out") or not equals:
        return override
    is_hydra_syntax = re.search(
        r"""^null$|\$\{|(^|,)(['"]).*\2(,|$)|^(choice|sort|shuffle)\(.*\)$""", value
    )
    if is_hydra_syntax and not _exists(value):
        return override
    paths = [value] if key.endswith("out") else _split_paths(value)
    return f"{key}={','.join(map(quoted, paths))}"


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _split_paths(text: str) -> Iterator[str]:
    """Split at commas, except those that are part of the name of a file."""
    parts = text.split(",")
    while parts:
        longest_first = range(min(len(parts), 10), 1, -1)
        count = next((n for n in longest_first if _exists(",".join(parts[:n]))), 1)
        path, parts = ",".join(parts[:count]), parts[count:]
        yield path if _exists(path) else path.strip()


def _exists(source: str) -> bool:
    # Unlike Path's method, this answers for any text at all.
    return bool(source) and os.path.exists(expanded(re.sub(r":\d+$", "", source)))  # noqa: PTH110


def _values(override: Override) -> Sequence[Any]:
    if not override.is_sweep_override():
        return [override.value()]
    if isinstance(sweep := override.value(), RangeSweep):
        return _range_values(sweep, str(override.input_line))
    if not override.is_discrete_sweep():
        raise InputError(f"{override.input_line} has no list of values. Use range() or a,b,c.")
    return [Override._convert_value(value) for value in override.sweep_iterator()]


def _range_values(sweep: RangeSweep, text: str) -> Sequence[Any]:
    """Steps in exact decimals, so that range(0.1,0.4,0.1) is 0.1, 0.2 and 0.3, and nothing else."""
    bounds: list[Any] = [sweep.start, sweep.stop, sweep.step]
    if sweep.step == 0 or not all(abs(bound) < math.inf for bound in bounds):
        raise InputError(f"{text} never ends: give finite bounds, and a step other than 0.")
    start, stop, step = (Fraction(str(bound)) for bound in bounds)
    count = _count(start, stop, step)
    values: Sequence[Any]
    if all(isinstance(bound, int) for bound in bounds):
        _check_size(text, count)
        values = range(*bounds)
    else:
        _check_size(text, count, MAX_POINTS)
        values = [float(start + index * step) for index in range(count)]
    return random.sample(values, count) if sweep.shuffle else values


def _count(start: Fraction | int, stop: Fraction | int, step: Fraction | int) -> int:
    return max(0, math.ceil(Fraction(stop - start) / step))


def _check_size(text: str, count: int, limit: int = MAX_RUNS) -> None:
    if count > limit:
        raise InputError(f"{text} has {count:,} values, and the limit is {limit:,}. Split it up.")


def _checked(axis: Axis, text: str) -> Axis:
    if not axis.values:
        raise InputError(
            f"{text} is empty, so there is nothing to run. Give at least one value; a range stops "
            "before its second number."
        )
    return axis


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | bytes) or getattr(value, "shape", None) == ()
