"""Writing a report: `report.html`, and its tables and figures in the folder `report`."""

from pathlib import Path

from aco_ray.analysis.report.build import build_report
from aco_ray.analysis.report.contents import Report
from aco_ray.analysis.report.images import render
from aco_ray.analysis.report.latex import as_latex, document
from aco_ray.analysis.report.page import as_html
from aco_ray.analysis.report.sources import Sources
from aco_ray.analysis.report.spreadsheet import as_csv
from aco_ray.errors import InputError
from aco_ray.paths import Folder, expanded

# What the last report wrote. Those files go when they are out of date; a user's own never do.
LEDGER = "report/.written"


def write_report(*folders: Folder, out: Folder | None = None, baseline: str | None = None) -> Path:
    """Report on these results folders together. Gives the page, by default in the first of them.

    `baseline` names the configuration to compare with, such as "solver=aco gamma=0".
    """
    sources = Sources(folders)
    return save(build_report(sources, baseline), out or sources.folders[0])


def save(report: Report, out: Folder) -> Path:
    folder = expanded(out)
    try:
        for part in ("tables", "figures"):
            (folder / "report" / part).mkdir(parents=True, exist_ok=True)
        files = _files(report)
        _remove_stale(folder, files)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(
            f"Cannot write the report in {folder}: {error.strerror}. Choose another place with "
            "--out."
        ) from None
    return folder / "report.html"


def _files(report: Report) -> dict[str, bytes]:
    tables = report.named_tables()
    images = {
        f"{section.name}-{chart.name}": render(chart)
        for section in report.sections
        for chart in section.charts
    }
    texts = {"report/tables.tex": document(tables), "report.html": as_html(report, images)}
    for name, table in tables.items():
        texts[f"report/tables/{name}.csv"] = as_csv(table.frame)
        texts[f"report/tables/{name}.tex"] = as_latex(table)
    files = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
    for name, image in images.items():
        files |= {f"report/figures/{name}.png": image.png, f"report/figures/{name}.pdf": image.pdf}
    return {LEDGER: "\n".join(files).encode(), **files}


def _remove_stale(folder: Path, files: dict[str, bytes]) -> None:
    ledger = folder / LEDGER
    stale = set(ledger.read_text(errors="replace").split("\n")) if ledger.is_file() else set()
    for file in folder.glob("report/*/*"):
        if file.relative_to(folder).as_posix() in stale - files.keys():
            file.unlink()
