"""Which figures a section gets, with their titles and notes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from aco_ray.analysis import grid
from aco_ray.analysis.figures.instances import plot_effort, plot_gaps, plot_success
from aco_ray.analysis.figures.progress import plot_convergence, plot_time_to_target
from aco_ray.analysis.figures.settings import plot_best, plot_curve, plot_map
from aco_ray.analysis.published import published_gaps
from aco_ray.analysis.ranking import MOST_LINES, contenders, counterpart
from aco_ray.analysis.report.contents import Chart, numbered
from aco_ray.analysis.study import Study
from aco_ray.analysis.wording import count, symbol
from aco_ray.text import listing

MOST_PANELS = 4


def section_charts(study: Study, traces: pd.DataFrame) -> list[Chart]:
    few = study.only(configurations=contenders(study))
    chosen = ""
    if len(few.labels) < len(study.labels):
        chosen = f" {len(few.labels)} of the {len(study.labels):,} configurations are drawn."
    charts = [*_instances(few), *_spread(few), *_progress(few, traces)]
    if len(study.instances) == 1:  # its own story comes before that of other algorithms
        charts.sort(key=lambda chart: chart.name == "published-gaps")
    return [*_settings(study), *(replace(chart, note=chart.note + chosen) for chart in charts)]


def _settings(study: Study) -> Iterator[Chart]:
    uses = Counter[str]()
    for family in grid.families(study):
        swept = grid.swept_settings(family)
        is_map = grid.has_map(family)
        for chart in _maps(_views(family), *swept[:2]) if is_map else _curve(study, family):
            uses[chart.name] += 1
            yield replace(chart, name=numbered(chart.name, uses[chart.name]))


def _views(study: Study) -> dict[str, Study]:
    if 1 < len(study.instances) <= MOST_PANELS:
        return {name: study.only([name]) for name in study.instances}
    return {"": study} if study.common_instances else {}


def _curve(study: Study, family: Study) -> Iterator[Chart]:
    setting, settings = grid.swept_settings(family)[0], study.configurations
    if family.configurations[setting].nunique(dropna=False) < 3:  # two points make no curve
        return
    alone = settings.index[~settings["solver"].duplicated(keep=False)]
    for drawn in (study.only(configurations=[*family.labels, *alone]), family):
        if len(grid.slices(drawn, setting)) <= MOST_LINES and (views := _views(drawn)):
            panels = [(n, partial(plot_curve, view, setting=setting)) for n, view in views.items()]
            note = "Values are evenly spaced. Bars, where drawn, are 95% intervals of the mean."
            yield Chart("curve", f"The effect of {symbol(setting)}", note, panels, height=3)
            return


def _maps(views: dict[str, Study], columns: str, rows: str) -> Iterator[Chart]:
    grids = [
        (instance, name, view, labels)
        for instance, view in views.items()
        for name, labels in grid.slices(view, rows, columns).items()
        if len(labels) > 1
    ]
    for instance, name, view, labels in grids[:MOST_PANELS]:
        part = view.only(configurations=labels)
        if not part.common_instances:
            continue
        note = "Brighter is better. A solid frame marks the best cell."
        if other := counterpart(part):
            side = "γ=0" if part.configurations["gamma"][other] == 0 else "γ above 0"
            note += f" A dashed one marks the best with {side}."
        if len(grids) > MOST_PANELS:
            note += f" {MOST_PANELS} of {len(grids):,} maps are drawn; the table has them all."
        where = ", ".join(filter(None, (instance, name)))
        yield Chart(
            "map",
            f"{symbol(columns)} × {symbol(rows)}" + (f": {where}" if where else ""),
            note,
            [("", partial(plot_map, part, rows=rows, columns=columns))],
            height=min(7.5, max(2.8, 1 + 0.27 * part.configurations[rows].nunique())),
        )


def _instances(study: Study) -> Iterator[Chart]:
    cells = study.cells
    if len(study.instances) > 1 and cells["mean_gap_percent"].any():
        note = "The mean shortfall from the best-known value. Lower is better."
        yield Chart("gaps", "Gaps by instance", note, [("", partial(plot_gaps, study))])
    if not published_gaps(study).empty:
        note = "All from the paper's best-known values. Ours are in colour; budgets differ."
        panels = [("", partial(plot_gaps, study, published=True))]
        yield Chart("published-gaps", "Gaps beside published algorithms", note, panels, 3.8)
    if len(study.instances) > 1 and cells["successes"].any():
        if cells["success_rate"].min() < 1:
            note = "The share of runs that reached the best-known value."
            yield Chart(
                "success", "Success by instance", note, [("", partial(plot_success, study))]
            )
        if cells["success_rate"].mean() >= 0.5:
            note = "Successful runs only. Lower is better."
            yield Chart("effort", "Effort by instance", note, [("", partial(plot_effort, study))])


def _spread(study: Study) -> Iterator[Chart]:
    if len(study.labels) > 1 and study.cells["std"].any():
        views, which = _hardest(study)
        panels = [(name, partial(plot_best, view)) for name, view in views.items()]
        note = f"The mean and one standard deviation, with single runs as dots below.{which}"
        height = 1.1 + 0.5 * len(study.labels)
        paired = len(study.labels) == 2 and study.common_instances and counterpart(study)
        title = "Dynamic Impact against the baseline" if paired else "Configurations side by side"
        yield Chart("best", title, note, panels, height)


def _progress(study: Study, traces: pd.DataFrame) -> Iterator[Chart]:
    views, which = _hardest(study)
    panels = []
    for name, view in views.items():
        own = traces[traces["run_id"].isin(view.runs["run_id"])]
        if not own.empty:
            panels.append((name, partial(plot_convergence, view, own, clock=study.clock)))
    if panels:
        note = f"The best {study.objective} so far"
        note += ": the median, in a band between the quartiles." if len(study.runs) > 1 else "."
        yield Chart("convergence", "Convergence", note + which, panels, 2.8 if panels[1:] else 3.4)
    common = study.only(study.common_instances)
    if study.common_instances and len(study.runs) > 1 and common.cells["successes"].any():
        judged = common.cells["success_rate"].dropna().index.unique("instance")
        note = (
            f"Over {count(len(judged), 'instance')}. Runs that never reach the best-known value "
            "count too, so a curve may end below 100%."
        )
        clocks = dict.fromkeys([study.clock, "seconds"])
        panels = [("", partial(plot_time_to_target, study, clock=clock)) for clock in clocks]
        yield Chart("time-to-target", "Time to target", note, panels)


def _hardest(study: Study) -> tuple[dict[str, Study], str]:
    """The instances that get a panel each, and a sentence on the choice if they are not all."""
    names = study.common_instances or study.instances
    which = ""
    if len(names) > MOST_PANELS:
        measures = study.cells[["mean_gap_percent", f"expected_{study.clock}"]]
        means = measures.groupby("instance", observed=True).mean().loc[names]
        names = list(means.sort_values(list(means.columns), ascending=False).index[:MOST_PANELS])
        judged = "hardest" if means.notna().any(axis=None) else "first"
        which = f" These are the {len(names)} {judged} of {len(study.instances):,} instances."
    elif len(names) < len(study.instances):
        which = f" Drawn are those that every configuration has run on: {listing(names)}."
    return {name: study.only([name]) for name in names}, which
