"""Figures of a tuning: the confirmation, the race, and the result against each setting."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from aco_ray.analysis.figures import style
from aco_ray.analysis.tuning.influence import is_numeric
from aco_ray.text import exact

Roles = Mapping[int, str]  # by candidate: "winner", "start" or "finalist"

LOOKS: dict[str, dict[str, Any]] = {
    "other": {"color": style.GREY, "marker": "o", "markersize": 4},
    "finalist": {"color": style.BLUE, "marker": "s", "markersize": 5},
    "start": {"color": style.INK, "marker": "D", "markersize": 6},
    "winner": {"color": style.VERMILION, "marker": "*", "markersize": 12},
}


def plot_confirmation(pairs: pd.DataFrame, low: float, high: float, ax: Axes) -> Axes:
    """`pairs` are as from `gains`."""
    style.canvas(ax)
    places, names = pd.factorize(pairs["instance"])
    within = pairs.groupby("instance")["pair"].rank() / (np.bincount(places)[places] + 1)
    ax.axhspan(low, high, color=style.SKY, alpha=0.3, linewidth=0, label="95% interval of the mean")
    ax.axhline(0, color=style.INK, linewidth=1)
    spread = places + 0.6 * (within - 0.5)
    ax.plot(spread, pairs["gain"], "o", color=style.BLUE, markersize=4, label="one seed")
    style.name_ticks(ax.xaxis, list(names))
    ax.set_ylabel("gain of the winner (%)")
    style.legend(ax)
    return ax


def plot_race(leads: Mapping[int, pd.Series], roles: Roles, ax: Axes) -> Axes:
    """`leads` has, by the pairs run so far, each candidate's mean percent behind the winner."""
    style.canvas(ax)
    for role, look in LOOKS.items():
        members = [each for each in leads if roles.get(each, "other") == role and len(leads[each])]
        for place, candidate in enumerate(members):
            label = role if place == 0 else None
            ax.plot(leads[candidate], linewidth=1.1, markevery=[-1], label=label, **look)
    _spread_out(ax, np.concatenate([np.empty(0), *leads.values()]), "behind the winner (%)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("pairs of instance and seed run")
    style.legend(ax)
    return ax


def plot_results(
    values: Sequence[Any], results: pd.Series, roles: Roles, ax: Axes, name: str, log: bool = False
) -> Axes:
    """Each candidate's first result against one of its `values`. A failure is marked at the top."""
    style.canvas(ax)
    own = [values[candidate] for candidate in results.index]
    numbers = [value for value in own if value is not None]
    if numbers and is_numeric(numbers) and len(set(numbers)) > 10:
        x = np.array(own, float)
        if log:
            style.log_x(ax, x[x > 0].max() / x[x > 0].min())
        style.plain_ticks(ax.xaxis)
    else:
        order = sorted(set(numbers), key=None if is_numeric(numbers) else exact)
        order += [None] * (None in own)
        x = np.array([order.index(value) for value in own]) + np.linspace(-0.2, 0.2, len(own))
        style.name_ticks(ax.xaxis, list(map(exact, order)))
    y, played = results.to_numpy(), np.array([roles.get(each, "other") for each in results.index])
    for role, look in LOOKS.items():
        if (chosen := (played == role) & np.isfinite(y)).any():
            ax.plot(x[chosen], y[chosen], linestyle="", label=role, **look)
    if len(failed := x[np.isinf(y)]):
        at_top: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(failed, np.ones(len(failed)), "x", color=style.PURPLE, label="failed", **at_top)
    _spread_out(ax, y, "behind the best (%)")
    ax.set_xlabel(style.literal(name))
    style.legend(ax)
    return ax


def _spread_out(ax: Axes, values: np.ndarray, label: str) -> None:
    """A few dreadful candidates must not press the good ones into one line."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) and sizes.max() > 10 * np.median(sizes):
        ax.set_yscale("symlog", linthresh=10 ** np.round(np.log10(np.median(sizes))))
        label += "\nlogarithmic, but linear near 0"
    ax.set_ylabel(label)
    style.plain_ticks(ax.yaxis)
