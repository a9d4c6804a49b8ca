"""A problem of the user's own: components, and four functions that say how they combine."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aco_ray.colony.steps import Habits
from aco_ray.errors import InputError, InvalidSolution
from aco_ray.problems.base import Evaluation, Problem, Table, checked_names
from aco_ray.problems.custom.ants import CustomAnts
from aco_ray.problems.custom.checker import Replay
from aco_ray.problems.custom.functions import Functions, compile_functions
from aco_ray.problems.custom.namespace import Data, State
from aco_ray.problems.custom.snapshot import take_snapshot
from aco_ray.problems.custom.variables import (
    checked_variables,
    describe_array,
    numeric_array,
)
from aco_ray.settings import SWITCH, Rule, Settings

SIZE = Rule(int, "a whole number from 1 to 100,000,000", lambda value: 1 <= value <= 10**8)
BEST_KNOWN = Rule(float, "a finite number", nullable=True)
NAME = Rule(str, "some text", bool)


class CustomProblem(Problem):
    """An ant starts from `state` and adds feasible components, numbered from 0, until none is left.

        feasible(data, state, component) -> bool     may it be added now?
        impact(data, state, component) -> float      its Dynamic Impact, from 0 up
        apply(data, state, component) -> None        add it, by changing `state`
        objective(data, state) -> float              the value of the finished solution

    `data` and `state` are dicts of numbers and arrays, which the functions get as attributes. numba
    compiles the functions. A solution is the list of components in the order of their choice.
    """

    kind = "custom"

    def __init__(
        self,
        *,
        components: int,
        data: Mapping[str, ArrayLike],
        state: Mapping[str, ArrayLike],
        feasible: Callable[[Any, Any, int], bool],
        impact: Callable[[Any, Any, int], float],
        apply: Callable[[Any, Any, int], None],
        objective: Callable[[Any, Any], float],
        maximise: bool,
        heuristic: ArrayLike | None = None,
        max_steps: int | None = None,
        name: str = "custom",
        best_known: float | None = None,
        component_names: Sequence[str] | None = None,
    ) -> None:
        self.components = SIZE.check("components", components)
        self.max_steps = SIZE.check("max_steps", components if max_steps is None else max_steps)
        self.maximise = SWITCH.check("maximise", maximise)
        self.name = NAME.check("name", name)
        self.best_known = BEST_KNOWN.check("best_known", best_known)
        self.heuristic = _checked_heuristic(heuristic, self.components)
        self.component_names = checked_names("component_names", component_names, self.components)
        self._data = checked_variables("data", data)
        self._state = checked_variables("state", state)
        if not any(array.size for array in self._state.values()):
            raise InputError("state is empty: give the numbers and arrays that apply changes.")
        self._snapshot = take_snapshot(
            dict(zip(Functions._fields, (feasible, impact, apply, objective), strict=True))
        )
        self._try_out()

    def __repr__(self) -> str:
        return f"<CustomProblem {self.name}: {self.components} components>"

    def content(self) -> dict[str, Any]:
        """Only an outline, because results never hold code."""
        return {"components": self.components, "maximise": self.maximise}

    def evaluate(self, solution: Sequence[int]) -> Evaluation:
        objective = Replay(self, solution).final_objective()
        if not math.isfinite(objective):
            raise InvalidSolution(f"The objective is {objective}.")
        return Evaluation(objective, {})

    def reaches(self, objective: float, value: float) -> bool:
        """A sum of fractions depends on its order in the last digits, so those do not count."""
        are_whole = float(objective).is_integer() and float(value).is_integer()
        is_close = not are_whole and math.isclose(objective, value, rel_tol=1e-12)
        return is_close or super().reaches(objective, value)

    def impacts(self, steps: Sequence[int] = ()) -> dict[int, float]:
        """The components that are feasible after these steps, each with its impact."""
        return Replay(self, steps).impacts()

    def tables(self, solution: Sequence[int]) -> dict[str, Table]:
        steps: Table = {"step": list(range(len(solution))), "component": list(solution)}
        if self.component_names:
            steps["name"] = [self.component_names[component] for component in solution]
        return {"steps": steps}

    def start(self) -> tuple[Functions, Data, State]:
        """The compiled functions, their `data`, and a fresh `state`."""
        data, state = Data(self._data), State(self._state)
        return compile_functions(self._snapshot, data, state), data, state

    def warm_up(self, settings: Settings) -> None:
        self.start()  # a worker unpickles and compiles the functions here

    def _identity(self) -> bytes:
        arrays = [
            {name: describe_array(array) for name, array in variables.items()}
            for variables in (self._data, self._state, {"heuristic": self.heuristic})
        ]
        return json.dumps([self.kind, self.content(), self._snapshot.fingerprint, arrays]).encode()

    def _try_out(self) -> None:
        """Build an ant twice and replay it, so that most mistakes show before any run starts."""
        habits = Habits(gamma=np.float32(1), q0=0.0, epsilon=0.0, sequential_ants=1)
        crew = CustomAnts(self, habits).crew()
        trail = np.zeros(self.components, np.float32)
        first, again = (crew(trail, 0, 0, range(1)) for _ in range(2))
        try:
            replayed = self.evaluate(first.components.tolist()).objective
        except InvalidSolution:
            replayed = None
        if replayed != first.objective or not np.array_equal(first.components, again.components):
            raise InputError(
                "The same ant came out differently when it was built again. The functions must "
                "depend on their arguments alone (no random numbers), and only apply may change "
                "the state."
            )


def _checked_heuristic(heuristic: ArrayLike | None, components: int) -> np.ndarray:
    if heuristic is None:
        return np.ones(components)
    values = numeric_array("heuristic", heuristic).astype(float)
    if values.shape != (components,):
        raise InputError(
            f"heuristic has shape {values.shape}: give {components} numbers, one a component."
        )
    for place in np.flatnonzero(~(np.isfinite(values) & (values > 0)))[:1]:
        raise InputError(f"heuristic[{place}] is {values[place]:g}: give a finite number above 0.")
    return values
