"""Compiling a user's functions, with their mistakes told in plain words."""

import inspect
import re
from typing import Any, NamedTuple, Protocol

import numba
import numpy as np
from numba.core import ir, types

from aco_ray.errors import InputError, suggest
from aco_ray.problems.custom.namespace import Data, NamespaceType, State
from aco_ray.problems.custom.snapshot import Snapshot, place_of


class Functions(NamedTuple):
    """numba's dispatchers of the four functions."""

    feasible: Any
    impact: Any
    apply: Any
    objective: Any

    def blame(self, role: str, component: int | None, steps: list[int], fault: str) -> InputError:
        """The error for a call that went wrong, with what it takes to repeat the call."""
        arguments = "data, state" if role == "objective" else f"data, state, {component}"
        shown = ", ".join(
            map(str, steps if len(steps) <= 20 else [*steps[:10], "...", *steps[-9:]])
        )
        when = f"After the components [{shown}]" if steps else "At the first step"
        return InputError(f"{place_of(getattr(self, role))}: {when}, {role}({arguments}) {fault}")


class Definition(Protocol):
    """What the ants and the checker need of a user's problem."""

    components: int
    max_steps: int
    maximise: bool
    heuristic: np.ndarray

    def start(self) -> tuple[Functions, Data, State]: ...


class _Contract(NamedTuple):
    arguments: tuple[str, ...]
    returns: tuple[type, ...]
    wanted: str


_STEP = ("data", "state", "component")
_NUMBER = (types.Integer, types.Float)
_CONTRACTS = {
    "feasible": _Contract(_STEP, (types.Boolean,), "True or False, on every path"),
    "impact": _Contract(_STEP, _NUMBER, "a number, on every path"),
    "apply": _Contract(_STEP, (types.NoneType,), "nothing, and change state in place"),
    "objective": _Contract(_STEP[:2], _NUMBER, "a number, on every path"),
}
_compiled: dict[tuple[Any, ...], Functions] = {}


def compile_functions(snapshot: Snapshot, data: Data, state: State) -> Functions:
    """Compile once in a process, however often a problem is loaded or unpickled.

    Nothing goes to numba's cache on disk, which cannot tell one user's function from the next.
    """
    signature = (numba.typeof(data), numba.typeof(state), types.int64)
    key = (snapshot.fingerprint, *signature)
    if key not in _compiled:
        by_role, with_helpers = snapshot.restore()
        for role, dispatcher in by_role.items():
            _compile(role, dispatcher, signature)
        for dispatcher in with_helpers:
            _refuse_lost_fractions(dispatcher)
        _compiled[key] = Functions(**by_role)
    return _compiled[key]


def raised(error: Exception) -> str:
    """The `fault` of a call that raised."""
    return f"raised {type(error).__name__}{f': {error}' if str(error) else ''}."


def _compile(role: str, dispatcher: Any, signature: tuple[Any, ...]) -> None:
    contract, place = _CONTRACTS[role], place_of(dispatcher)
    parameters = inspect.signature(dispatcher.py_func)
    if len(parameters.parameters) != len(contract.arguments):
        raise InputError(
            f"{place}: {role} takes {parameters}, but must take ({', '.join(contract.arguments)})."
        )
    signature = signature[: len(contract.arguments)]
    try:
        dispatcher.compile(signature)
    except Exception as error:  # numba's errors have no common base
        place, reason = _explain(str(error), place, signature[0].fields, signature[1].fields)
        raise InputError(f"{place}: numba cannot compile {role}. {reason}") from None
    returned = dispatcher.overloads[signature].signature.return_type
    if not isinstance(returned, contract.returns):
        raise InputError(f"{place}: {role} returns {returned}, but must return {contract.wanted}.")


def _explain(
    message: str, place: str, data_names: tuple[str, ...], state_names: tuple[str, ...]
) -> tuple[str, str]:
    """The place and the gist of one of numba's errors, which run to dozens of lines."""
    message = re.sub(r"\x1b\[[\d;]*m|Failed in nopython mode pipeline.*", "", message)
    if found := re.search(r'File "(?!.*[/\\]numba[/\\])(.+)", line (\d+)', message):
        place = f"{found[1]}, line {found[2]}"
    # The last is how numba fails at `+=` on a read-only array.
    if re.search(r"setitem\(readonly|modify readonly|'NoneType' .* attribute 'args'", message):
        return place, "It writes to data, which all ants share. Put what changes in state."
    unknown = r"Unknown attribute '(?P<name>\w+)' of type (?P<of>data|state)\b"
    unsettable = r"setattr: \((?P<of>data|state)\)\.(?P<name>\w+) ="
    if found := re.search(unknown, message) or re.search(unsettable, message):
        names = data_names if found["of"] == "data" else state_names
        return place, f"{found['of']} has no {found['name']}. {suggest(found['name'], names)}"
    if found := re.search(r"etitem\((data|state), Literal\[str\]\((\w+)", message):
        return place, f"Write {found[1]}.{found[2]}, not {found[1]}[{found[2]!r}]."
    gist = re.split(r"There are \d+ candidate|\nFile \"|\nDuring: ", message)[0]
    return place, (
        f"{' '.join(gist.split())[:400].rstrip('.')}. Keep to numbers, numpy arrays and the parts "
        "of Python that numba supports."
    )


def _refuse_lost_fractions(dispatcher: Any) -> None:
    """With `fuel=100` in the state, numba would let `state.fuel -= 2.5` drop the half."""
    for compiled in dispatcher.overloads.values():
        typed = compiled.type_annotation
        for block in typed.blocks.values():
            for line in block.find_insts((ir.SetAttr, ir.SetItem, ir.StaticSetItem)):
                target, value = typed.typemap[line.target.name], typed.typemap[line.value.name]
                if isinstance(line, ir.SetAttr) and isinstance(target, NamespaceType):
                    target = target.type_of(line.attr)
                kept, given = (getattr(kind, "dtype", kind) for kind in (target, value))
                if isinstance(kept, types.Integer) and isinstance(given, types.Float):
                    raise InputError(
                        f"{line.loc.filename}, line {line.loc.line}: a float is stored in an "
                        "integer, and would lose its fraction. Start that number or array as a "
                        "float (100.0, not 100), or convert with int()."
                    )
