"""The critical-difference diagram."""

import pandas as pd
from matplotlib.axes import Axes

from aco_ray.analysis.figures import style


def plot_ranks(ranks: pd.Series, group: list[str], named: list[str], *, ax: Axes) -> Axes:
    """Configurations along their mean rank, the `named` with labels. A bar joins the `group`."""
    order = ranks[named].sort_values(kind="stable")
    depths = [1.6 + place for place in range(len(order))]
    ax.set_yticks(depths, [f"{style.literal(str(n))} ({rank:.2f})" for n, rank in order.items()])
    for (label, rank), depth, text in zip(order.items(), depths, ax.get_yticklabels(), strict=True):
        colour = style.BLUE if label in group else "#777777"
        ax.plot([rank, rank, 1], [0, depth, depth], color=colour, lw=1, clip_on=False)
        text.set(color=colour, fontweight="bold" if label == group[0] else "normal")
    rest, members = ranks.drop(group), ranks[group].sort_values()
    ax.plot(rest, [0.22] * len(rest), "|", color="#777777", clip_on=False)
    ax.plot(members, [0.75] * len(members), "o-", color=style.BLUE, lw=3.5, clip_on=False)
    ax.set(xlim=(1, len(ranks)), ylim=(depths[-1] + 0.5, 0), xlabel="mean rank (1 is the best)")
    ax.locator_params(axis="x", integer=True, nbins=6)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    return ax
