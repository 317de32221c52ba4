"""`status`: the laboratory at a glance."""

from contextlib import ExitStack
from datetime import datetime
from typing import TYPE_CHECKING

from rich.text import Text

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, out, plain_table, print_json

if TYPE_CHECKING:
    from tgalife.service.documents import InstrumentStatus, LabStatus


def status(lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """Show the instruments, what is stalled, the queue and recent problems."""
    from tgalife.cli.stores import store_if_any
    from tgalife.config.lab import load_lab
    from tgalife.service.status import status_despite_store

    settings = load_lab(lab)
    with ExitStack() as stack:
        document, error = status_despite_store(
            settings, lambda: stack.enter_context(store_if_any(settings))
        )
    if as_json:
        print_json(document)
    else:
        _show(document, is_store_known=error is None)
    if error:
        raise error


def _show(document: "LabStatus", is_store_known: bool) -> None:
    for instrument in document["instruments"]:
        _show_instrument(instrument)
    for stall in document["stalls"]:
        where = f"{stall['instrument']}: " if stall["instrument"] else ""
        out.print(f"STALLED: {where}{stall['message']}", style="bold red", soft_wrap=True)
    if not is_store_known:
        return
    table = plain_table("Id", "Campaign", "Instrument", "State", "Start", "Runs left")
    for row in document["queue"]:
        state, start = row["state"], ""
        if state == "planned":
            state += ", needs confirm" if row["needs_confirm"] else ""
            start = when(row["start_at"])
        table.add_row(
            str(row["id"]), row["name"], row["instrument"], state, start, str(row["runs_left"])
        )
    out.print()
    out.print(table if document["queue"] else "The queue is empty.")
    if document["problems"]:
        out.print("\nProblems in the last three days", style="bold")
    for event in document["problems"]:
        out.print(f"  {event['at'].astimezone():%a %H:%M}  {event['message']}", soft_wrap=True)


def when(start_at: datetime | None) -> str:
    return f"{start_at.astimezone():%a %Y-%m-%d %H:%M %Z}" if start_at else "when free"


def _show_instrument(instrument: "InstrumentStatus") -> None:
    from tgalife.cli.progress import describe

    campaign = f", campaign {instrument['campaign']}" if instrument["campaign"] else ""
    out.print(Text.assemble((instrument["name"], "bold"), f": {instrument['state']}{campaign}"))
    if instrument["state"] == "unattended":
        age_s = instrument["heartbeat_age_s"]
        out.print(
            f"  No sign of its process for {age_s:.0f} s. Check the furnace. Last seen:",
            style="red",
        )
    for line in describe(instrument):
        out.print(f"  {line}")
    if instrument["alarm"]:
        out.print(f"  ALARM: {instrument['alarm']}", style="bold red", soft_wrap=True)
        out.print("  The queue waits until the rig is safe and you have run `tgalife confirm`.")
