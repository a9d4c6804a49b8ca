"""`aco_ray.tune`."""

from typing import Any

from aco_ray.paths import Folder
from aco_ray.plans.config_loader import CONFIG_ERRORS, Loader, config_mistake
from aco_ray.plans.intervals import IntervalComposer
from aco_ray.sweeps.provenance import written_call
from aco_ray.tuning.launch import Tuning, launch
from aco_ray.tuning.setup import Setup


def tune(
    instance: Any = None,
    *,
    budget: int | None = None,
    test: Any = None,
    aim: str = "objective",
    config_dir: Folder | None = None,
    **keys: Any,
) -> Tuning:
    """Race settings in at most `budget` runs on Ray, and confirm the winner on fresh ones.

    The keywords are those of `sweep`. A list is searched, and so is an interval, which is text as
    on the command line: `gamma="interval(0,64)"`. A single value is fixed. `test` gives the
    confirmation instances of its own.

    The result has `best`, which are keywords for `solve`, `confirmation` and `runs`. Raises
    `InputError` for a mistake, and `RuntimeError` if the tuning stops early.
    """
    optional = {"instance": instance, "test": test, "budget": budget}
    keys = (
        {key: value for key, value in optional.items() if value is not None} | {"aim": aim} | keys
    )
    try:
        composer = IntervalComposer(Loader(config_dir))
        return launch(Setup(composer, composer.python_axes(keys)), written_call("tune", keys))
    except CONFIG_ERRORS as error:
        raise config_mistake(error) from None
