"""A problem of the user's own: components, and functions that say how they combine."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from aco_ray.colony.steps import Habits
from aco_ray.errors import InputError, InvalidSolution
from aco_ray.problems.base import Evaluation, Problem, Table, checked_names
from aco_ray.problems.custom.ants import CustomAnts
from aco_ray.problems.custom.checker import Checker
from aco_ray.problems.custom.functions import Functions, compile_functions
from aco_ray.problems.custom.hooks import Hooks
from aco_ray.problems.custom.namespace import Data, State
from aco_ray.problems.custom.variables import (
    checked_heuristic,
    checked_params,
    checked_variables,
    describe_array,
)
from aco_ray.settings import SWITCH, Rule, Settings, check_declared, unwrapped

SIZE = Rule(int, "a whole number from 1 to 100,000,000", lambda value: 1 <= value <= 10**8)
BEST_KNOWN = Rule(float, "a finite number", nullable=True)
NAME = Rule(str, "some text", bool, nullable=True)

Hook = Callable[..., Any] | Mapping[str, Callable[..., Any] | None] | None

_tried: set[tuple[Any, ...]] = set()  # the instances and kernels that are warm in this process


class CustomProblem(Problem):
    """An ant starts from `state` and adds feasible components, numbered from 0, until none is left.

        feasible(data, state, component) -> bool     may it be added now?
        apply(data, state, component) -> None        add it, by changing `state`
        objective(data, state) -> float              the value of the finished solution

    Three optional hooks steer the search. Each may be a dict of alternatives, by name.

        impact(data, state, component) -> float      its Dynamic Impact, from 0 up
        candidates(data, state, out) -> int          list the feasible components worth weighing
        improve(data, state, steps, length) -> int   rewrite a finished ant's steps

    `data` and `state` are dicts of numbers and arrays, which the functions get as attributes. The
    hooks find `params` in `data` too. numba compiles the functions. A solution is the list of
    components in the order of their choice.
    """

    kind = "custom"

    def __init__(
        self,
        *,
        components: int,
        data: Mapping[str, ArrayLike],
        state: Mapping[str, ArrayLike],
        feasible: Callable[[Any, Any, int], bool],
        apply: Callable[[Any, Any, int], None],
        objective: Callable[[Any, Any], float],
        maximise: bool,
        impact: Hook = None,
        candidates: Hook = None,
        improve: Hook = None,
        params: Mapping[str, bool | int | float | str] | None = None,
        heuristic: ArrayLike | None = None,
        max_steps: int | None = None,
        name: str | None = None,
        best_known: float | None = None,
        component_names: Sequence[str] | None = None,
    ) -> None:
        self.components = SIZE.check("components", components)
        self.max_steps = SIZE.check("max_steps", components if max_steps is None else max_steps)
        self.maximise = SWITCH.check("maximise", maximise)
        self.name = NAME.check("name", name) or self.kind
        self.best_known = BEST_KNOWN.check("best_known", best_known)
        self._heuristic = (
            None if heuristic is None else checked_heuristic(heuristic, self.components)
        )
        self.component_names = checked_names("component_names", component_names, self.components)
        self._data = checked_variables("data", data)
        self._state = checked_variables("state", state)
        if not any(array.size for array in self._state.values()):
            raise InputError("state is empty: give the numbers and arrays that apply changes.")
        functions = (feasible, impact, apply, objective, candidates, improve)
        self._hooks = Hooks(dict(zip(Functions._fields, functions, strict=True)))
        self._own_params = checked_params({} if params is None else params, self._data)
        for role in self._own_params.keys() & self._hooks.params.keys():
            raise InputError(
                f"params has the key {role!r}, but params.{role} chooses among the alternatives "
                f"of {role}. Rename it."
            )
        self.params = self._own_params | self._hooks.params
        parts = {"gamma": ("impact", impact), "beta": ("heuristic", heuristic)}
        self.lacks = {setting: name for setting, (name, part) in parts.items() if part is None}
        for role, parameter in self._hooks.params.items():
            for alternative in parameter.choices:
                self.start({role: alternative})  # so that a mistake in any of them shows now
        self._try_out({})

    def __repr__(self) -> str:
        return f"<CustomProblem {self.name}: {self.components} components>"

    @cached_property
    def data(self) -> SimpleNamespace:
        """As `feasible` reads it, for a user's solver: numbers, and arrays that are read-only."""
        views = Data(self._data, {}).variables
        return SimpleNamespace(**{name: unwrapped(view) for name, view in views.items()})

    @property
    def heuristic(self) -> np.ndarray:
        return np.ones(self.components) if self._heuristic is None else self._heuristic

    def content(self) -> dict[str, Any]:
        """Only an outline, because results never hold code."""
        return {"components": self.components, "maximise": self.maximise}

    def evaluate(self, solution: Sequence[int]) -> Evaluation:
        objective = self._checker.objective(solution)
        if not math.isfinite(objective):
            raise InvalidSolution(f"The objective is {objective}.")
        return Evaluation(objective, {})

    def reaches(self, objective: float, value: float) -> bool:
        """As `differ_by_rounding`, but exact at 0: stored runs depend on where they stopped."""
        are_whole = float(objective).is_integer() and float(value).is_integer()
        is_close = not are_whole and math.isclose(objective, value, rel_tol=1e-12)
        return is_close or super().reaches(objective, value)

    def impacts(
        self, steps: Sequence[int] = (), *, params: Mapping[str, Any] | None = None
    ) -> dict[int, float]:
        """The components that are feasible after these steps, each with its impact, or 1."""
        if not params:
            return self._checker.impacts(steps)
        check_declared(params, self.params)
        values = {name: self.params[name].rule.check(name, params[name]) for name in params}
        return Checker(*self.start(values), self.components).impacts(steps)

    def tables(self, solution: Sequence[int]) -> dict[str, Table]:
        steps: Table = {"step": list(range(len(solution))), "component": list(solution)}
        if self.component_names:
            steps["name"] = [self.component_names[component] for component in solution]
        return {"steps": steps}

    def start(self, params: Mapping[str, Any] | None = None) -> tuple[Functions, Data, State]:
        """The compiled functions for these parameters, their `data`, and a fresh `state`."""
        values = {name: (params or {}).get(name, own.default) for name, own in self.params.items()}
        data = Data(self._data, {name: values[name] for name in self._own_params})
        state, labels = State(self._state), self._hooks.labels(values)
        return compile_functions(self._hooks.snapshot, labels, data, state), data, state

    def warm_up(self, settings: Settings) -> None:
        """A worker unpickles the functions here, compiles the kernels and calls each once."""
        functions, data, _ = self.start(settings.params)
        if (kernel := (self.digest, functions, numba.typeof(data))) not in _tried:
            self._try_out(settings.params)
            _tried.add(kernel)
        _ = self._checker

    def _identity(self) -> bytes:
        arrays = [
            {name: describe_array(array) for name, array in variables.items()}
            for variables in (self._data, self._state, {"heuristic": self.heuristic})
        ]
        return json.dumps([self.kind, self.content(), self._hooks.identity, arrays]).encode()

    def __getstate__(self) -> dict[str, Any]:
        """All but what belongs to this process."""
        return {key: value for key, value in vars(self).items() if key not in ("_checker", "data")}

    @cached_property
    def _checker(self) -> Checker:
        return Checker(*self.start(), self.components)

    def _try_out(self, params: Mapping[str, Any]) -> None:
        """Build an ant twice and replay it, so that most mistakes show before a run starts."""
        habits = Habits(gamma=np.float32(1), q0=0.0, epsilon=0.0, sequential_ants=1)
        crew = CustomAnts(self, habits, params).crew()
        trail = np.zeros(self.components, np.float32)
        first, again = (
            crew.build(trail, 0, 0, range(1), is_strict)[0] for is_strict in (True, False)
        )
        try:
            replayed = self.evaluate(first.components.tolist()).objective
        except InvalidSolution:
            replayed = None
        if replayed != first.objective or not np.array_equal(first.components, again.components):
            raise InputError(
                "The same ant came out differently when it was built again. The functions must "
                "depend on their arguments alone (no random numbers but aco_ray.uniform), and only "
                "apply may change what feasible, apply and objective read from the state."
            )
