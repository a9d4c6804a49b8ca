"""A user's `data` and `state`, checked and copied."""

import keyword
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import numpy as np

from aco_ray.errors import InputError

Variables = dict[str, np.ndarray]  # a single number is an array of no dimensions

_DTYPES = {"b1", "f4", "f8", *(f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8))}


def checked_variables(what: str, variables: Any) -> Variables:
    """Copies of the numbers and arrays in a dict or a named tuple."""
    named = variables._asdict() if hasattr(variables, "_asdict") else variables
    if not isinstance(named, Mapping):
        raise InputError(
            f"{what} is a {type(variables).__name__}: give a dict of numbers and arrays, such as "
            f"{what}={{'load': 0.0, 'taken': np.zeros(10, bool)}}."
        )
    for name in named:
        is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_name or name.startswith("_"):
            raise InputError(
                f"{what} has the key {name!r}. The functions write {what}.key, so give a Python "
                "name that does not start with an underscore."
            )
    return {name: numeric_array(f"{what}[{name!r}]", named[name]) for name in sorted(named)}


def numeric_array(what: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a number or a rectangular array: {error}") from None
    if array.dtype.str[1:] not in _DTYPES:
        raise InputError(f"{what} holds {array.dtype} values: give booleans, integers or floats.")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def describe_array(array: np.ndarray) -> str:
    """Equal for equal arrays, on every machine."""
    portable = array.astype(array.dtype.newbyteorder("<"), copy=False)
    return f"{portable.dtype.descr} {array.shape} {sha256(portable.tobytes()).hexdigest()}"
