"""`check`: validate the files and show the plan, without heating anything."""

from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.output import (
    DEFAULT_LAB,
    AsJson,
    LabFile,
    hours_and_minutes,
    out,
    plain_table,
    print_json,
)
from tgalife.errors import InputError, TgalifeError
from tgalife.text import printable

if TYPE_CHECKING:
    from tgalife.acquisition.campaign_file import Campaign
    from tgalife.acquisition.commissioning.records import Standing
    from tgalife.acquisition.commissioning.trios import Survey
    from tgalife.acquisition.programmes.planning import Preview, RunPreview
    from tgalife.config.lab import Lab


TRIOS_CAUTION = "Experimental: it has met no real TRIOS. TRIOS guards the furnace; tgalife cannot."


@dataclass(frozen=True)
class _Checked:
    name: str
    driver: str
    identity: str | None
    commissioning: "Standing | None"
    trios: "Survey | None" = None


def check(
    campaign: Annotated[
        Path | None, typer.Argument(metavar="[CAMPAIGN]", help="Without it, only the lab file.")
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    connect: Annotated[
        bool, typer.Option("--connect", help="Also talk to the instruments, without heating.")
    ] = False,
    test_alerts: Annotated[bool, typer.Option("--test-alerts", help="Send a test alert.")] = False,
    as_json: AsJson = False,
) -> None:
    """Validate the lab and campaign files, and show steps, pans and duration."""
    from tgalife.acquisition.campaign_file import parse_campaign
    from tgalife.acquisition.programmes.planning import preview
    from tgalife.clock import utc_now
    from tgalife.config.lab import load_lab
    from tgalife.config.loading import read_text
    from tgalife.service.queue import first_start

    settings = load_lab(lab)
    plan = parse_campaign(read_text(campaign), campaign, settings) if campaign else None
    if plan:
        first_start(plan, utc_now())
    _check_alerts(settings.alerts, test_alerts)
    names = [plan.instrument] if plan else list(settings.instruments)
    instruments = [_instrument(settings, name, connect, plan) for name in names]
    planned = preview(plan, settings.instruments[plan.instrument]) if plan else None
    if as_json:
        print_json({"instruments": [asdict(entry) for entry in instruments], **(planned or {})})
    else:
        out.print(f"{' and '.join(map(str, filter(None, (lab, campaign))))}: no problems.")
        for entry in instruments:
            _show_instrument(entry)
    for entry in instruments:
        if entry.trios and entry.trios.problem:
            raise TgalifeError(f"{entry.name}: {entry.trios.problem}.")
    if planned and not as_json:
        show = _show_sheet if instruments[0].driver == "export-folder" else _show_plan
        show(planned)


def _check_alerts(urls: tuple[str, ...], send: bool) -> None:
    from tgalife.logs import Alerts

    if send and not urls:
        raise InputError('the lab file has no alerts; add alerts = ["mailto://..."] at its top.')
    alerts = Alerts(urls) if urls else None
    for index in range(len(urls)):
        if alerts and send and not alerts.send(index, "test", "Alerts from tgalife reach you."):
            raise TgalifeError(f"alerts[{index + 1}] did not take the test; check its URL.")


def _instrument(lab: "Lab", name: str, connect: bool, plan: "Campaign | None") -> _Checked:
    from tgalife.acquisition.commissioning.records import standing
    from tgalife.acquisition.safety.ownership import own
    from tgalife.acquisition.station import open_station
    from tgalife.config.trios import Trios

    config, identity, commissioning, found = lab.instruments[name], None, None, None
    if folder := lab.folders().get(name):
        if connect and not folder.folder.is_dir():
            raise TgalifeError(f"{name}: cannot reach the folder {folder.folder}. Check its path.")
        identity = f"reads {folder.folder}"
        if isinstance(folder, Trios):
            folder.template()
            if connect:
                from tgalife.acquisition.commissioning.trios import survey

                found = survey(lab, name, folder, plan)
    else:
        with open_station(name, lab.driven(name)) as station:
            if connect:
                with own(lab, name):
                    identity = station.instrument.connect()
                    station.instrument.status()
            commissioning = standing(lab, name, identity, station.instrument.found_settings())
    return _Checked(name, config.driver, identity, commissioning, found)


def _show_instrument(entry: _Checked) -> None:
    found = f": {printable(entry.identity)}" if entry.identity else ""
    out.print(f"Instrument {entry.name} ({entry.driver}){found}")
    if entry.driver == "trios":
        out.print(f"  {TRIOS_CAUTION}", style="yellow", soft_wrap=True)
    for line in entry.trios.lines if entry.trios else ():
        out.print(f"  {line}", soft_wrap=True)
    if not (commissioning := entry.commissioning):
        return
    if commissioning.note:
        out.print(f"  Note: {printable(commissioning.note)}", style="yellow")
    elif commissioning.at:
        simulated = " (simulated)" if commissioning.simulated else ""
        out.print(f"  Commissioned on {commissioning.at.astimezone():%Y-%m-%d}{simulated}.")


def _show_sheet(document: "Preview") -> None:
    out.print(
        f"\nRun sheet for {document['campaign']}. Enter these runs in the vendor's queue, and"
    )
    out.print("have each exported to the folder when it ends.")
    show_sheet(document["runs"])
    if document["then"]:
        out.print(f"\nThen {', and '.join(document['then'])}.")
        out.print(f"Their sheets come as alerts. Pans to load: {document['pans']}.")
    out.print(f"\nAt most {hours_and_minutes(3600 * document['duration_h'])}.")
    show_by_hand(document["by_hand"])


def show_sheet(runs: "list[RunPreview]") -> None:
    from tgalife.acquisition.programmes.planning import sheet_lines

    for heading, *steps in map(sheet_lines, runs):
        out.print(f"\n{heading}", style="bold")
        out.print("\n".join(steps))


def show_by_hand(notes: list[str]) -> None:
    if notes:
        out.print("\nBefore the start", style="bold")
    for note in notes:
        out.print(f"  {note}", soft_wrap=True)


def _show_plan(document: "Preview") -> None:
    runs = document["runs"]
    shared = [step for step in runs[0]["steps"] if all(step in run["steps"] for run in runs)]
    out.print(f"\nCampaign {document['campaign']}. {'Each' if runs[1:] else 'The first'} run:")
    own_steps = "(its own steps, below)"
    for line, _ in groupby(step if step in shared else own_steps for step in runs[0]["steps"]):
        out.print(f"  {line}")
    table = plain_table("Pan", "Run", "At most", "Own steps" if runs[1:] else "")
    for run in runs:
        table.add_row(
            str(run["pan"] or "by hand"),
            run["label"],
            hours_and_minutes(3600 * run["duration_h"]),
            "\n".join(step for step in run["steps"] if step not in shared),
        )
    out.print()
    out.print(table)
    if document["then"]:
        out.print(f"Then {', and '.join(document['then'])}.")
    total = hours_and_minutes(3600 * document["duration_h"])
    pans = "Pans to load" if runs[0]["pan"] else "Samples by hand, at most"
    out.print(f"\n{pans}: {document['pans']}. Time: at most {total}.")
    show_by_hand(document["by_hand"])
