"""Where configs are found, and what it means when they cannot be read."""

import re
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.object_type import ObjectType
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from aco_ray.errors import InputError
from aco_ray.paths import Folder, expanded, packaged
from aco_ray.plans.repository import Presets, Repository

CONFIG_ERRORS = (HydraException, OmegaConfBaseException, YAMLError)


class Loader(ConfigLoaderImpl):
    """Looks in `--config-path`, then among the packaged configs, then in `--config-dir`."""

    def __init__(self, config_dir: Folder | None = None, config_path: Folder | None = None) -> None:
        search_path = create_config_search_path(f"file://{packaged('conf')}")
        for flag, folder, before in (("path", config_path, "main"), ("dir", config_dir, "schema")):
            if folder is None:
                continue
            if not expanded(folder).is_dir():
                raise InputError(
                    f"There is no config folder {folder}. Give the one above experiment/."
                )
            location = f"file://{expanded(folder).resolve()}"
            search_path.prepend(f"--config-{flag}", location, SearchPathQuery(provider=before))
        super().__init__(search_path)
        self.presets = Presets()
        self.repository = Repository(search_path, self.presets)

    def load_configuration(
        self, config_name: str | None, overrides: list[str], *others: Any, **options: Any
    ) -> DictConfig:
        """A parameter needs no +: its problem may be the one to declare it, and no config does."""
        overrides = [re.sub(r"^\+?(?=params\.)", "++", override) for override in overrides]
        return super().load_configuration(config_name, overrides, *others, **options)

    def get_group_options(
        self,
        group_name: str,
        results_filter: ObjectType | None = ObjectType.CONFIG,
        config_name: str | None = None,
        overrides: list[str] | None = None,
    ) -> list[str]:
        """Hydra's own copies every config for each call, which would double the time of --help."""
        if config_name is None and not overrides:
            return self.repository.get_group_options(group_name, results_filter)
        return super().get_group_options(group_name, results_filter, config_name, overrides)


def config_mistake(error: Exception) -> InputError:
    """One of `CONFIG_ERRORS` as the user's mistake that it is."""
    if isinstance(error.__cause__, InputError):
        return error.__cause__
    causes = [error, error.__cause__] if isinstance(error.__cause__, CONFIG_ERRORS) else [error]
    text = " ".join(str(cause) for cause in causes).partition("Config search path")[0]
    return InputError(f"The config cannot be composed: {text.strip()}")
