"""What Hydra's jobs do: make a plan, launch it, and print what came of it."""

import logging
from collections.abc import Sequence
from contextvars import ContextVar

from hydra.core.hydra_config import HydraConfig

from aco_ray.cli.summary import SUMMARY_COLUMNS, print_run, print_summary
from aco_ray.errors import InputError, SweepStopped
from aco_ray.plans.axes import parse_axis
from aco_ray.plans.composition import Composer
from aco_ray.plans.config_loader import CONFIG_ERRORS
from aco_ray.plans.plan import Plan, make_plan
from aco_ray.results.reader import as_frame
from aco_ray.sweeps.launch import launch, stored_runs

RUNS_FAILED = 1

log = logging.getLogger(__name__)


class Invocation:
    """One command, and how its jobs have gone."""

    def __init__(self, command: str, composer: Composer) -> None:
        self._command = command  # as it was typed
        self._composer = composer
        self._mistake: Exception | None = None
        self._failed = self._stopped = False

    def task(self, _: object) -> None:
        """Hydra's task function, for a single run and for launchers other than ours."""
        try:
            if self._mistake is None and not self._stopped:
                self.run_jobs([HydraConfig.get().overrides.task], multirun=False)
        except (InputError, BrokenPipeError, *CONFIG_ERRORS) as error:
            self._mistake = error  # if it passed through Hydra, Hydra would print its own message

    def run_jobs(self, jobs: Sequence[Sequence[str]], multirun: bool) -> None:
        """Do all runs of these jobs, each a list of overrides, as one sweep."""
        composer, texts = self._composer, {text for job in jobs for text in job}
        axes = {text: parse_axis(text, composer.loader) for text in texts}
        plan = make_plan([grid for job in jobs for grid in composer.grids([axes[t] for t in job])])
        options = plan.options
        on_ray = multirun or options.address is not None or options.workers is not None
        try:
            launch(plan, self._command, on_ray)
        except SweepStopped as reason:
            advice = f"Finished runs are stored in {options.out}. To resume, repeat the command."
            log.error("%s %s", reason, advice)
            self._failed = self._stopped = True
            return
        if not options.dry_run and _show_results(plan, as_table=multirun or len(plan) > 1):
            self._failed, self._stopped = True, options.fail_fast

    def exit_status(self) -> int:
        if self._mistake is not None:
            raise self._mistake
        return RUNS_FAILED if self._failed else 0


# Hydra makes the launcher, and would pass nothing of ours on to it.
invocation: ContextVar[Invocation] = ContextVar("invocation")


def _show_results(plan: Plan, as_table: bool) -> int:
    """Print the plan's stored runs, and return how many of them failed."""
    out = plan.options.out
    runs = stored_runs(plan, [*SUMMARY_COLUMNS, *plan.varied_settings()] if as_table else None)
    if as_table:
        print_summary(as_frame(runs), out)
    else:
        print_run(runs.to_pylist()[0], out, str(plan.config["instance"]))
    if failed := runs["status"].to_pylist().count("failed"):
        log.error(
            f"{failed:,} of {len(plan):,} runs failed. The error column in {out} says why, and "
            "repeating the command retries them."
        )
    return failed
