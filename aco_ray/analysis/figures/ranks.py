"""The critical-difference diagram."""

import pandas as pd
from matplotlib.axes import Axes

from aco_ray.analysis.figures import style


def plot_ranks(ranks: pd.Series, group: list[str], named: list[str], *, ax: Axes) -> Axes:
    """Configurations along their mean rank, the `named` with labels. A bar joins the `group`."""
    order = ranks[named].sort_values(kind="stable")
    rows, ends = (len(order) + 1) // 2, (1, len(ranks))
    for place, (label, rank) in enumerate(order.items()):
        side = int(place >= rows)
        depth = 1.6 + (len(order) - 1 - place if side else place)
        colour = style.BLUE if label in group else "#777777"
        ax.plot([rank, rank, ends[side]], [0, depth, depth], color=colour, lw=1, clip_on=False)
        ax.annotate(
            f"{style.literal(str(label), 40)} ({rank:.2f})",
            (ends[side], depth),
            xytext=(5 if side else -5, 0),
            textcoords="offset points",
            ha="left" if side else "right",
            va="center",
            color=colour,
            fontweight="bold" if label == group[0] else "normal",
        )
    rest, members = ranks.drop(group), ranks[group].sort_values()
    ax.plot(rest, [0.22] * len(rest), "|", color="#777777", clip_on=False)
    ax.plot(members, [0.75] * len(members), "o-", color=style.BLUE, lw=3.5, clip_on=False)
    ax.set(xlim=ends, ylim=(rows + 1.1, 0), yticks=[], xlabel="mean rank (1 is the best)")
    ax.locator_params(axis="x", integer=True, nbins=6)
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    return ax
