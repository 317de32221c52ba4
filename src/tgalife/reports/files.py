"""Reports and figures on disk: their formats, their names, and writing them whole."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

from tgalife.errors import InputError
from tgalife.reports import render

if TYPE_CHECKING:
    from tgalife.analysis.results.stored import StoredResult
    from tgalife.curve import Curve
    from tgalife.reports.outline import AnyResult


def check_form(form: str) -> None:
    if form not in ("html", "pdf"):
        raise InputError(f"a report is html or pdf, not {form!r}.")
    if form == "pdf" and not find_spec("reportlab"):
        raise InputError('a PDF needs `pip install "tgalife[pdf]"`; an .html report needs nothing.')


def form_of(path: Path) -> str:
    form = {".html": "html", ".htm": "html", ".pdf": "pdf"}.get(path.suffix.lower())
    if form is None or path.is_dir():
        raise InputError(f"{path} cannot be a report; name a file that ends in .html or .pdf.")
    check_form(form)
    return form


def report_name(result: "StoredResult") -> str:
    """The number comes first, so no name is one that Windows reserves."""
    name = re.sub(r"\W+", "-", result.campaign)[:50].strip("-")
    return f"result-{result.id}-{name}".rstrip("-") + ".html"


def save_report(path: Path, result: "AnyResult", curves: "Sequence[Curve]") -> None:
    """Nobody sees half a report: it gets its name only when it is whole."""
    form, draft = form_of(path), path.with_name(f".{uuid4().hex}.part")
    with _writing(path, path.parent):
        try:
            draft.write_bytes(render(result, curves, form))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def save_figures(folder: Path, result: "AnyResult", curves: "Sequence[Curve]", form: str) -> int:
    """Each figure, and beside it a CSV of its numbers. Returns how many there are."""
    from tgalife.reports.compose import compose
    from tgalife.reports.drawing import draw
    from tgalife.reports.export import write_table

    report = compose(result, curves)
    with _writing(folder, folder):
        for chart in report.charts:
            (folder / f"{chart.name}.{form}").write_bytes(draw(chart, form, report.simulated))
            write_table(folder / f"{chart.name}.csv", chart.numbers(report.simulated))
    return len(report.charts)


@contextmanager
def _writing(target: Path, folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror}. Close it, or name another place."
        ) from None
