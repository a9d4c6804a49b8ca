"""`aco_ray.sweep`."""

import warnings
from typing import TYPE_CHECKING, Any

from aco_ray.paths import Folder
from aco_ray.plans.axes import python_axes
from aco_ray.plans.composition import Composer
from aco_ray.plans.config_loader import CONFIG_ERRORS, Loader, config_mistake
from aco_ray.plans.plan import make_plan
from aco_ray.results.reader import as_frame, in_run_order
from aco_ray.sweeps.launch import launch, stored_runs
from aco_ray.sweeps.provenance import written_call

if TYPE_CHECKING:
    import pandas as pd


def sweep(instance: Any = None, *, config_dir: Folder | None = None, **keys: Any) -> "pd.DataFrame":
    """Run a grid on Ray, skipping what `out` already holds, and return the grid's runs.

    The keywords are the command line's keys, with `ray={"workers": 4}` for `ray.workers=4`. A list,
    range or array is an axis, and the first axis changes slowest. `instance` takes names, paths and
    problems, `solver` functions too, and `params` a dict of axes. If this process is already
    connected to Ray, that Ray is used.

    Failed runs are rows with status "failed", and cause a warning. Raises `InputError` for a
    mistake, and `RuntimeError` if the sweep stops early.
    """
    keys = keys if instance is None else {"instance": instance, **keys}
    try:
        composer = Composer(Loader(config_dir))
        plan = make_plan(composer.grids(python_axes(keys)))
    except CONFIG_ERRORS as error:
        raise config_mistake(error) from None
    launch(plan, written_call("sweep", keys), on_ray=True)

    runs = as_frame(in_run_order(stored_runs(plan)))
    if failed := (runs["status"] == "failed").sum():
        warnings.warn(f"{failed} of {len(plan)} runs failed: see the error column.", stacklevel=2)
    return runs
