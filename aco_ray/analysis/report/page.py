"""The report as one HTML file that needs nothing else: no script, font or image from outside."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from aco_ray.analysis.report.contents import Report
from aco_ray.analysis.report.images import Images
from aco_ray.analysis.report.layout import lay_out

MOST_ROWS = 400  # of a table; its files have them all


def as_html(report: Report, images: dict[str, Images]) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        report=report,
        pictures={name: b64encode(image.png).decode() for name, image in images.items()},
        lay_out=lay_out,
        most_rows=MOST_ROWS,
    )
