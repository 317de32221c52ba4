"""`reanalyze`: a stored campaign again, as a new result."""

from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.analysis_options import AnalysisOptions
from tgalife.cli.answer import answer
from tgalife.cli.decided import FileSettings, Without, keys_to_clear, say_what_is_taken
from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile
from tgalife.cli.report import ReportFile

if TYPE_CHECKING:
    from tgalife.service.decisions import Change, Decisions
    from tgalife.storage.rows import CampaignRow


def reanalyze(
    campaign: Annotated[str, typer.Argument(metavar="CAMPAIGN", help="Its name or number.")],
    analysis: AnalysisOptions,
    without: Without = None,
    take_back: Annotated[
        list[str] | None,
        typer.Option(metavar="RUN", help="Use a run that was left out again. Repeatable."),
    ] = None,
    clear: Annotated[
        list[str] | None,
        typer.Option(metavar="SETTING", help="Unset one, such as window or life. Repeatable."),
    ] = None,
    file_settings: FileSettings = False,
    reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Why; kept with what this changes or leaves out."),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Analyse a stored campaign again. What you change or leave out stays so for next time."""
    from tgalife.cli.stores import existing_store
    from tgalife.service.decisions import Change, ask_again, current_decisions
    from tgalife.service.stored import result_curves
    from tgalife.service.worker import result_of
    from tgalife.storage.campaigns import get_campaign

    change = Change(
        settings=dict.fromkeys(keys_to_clear(clear or [])) | analysis.given(),
        without=without or [],
        take_back=take_back or [],
        file_settings=file_settings,
        reason=reason,
    )
    with existing_store(lab) as (settings, store):
        row = get_campaign(store, campaign)
        before = current_decisions(store, row)
        job_id = ask_again(store, row, change, "the operator")
        if not file_settings:
            _say_what_is_kept(row, change, before, current_decisions(store, row))
        result = result_of(store, settings, row["id"], job_id)
        curves = result_curves(store, result) if report else []
    answer(result, curves, as_json, report)


def _say_what_is_kept(
    campaign: "CampaignRow", change: "Change", before: "Decisions", after: "Decisions"
) -> None:
    """Earlier decisions, which neither the command nor the campaign file shows."""
    from tgalife.service.decisions import file_decisions

    filed = file_decisions(campaign).settings
    decided = [key for key, value in after.settings if value != getattr(filed, key)]
    kept = [key for key in decided if key not in change.settings]
    still_out = [run for run in after.left_out if run in before.left_out]
    say_what_is_taken(campaign["name"], after, kept, still_out)
