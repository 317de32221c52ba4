"""`report`, and the `--report` option of the commands that give a result."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.output import DEFAULT_LAB, LabFile, err
from tgalife.cli.records import CampaignName
from tgalife.errors import InputError
from tgalife.reports.files import form_of, report_name, save_figures, save_report

if TYPE_CHECKING:
    from tgalife.curve import Curve
    from tgalife.reports.outline import AnyResult

_NO_SUCH_ID = 2**31  # the store would refuse even to look for it


def _checked(path: Path | None) -> Path | None:
    if path:
        form_of(path)
    return path


def _file_option(flag: str, help_text: str) -> object:
    return typer.Option(flag, metavar="FILE", callback=_checked, help=help_text)


ReportFile = Annotated[Path | None, _file_option("--report", "Also write a report: .html or .pdf.")]


def write_report(path: Path | None, result: "AnyResult", curves: "Sequence[Curve]" = ()) -> None:
    """Does nothing without a path. It says where on stderr, which leaves `--json` clean."""
    if path:
        save_report(path, result, curves)
        err.print(f"Report: {path}", soft_wrap=True)


def report(
    campaign: CampaignName = None,
    result: Annotated[
        int | None, typer.Option(metavar="ID", help="As `results` lists it. [default: the latest]")
    ] = None,
    out_file: Annotated[
        Path | None, _file_option("--out", "An .html or .pdf file. [default: in reports_folder]")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write each figure and its numbers.")
    ] = None,
    figure_format: Annotated[str, typer.Option(metavar="svg|png", help="For --figures.")] = "svg",
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """Write the report of a stored result, as HTML or PDF."""
    from tgalife.analysis.results.reading import readable
    from tgalife.cli.stores import existing_store
    from tgalife.service.stored import result_curves, stored_results
    from tgalife.storage.campaigns import get_campaign

    if figure_format not in ("svg", "png"):
        raise InputError(f"--figure-format is {figure_format!r}; choose svg or png.")
    with existing_store(lab) as (settings, store):
        number = get_campaign(store, campaign)["id"] if campaign else None
        found = []
        if result is None or 0 < result < _NO_SUCH_ID:
            found = stored_results(store, latest=1, campaign_id=number, id=result)
        if not found:
            which = "" if result is None else f" {result}"
            raise InputError(
                f"{campaign or 'the store'} has no result{which}; `tgalife results` lists them."
            )
        stored = readable(found[0])
        curves = result_curves(store, stored)
    write_report(out_file or settings.reports_folder / report_name(stored), stored, curves)
    if figures:
        count = save_figures(figures, stored, curves, figure_format)
        err.print(f"{count} figures with their numbers: {figures}", soft_wrap=True)
