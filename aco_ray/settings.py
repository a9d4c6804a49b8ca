"""A solver and its settings: checked, frozen and plain, so that they can travel to an actor."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Real
from sys import float_info
from typing import Any, NamedTuple

from aco_ray.errors import InputError, suggest
from aco_ray.paths import packaged
from aco_ray.solvers import SOLVERS


class Rule(NamedTuple):
    """What a value must be."""

    kind: type
    wanted: str
    allows: Callable[[Any], bool] = lambda value: True
    nullable: bool = False

    def check(self, name: str, value: Any) -> Any:
        """The value as its plain type, so that `gamma=8` and `gamma=8.0` name one run."""
        if value is None and self.nullable:
            return None
        plain = _as_kind(value, self.kind)
        if plain is None or not self.allows(plain):
            wanted = self.wanted + (", or null" if self.nullable else "")
            raise InputError(f"{name}={value!r} is not allowed: give {wanted}.")
        return plain


def _as_kind(value: Any, kind: type) -> Any:
    value = value.item() if getattr(value, "shape", None) == () else value  # numpy's scalars
    if kind in (str, bool):
        return value if isinstance(value, kind) else None
    is_number: bool = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= float_info.max):
        return None
    if kind is int:
        return math.floor(value) if value == math.floor(value) else None
    return float(value) + 0.0  # adding 0 turns -0.0 into 0.0


DEPOSITS = ("iteration_best", "best_so_far")
EXPONENT = Rule(float, "a number from 0 up", lambda value: value >= 0)
FRACTION = Rule(float, "a number from 0 to 1", lambda value: 0 <= value <= 1)
POSITIVE = Rule(float, "a number above 0", lambda value: value > 0)
COUNT = Rule(int, "a whole number from 1 up", lambda value: 1 <= value < 2**62)
STEPS = Rule(int, "a whole number from 0 up", lambda value: 0 <= value < 2**62)
CORE = Rule(int, "a whole number from 1 to 4,096", lambda value: 1 <= value <= 4096)
ANTS = Rule(int, "a whole number from 1 to 1,000,000", lambda value: 1 <= value <= 10**6)
SEED = Rule(int, "a whole number from 0 to 2^63 - 1", lambda value: 0 <= value < 2**63)
DEPOSIT = Rule(str, " or ".join(DEPOSITS), lambda value: value in DEPOSITS)
SWITCH = Rule(bool, "true or false")


def _setting(rule: Rule, nullable: bool = False) -> Any:
    return field(metadata={"rule": rule._replace(nullable=nullable)})


@dataclass(frozen=True)
class Settings:
    """Everything but the instance and the seed that decides a run. The defaults are in `conf/`."""

    solver: str
    alpha: float = _setting(EXPONENT)
    beta: float = _setting(EXPONENT)
    gamma: float = _setting(EXPONENT)
    q0: float = _setting(FRACTION)
    epsilon: float = _setting(FRACTION)
    rho: float = _setting(FRACTION)
    tau_min: float = _setting(POSITIVE)
    tau_max: float = _setting(POSITIVE)
    deposit: str = _setting(DEPOSIT)
    restart_after: int | None = _setting(COUNT, nullable=True)
    parallel_ants: int = _setting(ANTS)
    sequential_ants: int = _setting(ANTS)
    local_steps: int = _setting(STEPS)
    core_size: int | None = _setting(CORE, nullable=True)
    iterations: int | None = _setting(COUNT, nullable=True)
    time_limit: float | None = _setting(POSITIVE, nullable=True)
    stop_at_best: bool = _setting(SWITCH)

    def __post_init__(self) -> None:
        _check_solver(self.solver)
        for name, rule in RULES.items():
            object.__setattr__(self, name, rule.check(name, getattr(self, name)))
        if self.tau_min > self.tau_max:
            raise InputError(
                f"tau_min={self.tau_min} is above tau_max={self.tau_max}: lower the one or raise "
                "the other."
            )
        used = self.columns()
        if used["iterations"] is None and used["time_limit"] is None:
            raise InputError(
                f"With solver={self.solver} and time_limit=null, nothing limits the run: give "
                + ("time_limit." if "iterations" not in self.used else "iterations or time_limit.")
            )

    @classmethod
    def of(cls, solver: str = "aco", **changes: Any) -> "Settings":
        """The solver's defaults, with some changed."""
        _check_solver(solver)
        for name in changes.keys() - RULES.keys():
            raise InputError(f"There is no setting {name!r}. {suggest(name, RULES)}")
        return cls(**{**_defaults(solver), **changes})

    @property
    def used(self) -> tuple[str, ...]:
        """The names of the settings that this solver reads."""
        return SOLVERS[self.solver].settings

    def columns(self) -> dict[str, Any]:
        """The settings as a result row has them: None where the solver has no such setting."""
        used = self.used
        values = {name: getattr(self, name) if name in used else None for name in RULES}
        return {"solver": self.solver, **values}


RULES: Mapping[str, Rule] = {f.name: f.metadata["rule"] for f in fields(Settings) if f.metadata}


def _check_solver(solver: object) -> None:
    if not isinstance(solver, str) or solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}. {suggest(solver, SOLVERS)}")


@cache
def _defaults(solver: str) -> Mapping[str, Any]:
    import yaml

    files = (packaged("conf") / name for name in ("settings.yaml", f"solver/{solver}.yaml"))
    common, own = (yaml.safe_load(file.read_bytes()) for file in files)
    return common | own
