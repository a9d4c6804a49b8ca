"""From a candidate's values to runs, by the same configs as a sweep and so with the same ids."""

from collections.abc import Mapping, Sequence
from typing import Any

from aco_ray.plans.axes import Axis
from aco_ray.plans.composition import Grid
from aco_ray.plans.plan import configuration_of
from aco_ray.problems.base import Problem
from aco_ray.settings import PARAMS, Settings
from aco_ray.solvers.built_in import RULES
from aco_ray.solvers.configuration import Configuration
from aco_ray.tuning.space import Values


class Candidate:
    """Values with the fixed settings, checked. Raises `InputError` if they are not allowed."""

    def __init__(self, grid: Grid, axes: Sequence[Axis], problems: Sequence[Problem]) -> None:
        self.config = next(grid.configs(axes))
        self._general = configuration_of(self.config, grid.presets)
        self.solver = self._general.solver
        self._params = Settings(self.config).params
        self.identity = tuple(map(self.on, problems))  # equal if two candidates do the same runs

    def on(self, problem: Problem) -> Configuration:
        return self._general.on(problem, self._params)

    @property
    def settings(self) -> Values:
        """All that its runs read, by key."""
        return {key: value for each in self.identity for key, value in each.settings.items()}

    def keywords(self) -> dict[str, Any]:
        """As `solve` takes them. A problem's parameters that were not set keep their defaults."""
        settings: Mapping[str, Any] = self.settings
        params = {
            name: settings[PARAMS + name] for name in self._params if PARAMS + name in settings
        }
        named = {"solver": self.config["solver"], **self._general.settings}
        return named | {"params": params} if params else named


def is_setting(key: str) -> bool:
    """Other keys, such as `solver` and config groups, act through the settings."""
    return key in RULES or key.startswith(PARAMS)
