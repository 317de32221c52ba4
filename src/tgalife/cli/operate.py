"""`submit`, `resume`, `confirm` and `abort`: working with the queue."""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tgalife.cli.check import show_by_hand
from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, err, out, plain_table, print_json
from tgalife.cli.run import CampaignFile
from tgalife.cli.status import when
from tgalife.errors import InstrumentInUse, TgalifeError

if TYPE_CHECKING:
    from tgalife.config.lab import Lab
    from tgalife.config.trios import Trios
    from tgalife.storage.rows import CampaignRow
    from tgalife.storage.store import Store

_ABORT_WAIT_S = 60.0
_OWNED = "another tgalife process has it; stopping that process makes it safe."


def submit(campaign: CampaignFile, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """Queue a campaign for the service."""
    from tgalife.acquisition.campaign_file import parse_campaign
    from tgalife.acquisition.programmes.planning import by_hand
    from tgalife.clock import utc_now
    from tgalife.config.lab import load_lab
    from tgalife.config.loading import read_text
    from tgalife.service import queue
    from tgalife.service.status import queue_entry
    from tgalife.storage.store import Store

    settings, text = load_lab(lab), read_text(campaign)
    plan = parse_campaign(text, campaign, settings)
    start_at = queue.first_start(plan, utc_now())
    with Store(settings.store) as store:
        number = queue.submit(store, plan, text, settings.instruments[plan.instrument], start_at)
        entry = queue_entry(store, number)
        if as_json:
            print_json(entry)
            return
        where = f"{plan.instrument}: start {when(start_at)}"
        out.print(f"Campaign {number} ({plan.name}) is queued on {where}.")
        if entry["first_pan"]:
            out.print(f"It takes pans {entry['first_pan']} to {entry['last_pan']}.")
        if entry["needs_confirm"]:
            out.print("It will wait for `tgalife confirm` once you have loaded fresh sample.")
        say_what_holds(settings, store, plan.instrument)
        show_by_hand(by_hand(plan, settings.instruments[plan.instrument]))


def resume(
    campaign: Annotated[
        str | None,
        typer.Argument(metavar="[CAMPAIGN]", help="Its number or name; else the last cut short."),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Queue what is left of a campaign that tripped or was aborted, on fresh pans."""
    from tgalife.cli.stores import existing_store
    from tgalife.service import resuming

    with existing_store(lab) as (settings, store):
        entry = resuming.resume(store, settings, campaign)
        if as_json:
            print_json(entry)
            return
        subject = f"Campaign {entry['id']} ({entry['name']})"
        out.print(f"{subject} is queued again on {entry['instrument']}.\n")
        table = plain_table("Pan", "Run", "Sample")
        for row in entry["pans"]:
            needs = "empty pan" if row["is_blank"] else "fresh sample"
            if row["is_shared"]:
                needs += ", when asked: another campaign has this pan"
            table.add_row(
                str(row["pan"] or "by hand"),
                row["label"],
                f"LOAD: {needs}" if row["to_load"] else "still there",
            )
        out.print(table)
        out.print()
        if entry["needs_confirm"]:
            out.print("It will wait for `tgalife confirm` once you have loaded them.")
        say_what_holds(settings, store, entry["instrument"])


def say_what_holds(lab: "Lab", store: "Store", name: str | None) -> None:
    from tgalife.service.status import NO_OWNER
    from tgalife.service.status import status as read_status

    (instrument,) = (row for row in read_status(lab, store)["instruments"] if row["name"] == name)
    if instrument["alarm"]:
        out.print(f"The queue is held by an alarm: {instrument['alarm']}", soft_wrap=True)
        out.print("See to the rig, then clear it with a `tgalife confirm` of its own.")
    if instrument["state"] in NO_OWNER:
        out.print("No service has this instrument now; start one with `tgalife serve`.")


def confirm(
    instrument: Annotated[
        str | None, typer.Argument(metavar="[INSTRUMENT]", help="Needed if several wait.")
    ] = None,
    tare: Annotated[
        bool, typer.Option("--tare", help="The pan is empty: tare, and keep waiting.")
    ] = False,
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """Say that a fresh sample is loaded, or that an alarm has been seen to."""
    from tgalife.cli.stores import existing_store
    from tgalife.service import requests
    from tgalife.service.status import status as read_status

    with existing_store(lab) as (settings, store):
        for row in read_status(settings, store)["instruments"]:
            if row["alarm"] and instrument in (None, row["name"]):
                _switch_off(settings, row["name"])  # an alarm must not be cleared on a hot rig
        out.print(requests.confirm(store, settings, instrument, tare), soft_wrap=True)


def abort(
    campaign: Annotated[
        str | None,
        typer.Argument(
            metavar="[CAMPAIGN]", help="Its number, name or instrument, if several are open."
        ),
    ] = None,
    lab: LabFile = DEFAULT_LAB,
) -> None:
    """End a campaign, running or queued. The instrument is made safe and the data are kept."""
    from tgalife.cli.labs import read_lab, switch_off_what_was_left

    settings, _ = read_lab(lab)
    switch_off_what_was_left(lab)
    try:
        row = _abort(lab, campaign)
    except TgalifeError:
        # Whatever is wrong with the store or the queue, whoever asks wants the furnace off.
        for name in settings.driven_names():
            if campaign in (None, name):
                try:
                    safe = _switch_off(settings, name)
                    err.print(f"{name}: " + ("the heater is off." if safe else _OWNED))
                except TgalifeError as error:
                    err.print(str(error), soft_wrap=True)
        raise
    if row["state"] == "failed":
        raise TgalifeError(f"campaign {row['name']} failed: {row['reason']}")
    out.print(f"Campaign {row['id']} ({row['name']}) {row['state']}.")


def _abort(lab_file: Path, campaign: str | None) -> "CampaignRow":
    from tgalife.cli.stores import existing_store
    from tgalife.config.trios import Trios
    from tgalife.service import queue, requests
    from tgalife.storage.campaigns import get_campaign
    from tgalife.storage.tables import OPEN_STATES

    with existing_store(lab_file) as (lab, store):
        row = requests.abort(store, campaign)
        name, deadline_s = row["instrument"], time.monotonic() + _ABORT_WAIT_S
        while row["state"] in OPEN_STATES:
            if time.monotonic() > deadline_s:
                raise TgalifeError(f"{name} has not answered the abort. Check the furnace.")
            with suppress(InstrumentInUse):  # if its owner has died, nobody else will end it
                if name in lab.driven_names():
                    _recover(lab, name)
                elif isinstance(config := lab.instruments.get(name or ""), Trios):
                    _withdraw(lab, config, store, row, deadline_s)
            queue.close_stranded_aborts(store, lab)
            time.sleep(0.2)
            row = get_campaign(store, row["id"])
    return row


def _recover(lab: "Lab", name: str) -> None:
    from tgalife.service.host import Host
    from tgalife.service.lane import take_over

    with Host(lab, role=None) as host, take_over(host, name) as lane:
        lane.access.use(lane.catch_up, patience_s=_ABORT_WAIT_S)
        if lane.control.live.unsafe:
            raise TgalifeError(f"{name}: {lane.control.live.unsafe}")


def _withdraw(
    lab: "Lab", config: "Trios", store: "Store", row: "CampaignRow", deadline_s: float
) -> None:
    """From TRIOS, as the service would."""
    from tgalife.acquisition.safety.ownership import own
    from tgalife.acquisition.vendor.trios.guest import Guest
    from tgalife.acquisition.vendor.trios.link import open_trios
    from tgalife.clock import Clock
    from tgalife.drivers.trios import TriosError
    from tgalife.storage.handovers import handed_runs

    name = row["instrument"] or ""
    with own(lab, name), open_trios(config) as client:
        guest = Guest(store, client, Clock())
        try:
            while time.monotonic() < deadline_s and not guest.withdraw(
                row, handed_runs(store, name)
            ):
                time.sleep(0.5)
        except TriosError as error:
            raise TgalifeError(f"{name} has NOT been stopped: {error}. Stop it in TRIOS.") from None


def _switch_off(lab: "Lab", name: str) -> bool:
    """Make an instrument safe without the store; False if it has an owner to do that."""
    from tgalife.service.left_behind import switch_off

    if name in lab.driven_names():
        with suppress(InstrumentInUse):
            if unsafe := switch_off(lab, name):
                raise TgalifeError(f"{name}: {unsafe}")
            return True
    return False
