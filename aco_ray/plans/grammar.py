"""Hydra's override grammar, with functions that keep a sweep's values.

Hydra sorts a range by swapping its ends, which changes the values unless the step divides it. It
also only marks a sweep as shuffled, and the mark outlasts a `sort` but not a cast.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, RangeSweep

RangeValues = Callable[[RangeSweep], Sequence[Any]]


def exact_parser(loader: ConfigLoader, values_of: RangeValues) -> OverridesParser:
    parser = OverridesParser.create(loader)
    functions = parser.functions.functions
    for name, wrapper in (("sort", _reorder), ("shuffle", _reorder), ("int", _cast_to_int)):
        functions[name] = partial(wrapper, functions[name], values_of)
    return parser


def _reorder(function: Any, values_of: RangeValues, /, *arguments: Any, **keywords: Any) -> Any:
    def listed(value: Any) -> Any:
        if isinstance(value, RangeSweep):
            return ChoiceSweep(tags=value.tags, list=list(values_of(value)))
        return value

    result = function(*map(listed, arguments), **{k: listed(v) for k, v in keywords.items()})
    if isinstance(result, ChoiceSweep) and result.shuffle:
        return replace(result, list=random.sample(result.list, len(result.list)), shuffle=False)
    return result


def _cast_to_int(function: Any, values_of: RangeValues, /, *arguments: Any, **keywords: Any) -> Any:
    """Hydra casts a range's bounds, which is refused where it differs from casting its values."""
    result = function(*arguments, **keywords)
    for given in (*arguments, *keywords.values()):
        if isinstance(given, RangeSweep) and given != replace(result, tags=given.tags):
            values = [int(value) for value in values_of(given)]
            if result.step == 0 or list(result.range()[: len(values) + 1]) != values:
                raise ValueError("int() would cut this range's bounds, and so change its values")
    return result
