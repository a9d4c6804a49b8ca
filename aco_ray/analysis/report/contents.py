"""What a report holds, whichever way it is then written out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes

LONG = 30  # a table of more rows is folded, unless it is one of the paper's


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    frame: pd.DataFrame
    note: str = ""
    decimals: int | None = None  # of columns that are named after configurations or algorithms
    rates: bool = False  # those columns hold success rates
    headings: Mapping[str, str] = field(default_factory=dict)  # an empty one hides its column
    bold: pd.DataFrame | None = None  # true for the cells that stand out
    terminal: Sequence[str] = ()  # its columns there besides the settings; the last yield first
    folded: bool = False  # on the page, until asked for
    leads: bool = False  # on the page it comes before the figures


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    note: str
    panels: Sequence[tuple[str, Callable[..., Axes]]]  # a title, and what draws on `ax` under it
    height: float = 3.4  # of a row of panels, in inches
    stacked: bool = False  # the panels are one figure, cut into rows


@dataclass(frozen=True)
class Section:
    """Runs that can be compared: one problem, on instances that share their settings."""

    name: str
    title: str
    setup: dict[str, str]
    findings: list[str]  # the first is the headline
    remarks: list[str]
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    title: str
    done: int
    failed: int
    missing: int | None  # None if no folder records its plan
    remarks: list[str]
    sections: list[Section]
    tables: list[Table]  # about no one section
    launches: list[dict[str, str]]
    provenance: dict[str, str]

    @property
    def status(self) -> str:
        missing = "an unknown number" if self.missing is None else f"{self.missing:,}"
        return f"Runs: {self.done:,} done, {self.failed:,} failed, {missing} missing."

    def named_tables(self) -> dict[str, Table]:
        """Every table, by the stem of its files."""
        named = {f"{s.name}-{table.name}": table for s in self.sections for table in s.tables}
        return named | {table.name: table for table in self.tables}


def numbered(name: str, place: int) -> str:
    """The name of a table or chart of which there may be several."""
    return name if place == 1 else f"{name}-{place}"
