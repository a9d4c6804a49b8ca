"""What Hydra's jobs do: make a plan, launch it, and print what came of it."""

from collections.abc import Sequence
from contextvars import ContextVar

from hydra.conf import HydraConf
from hydra.core.config_loader import ConfigLoader

from aco_ray.cli.summary import SUMMARY_COLUMNS, print_run, print_summary
from aco_ray.results.reader import as_frame
from aco_ray.sweeps.axes import parse_axis
from aco_ray.sweeps.composition import Composer
from aco_ray.sweeps.failures import SweepStopped
from aco_ray.sweeps.launch import launch, stored_runs
from aco_ray.sweeps.plan import make_plan

# The command as it was typed. Hydra makes the launcher, and would not pass it on.
typed_command: ContextVar[str] = ContextVar("typed_command", default="aco-ray")


class RunsFailed(Exception):
    """Not every run finished. What went wrong has been shown and stored."""


def run_jobs(
    loader: ConfigLoader, hydra: HydraConf, jobs: Sequence[Sequence[str]], multirun: bool
) -> None:
    """Do all runs of these jobs, each a list of overrides, as one sweep."""
    composer = Composer(loader, str(hydra.job.config_name), hydra.overrides.hydra)
    axes = {text: parse_axis(text, loader) for text in {text for job in jobs for text in job}}
    plan = make_plan([grid for job in jobs for grid in composer.grids([axes[t] for t in job])])
    options = plan.options
    on_ray = multirun or options.address is not None or options.workers is not None
    try:
        launch(plan, typed_command.get(), on_ray)
    except SweepStopped as reason:
        raise RunsFailed(
            f"{reason} Finished runs are stored in {options.out}. To resume, repeat the command."
        ) from None
    if options.dry_run:
        return

    if len(plan) == 1 and not multirun:
        runs = stored_runs(plan)
        print_run(runs.to_pylist()[0], options.out)
    else:
        runs = stored_runs(plan, SUMMARY_COLUMNS)
        print_summary(as_frame(runs), options.out)
    if failed := runs["status"].to_pylist().count("failed"):
        raise RunsFailed(
            f"{failed:,} of {len(plan):,} runs failed. The error column in {options.out} says why, "
            "and repeating the command retries them."
        )
