"""A report as one HTML file that fetches nothing and runs nothing."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from tgalife.reports.drawing import draw
from tgalife.reports.layout import Chart, Report, Strong
from tgalife.reports.wording import SIMULATED


def to_html(report: Report) -> bytes:
    def picture(chart: Chart) -> str:
        return b64encode(draw(chart, "svg", report.simulated)).decode()

    source = files("tgalife.reports").joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.from_string(source).render(
        report=report,
        banner=SIMULATED,
        picture=picture,
        kind=lambda block: type(block).__name__,
        is_strong=lambda cell: isinstance(cell, Strong),
    )
    return page.encode(errors="replace")
