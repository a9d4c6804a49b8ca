"""A user's functions: what each must take and return, and their compiled form."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numba
from numba.core import types

from aco_ray.errors import InputError
from aco_ray.problems.custom.diagnosis import gist_of, place_in, refuse_lost_fractions
from aco_ray.problems.custom.namespace import Data, NamespaceType, State
from aco_ray.problems.custom.snapshot import Snapshot
from aco_ray.shipping.source import place_of

FEASIBLE, IMPACT, APPLY, OBJECTIVE, CANDIDATES, IMPROVE = range(6)  # their places in `Functions`


class Functions(NamedTuple):
    """numba's dispatchers. A hook that is not in use is None."""

    feasible: Any
    impact: Any
    apply: Any
    objective: Any
    candidates: Any
    improve: Any

    @property
    def is_plain(self) -> bool:
        """Whether these are the four functions alone."""
        return self.impact is not None and self.candidates is None and self.improve is None

    def blame(self, role: int, component: int, steps: list[int], fault: str) -> InputError:
        """The error for a call that went wrong, with what it takes to repeat the call."""
        name = self._fields[role]
        call = f"{name}({', '.join(_CONTRACTS[name].arguments)})"
        call = call.replace("component", str(component)).replace("length", str(len(steps)))
        when = f"After the components {shortened(steps)}" if steps else "At the first step"
        return InputError(f"{place_of(self[role])}: {when}, {call} {fault}")


class _Contract(NamedTuple):
    arguments: tuple[str, ...]
    returns: tuple[type, ...]
    wanted: str
    reads_params: bool = False
    draws: bool = False


_STEP = ("data", "state", "component")
_NUMBER = (types.Integer, types.Float)
_CONTRACTS = {
    "feasible": _Contract(_STEP, (types.Boolean,), "True or False, on every path"),
    "impact": _Contract(_STEP, _NUMBER, "a number, on every path", reads_params=True),
    "apply": _Contract(_STEP, (types.NoneType,), "nothing, and change state in place"),
    "objective": _Contract(_STEP[:2], _NUMBER, "a number, on every path"),
    "candidates": _Contract(
        ("data", "state", "out"),
        (types.Integer,),
        "how many components it wrote into out, on every path",
        reads_params=True,
        draws=True,
    ),
    "improve": _Contract(
        ("data", "state", "steps", "length"),
        (types.Integer,),
        "the new number of steps, on every path",
        reads_params=True,
        draws=True,
    ),
}
_restored: dict[tuple[Any, ...], tuple[dict[str, Any], list[Any]]] = {}
_compiled: dict[tuple[Any, ...], Functions] = {}


def compile_functions(
    snapshot: Snapshot, labels: Mapping[str, str], data: Data, state: State
) -> Functions:
    """The functions with these labels, by role. A process compiles each only once, however often
    a problem is loaded or unpickled.

    Nothing goes to numba's cache on disk, which cannot tell one user's function from the next.
    """
    data_type, state_type = numba.typeof(data), numba.typeof(state)
    source = (snapshot.fingerprint, snapshot.labels, data_type.bare, state_type)
    key = (*source, data_type, *labels.items())
    if key not in _compiled:
        if source not in _restored:
            _restored[source] = snapshot.restore()
        by_label, with_helpers = _restored[source]
        by_role = {role: by_label[label] for role, label in labels.items()}
        for role, dispatcher in by_role.items():
            _compile(role, dispatcher, data_type, state_type)
        for dispatcher in with_helpers:
            refuse_lost_fractions(dispatcher)
        _compiled[key] = Functions(*map(by_role.get, Functions._fields))
    return _compiled[key]


def raised(error: Exception) -> str:
    """The `fault` of a call that raised."""
    return f"raised {type(error).__name__}{f': {error}' if str(error) else ''}."


def shortened(steps: list[int]) -> str:
    shown = steps if len(steps) <= 20 else [*steps[:10], "...", *steps[-9:]]
    return f"[{', '.join(map(str, shown))}]"


def _compile(role: str, dispatcher: Any, data: NamespaceType, state: NamespaceType) -> None:
    contract, place = _CONTRACTS[role], place_of(dispatcher)
    parameters = inspect.signature(dispatcher.py_func)
    if len(parameters.parameters) != len(contract.arguments):
        raise InputError(
            f"{place}: {role} takes {parameters}, but must take ({', '.join(contract.arguments)})."
        )
    kinds = {
        "data": data if contract.reads_params else data.bare,
        "state": state if contract.draws else state.bare,
        **dict.fromkeys(("component", "length"), types.int64),
        **dict.fromkeys(("out", "steps"), types.int64[::1]),
    }
    signature = tuple(kinds[argument] for argument in contract.arguments)
    try:
        dispatcher.compile(signature)
    except Exception as error:  # numba's errors have no common base
        gist = gist_of(str(error), kinds["data"], state, data.extras)
        place = place_in(str(error)) or place
        raise InputError(f"{place}: numba cannot compile {role}. {gist}") from None
    returned = dispatcher.overloads[signature].signature.return_type
    if not isinstance(returned, contract.returns):
        raise InputError(f"{place}: {role} returns {returned}, but must return {contract.wanted}.")
