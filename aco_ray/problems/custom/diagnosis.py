"""Mistakes that show when a user's function is compiled, told in plain words."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from numba.core import ir, types

from aco_ray.errors import InputError, suggest
from aco_ray.paths import PACKAGE
from aco_ray.problems.custom.namespace import NamespaceType


def place_in(message: str) -> str | None:
    """The first line of the user's that one of numba's errors names."""
    for file, line in re.findall(r'File "(?!.*[/\\]numba[/\\])(.+)", line (\d+)', _plain(message)):
        if PACKAGE not in Path(file).absolute().parents:
            return f"{file}, line {line}"
    return None


def gist_of(
    message: str, data: NamespaceType, state: NamespaceType, params: Collection[str]
) -> str:
    """What one of numba's errors, which run to dozens of lines, comes down to."""
    message = _plain(message)
    # The last is how numba fails at `+=` on a read-only array.
    if re.search(r"setitem\(readonly|modify readonly|'NoneType' .* attribute 'args'", message):
        return "It writes to data, which all ants share. Put what changes in state."
    if "Unknown attribute '_stream'" in message:
        return "Only candidates and improve may draw random numbers, as aco_ray.uniform(state)."
    unknown = r"Unknown attribute '(?P<name>\w+)' of type (?P<of>data|state)\b"
    unsettable = r"setattr: \((?P<of>data|state)\)\.(?P<name>\w+) ="
    if found := re.search(unknown, message) or re.search(unsettable, message):
        of, name = found["of"], found["name"]
        if of == "data" and name in params:
            return (
                f"data.{name} is a parameter, which only impact, candidates and improve can read. "
                "If it changes what is feasible or what a solution is worth, put it in data."
            )
        names = [*data.fields, *dict(data.texts)] if of == "data" else state.bare.fields
        return f"{of} has no {name}. {suggest(name, names)}"
    if found := re.search(r"etitem\((data|state), Literal\[str\]\((\w+)", message):
        return f"Write {found[1]}.{found[2]}, not {found[1]}[{found[2]!r}]."
    gist = re.split(r"There are \d+ candidate|\nFile \"|\nDuring: ", message)[0]
    return (
        f"{' '.join(gist.split())[:400].rstrip('.')}. Keep to numbers, numpy arrays and the parts "
        "of Python that numba supports."
    )


def refuse_lost_fractions(dispatcher: Any) -> None:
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


def _plain(message: str) -> str:
    return re.sub(r"\x1b\[[\d;]*m|Failed in nopython mode pipeline.*", "", message)
