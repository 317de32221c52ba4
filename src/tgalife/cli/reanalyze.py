"""`reanalyze`: a stored campaign again, as a new result."""

from typing import Annotated

import typer

from tgalife.cli.analysis_options import AnalysisOptions
from tgalife.cli.answer import answer
from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile
from tgalife.cli.report import ReportFile


def reanalyze(
    campaign: Annotated[str, typer.Argument(metavar="CAMPAIGN", help="Its name or number.")],
    analysis: AnalysisOptions,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="RUN", help="Leave out a run, by id, label or file. Repeatable."),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Analyse a stored campaign again, as its file says but for the options given."""
    from tgalife.cli.stores import existing_store
    from tgalife.service.decisions import ask_again
    from tgalife.service.stored import result_curves
    from tgalife.service.worker import result_of
    from tgalife.storage.campaigns import get_campaign

    with existing_store(lab) as (settings, store):
        row = get_campaign(store, campaign)
        job_id = ask_again(store, row, analysis.given(), without or [])
        result = result_of(store, settings, row["id"], job_id)
        curves = result_curves(store, result) if report else []
    answer(result, curves, as_json, report)
