"""The judge of a custom problem's solutions: the user's functions alone, and none of the ants."""

from collections.abc import Sequence
from typing import Any

from aco_ray.errors import InvalidSolution
from aco_ray.problems.custom.functions import Definition, raised


class Replay:
    """The state after some steps. Making one from an infeasible step raises."""

    def __init__(self, problem: Definition, steps: Sequence[int]) -> None:
        self._components = range(problem.components)
        self._functions, self._data, self._state = problem.start()
        self._steps: list[int] = []
        for step, component in enumerate(steps):
            if component not in self._components:
                raise InvalidSolution(f"There is no component {component}.")
            if not self._call("feasible", int(component)):
                raise InvalidSolution(f"Component {component} is not feasible at step {step}.")
            self._call("apply", int(component))
            self._steps.append(int(component))

    def impacts(self) -> dict[int, float]:
        return {component: float(self._call("impact", component)) for component in self._feasible()}

    def final_objective(self) -> float:
        if left := self._feasible():
            raise InvalidSolution(f"The solution is unfinished: component {left[0]} is feasible.")
        return float(self._call("objective"))

    def _feasible(self) -> list[int]:
        return [component for component in self._components if self._call("feasible", component)]

    def _call(self, role: str, component: int | None = None) -> Any:
        arguments = () if component is None else (component,)
        try:
            return getattr(self._functions, role)(self._data, self._state, *arguments)
        except Exception as error:
            raise self._functions.blame(role, component, self._steps, raised(error)) from error
