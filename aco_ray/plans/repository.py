"""Hydra's store of configs, in which a user's solver is an option of the group `solver`."""

import os
from pathlib import Path
from typing import Any, Self

from hydra._internal.config_repository import ConfigRepository
from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

from aco_ray.solvers.naming import Preset, beside, find_solver, names_a_file

_GROUP = "solver/"


class Presets:
    """The solvers of one command. Each file is read once, so all its runs have one version."""

    def __init__(self) -> None:
        self._by_name: dict[Any, Preset] = {}
        self._functions: dict[int, str] = {}  # their names, by id

    def __deepcopy__(self, _: object) -> Self:
        return self  # Hydra copies its repository for every composition

    def __getitem__(self, name: Any) -> Preset:
        if not isinstance(name, str):
            return find_solver(name)
        if name not in self._by_name:
            preset = find_solver(name)
            first = self._by_name.setdefault(
                preset.source, Preset(preset.solver, source=preset.source)
            )
            self._by_name[name] = preset._replace(solver=first.solver)
        return self._by_name[name]

    def name_of(self, value: Any) -> Any:
        """The text that stands for a function or a path in a config."""
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if callable(value) and id(value) not in self._functions:
            solver = find_solver(value).solver
            name = self._functions[id(value)] = f"{solver.name}-{solver.version}.py"
            self._by_name[name] = Preset(solver, source=name)
        return self._functions[id(value)] if callable(value) else value


class Repository(ConfigRepository):
    def __init__(self, search_path: ConfigSearchPath, presets: Presets) -> None:
        super().__init__(search_path)
        self._presets = presets

    def config_exists(self, config_path: str) -> bool:
        return _is_solver_file(config_path) or super().config_exists(config_path)

    def load_config(self, config_path: str) -> ConfigResult | None:
        if _is_solver_file(config_path):
            config = _as_config(self._presets[config_path.removeprefix(_GROUP)])
            return ConfigResult("aco-ray", "", config, {"package": "_global_"}, defaults_list=[])
        result = super().load_config(config_path)
        if result and config_path.startswith(_GROUP) and isinstance(result.config, DictConfig):
            file = Path(result.path.removeprefix("file://"), config_path)
            named = beside(file, OmegaConf.to_container(result.config).get("solver"))  # type: ignore[union-attr]
            if names_a_file(named):  # its defaults go beneath the config's values
                beneath = _as_config(self._presets[named])
                result.config = OmegaConf.merge(beneath, result.config, {"solver": beneath.solver})
        return result


def _is_solver_file(config_path: str) -> bool:
    return config_path.startswith(_GROUP) and names_a_file(config_path)


def _as_config(preset: Preset) -> DictConfig:
    solver = preset.solver
    values = {name: solver.defaults[name] for name in solver.rules} | dict(preset.settings)
    params = {name: each.default for name, each in solver.params.items()}
    # A default is plain text, whatever Hydra would make of it.
    params = {name: value for name, value in params.items() if "${" not in str(value)}
    return OmegaConf.create(
        {**values, "solver": preset.source, "params": params | dict(preset.params)}
    )
