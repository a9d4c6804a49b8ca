"""A chart as PNG and PDF."""

import math
import warnings
from io import BytesIO
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aco_ray.analysis.figures.style import legend_look, literal
from aco_ray.analysis.report.contents import Chart

WIDTH = 8.6  # inches
DPI = 170
# A user's own matplotlibrc must not change the report. Publishers refuse Type 3 fonts.
LOOK = ["default", {"font.size": 9.5, "pdf.fonttype": 42, "hatch.linewidth": 0.5}]


class Images(NamedTuple):
    png: bytes
    pdf: bytes


def render(chart: Chart) -> Images:
    with matplotlib.style.context(LOOK), warnings.catch_warnings():  # type: ignore[arg-type]
        # A letter that the font lacks shows as a box; the tables have the name in full.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = draw(chart)
        png, pdf = BytesIO(), BytesIO()
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
        figure.set_layout_engine(None)  # laying out again would take as long as drawing
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Images(png.getvalue(), pdf.getvalue())


def draw(chart: Chart) -> Figure:
    columns = 1 if chart.stacked else min(2, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    figure = Figure(figsize=(WIDTH, chart.height * rows), dpi=DPI, layout="constrained")
    for place, (title, panel) in enumerate(chart.panels, 1):
        ax = figure.add_subplot(rows, columns, place)
        panel(ax=ax)
        if len(chart.panels) > 1:
            ax.set_title(literal(title, 44), loc="left", fontsize="medium", fontweight="bold")
    if chart.stacked:
        ends = [end for ax in figure.axes for end in ax.get_ylim()]
        for ax in figure.axes:
            ax.set_ylim(min(ends), max(ends))
    if len(chart.panels) > 1:
        _share_legend(figure, [ax for ax in figure.axes if ax.get_legend()])
    return figure


def _share_legend(figure: Figure, panels: list[Axes]) -> None:
    entries: dict = {}
    for ax in panels:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        ax.get_legend().remove()  # type: ignore[union-attr]
    if entries:
        look = legend_look(entries, room=100)
        figure.legend(entries.values(), entries.keys(), loc="outside upper left", **look)
