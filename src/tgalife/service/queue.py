"""Submitting campaigns, and deciding which one starts."""

import json
from collections.abc import Sequence
from datetime import datetime, timedelta

from tgalife.acquisition.campaign_file import Campaign, campaign_model, stored_campaign
from tgalife.acquisition.programmes.planning import by_hand, pans_needed, run_rows
from tgalife.acquisition.programmes.steps import RunPlan, limit_problems
from tgalife.clock import utc_now
from tgalife.config.instruments import ExportFolder, Limits
from tgalife.config.lab import Lab
from tgalife.config.loading import validate
from tgalife.config.trios import Trios
from tgalife.errors import InputError
from tgalife.service.stalls import stranded
from tgalife.storage import queue
from tgalife.storage.campaigns import insert_campaign, pans_of, plans_of, vouched_at
from tgalife.storage.contents import Definition
from tgalife.storage.instruments import list_instruments
from tgalife.storage.rows import CampaignRow, Pans, Placed, PlannedRun
from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import State
from tgalife.storage.values import RunValues


def definition_of(campaign: Campaign) -> Definition:
    definition: Definition = json.loads(campaign.model_dump_json(exclude_none=True))
    return definition


def first_start(campaign: Campaign, now: datetime) -> datetime | None:
    start_at = campaign.start_after(now - timedelta(minutes=campaign.grace_min))
    if campaign.start is not None and start_at is None:
        raise InputError(
            f"start {campaign.start} has passed; correct it, or remove it to start now."
        )
    return start_at


def submit(
    store: Store,
    campaign: Campaign,
    source_text: str,
    limits: Limits,
    start_at: datetime | None,
    at_once: bool = False,
) -> int:
    """Submitting vouches that the campaign's pans are loaded, unless another campaign has them.

    A campaign that goes first (`at_once`) takes its pans regardless; the other then waits.
    """
    count = pans_needed(campaign, limits)
    notes = by_hand(campaign, limits)
    with queue.writing_with_notices(store) as (connection, notices):
        others = queue.open_campaigns(connection, [campaign.instrument], lock=True)
        refuse_gas_switch(campaign, others, limits)
        free = free_starts(others, count, limits)
        if campaign.method.first_pan:
            free = [first for first in free if first == campaign.method.first_pan]
        first_pan = free[0] if free and not at_once else campaign.method.first_pan or 1
        pans: Pans = {"first_pan": None, "last_pan": None}
        runs, state = run_rows(campaign, limits, first_pan), State.PLANNED
        if isinstance(limits, ExportFolder):  # the vendor's queue has the pans; we wait for files
            runs, state = [run | {"loaded": True} for run in runs], State.WAITING
        elif limits.pans:
            pans = {"first_pan": first_pan, "last_pan": first_pan + count - 1}
        campaign_id = insert_campaign(
            connection,
            runs,
            state=state,
            name=campaign.name,
            instrument=campaign.instrument,
            definition=definition_of(campaign),
            source_text=source_text,
            start_at=start_at,
            **pans,
        )
        row: Placed = {"id": campaign_id, "instrument": campaign.instrument, **pans}
        if pans["first_pan"] and (free or at_once):
            vouch_for_tray(connection, row)
        notices.add("submitted", f"campaign {campaign.name} submitted", row)
        if notes:
            notices.add("by_hand", " ".join(notes), row)
    return campaign_id


def free_starts(others: Sequence[CampaignRow], count: int, limits: Limits) -> list[int]:
    """The pans from which so many in a row belong to no other campaign."""
    taken = {pan for row in others for pan in pans_of(row)}
    starts = range(1, limits.pans - count + 2)
    return [first for first in starts if taken.isdisjoint(range(first, first + count))]


def refuse_gas_switch(campaign: Campaign, others: Sequence[CampaignRow], limits: Limits) -> None:
    """TRIOS would go on in the gas of the campaign before."""
    if not isinstance(limits, Trios) or limits.template().segments.gas:
        return
    for row in others:
        if (gas := row["definition"]["method"]["gas"]) != campaign.method.gas:
            raise InputError(
                f"{row['name']} is queued in {gas}, and the request cannot switch TRIOS to "
                f"{campaign.method.gas}. Submit this when that has ended, or give the template a "
                "gas segment."
            )


def vouch_for_tray(connection: Connection, campaign: Placed) -> None:
    """This campaign's pans hold its fresh samples, and so no other campaign's."""
    queue.update_campaign(connection, campaign["id"], vouched_at=utc_now())
    for row in queue.open_campaigns(connection, [campaign["instrument"]]):
        if not set(pans_of(row)).isdisjoint(pans_of(campaign)):
            run_ids = [run["id"] for run in queue.open_runs(connection, [row["id"]])]
            queue.update_runs(connection, run_ids, loaded=row["id"] == campaign["id"])


def misfit(campaign: CampaignRow, runs: Sequence[PlannedRun], limits: Limits) -> str | None:
    """Why a stored campaign cannot be run with this version and this lab file."""
    try:
        validate(campaign_model(), campaign["definition"], "its definition", limits=limits)
        plans = [RunPlan.from_dict(run["plan"]) for run in runs if run["plan"]]
    except ValueError as error:
        return f"{error}. Correct its file or the lab file, and submit it again"
    steps = (step for plan in plans for step in plan.steps)
    problems = [problem for step in steps for problem in limit_problems(step, limits)]
    if (campaign["last_pan"] or 0) > limits.pans:
        problems.append(
            f"it takes pans up to {campaign['last_pan']}, but pans is now {limits.pans}"
        )
    return f"{problems[0]}. Submit it again" if problems else None


def weed(connection: Connection, notices: queue.Notices, instrument: str, limits: Limits) -> None:
    """A campaign that can no longer be run fails now, rather than block the queue or harm the rig."""
    for row in queue.open_campaigns(connection, [instrument], lock=True):
        problem = misfit(row, plans_of(connection, row["id"]), limits)
        if (row["state"] == State.WAITING) != isinstance(limits, ExportFolder):
            problem = "it was submitted for another kind of instrument. Submit it again"
        if problem:
            queue.fail_campaign(connection, notices, row, problem)


def claim_next(
    connection: Connection, instrument: str, now: datetime, only_uid: str | None = None
) -> CampaignRow | None:
    """The campaign to carry out now: one that was cut short, or else the first that is due."""
    known = list_instruments(connection).get(instrument)
    if known and known["alarm"]:
        return None
    for row in queue.open_campaigns(connection, [instrument], lock=True):
        if only_uid not in (None, row["uid"]) or queue.is_missed(row, now):
            continue
        if row["state"] != State.PLANNED:
            return row
        if row["start_at"] is None or row["start_at"] <= now:
            queue.update_campaign(connection, row["id"], state=State.RUNNING, started_at=now)
            _plan_next_time(connection, row, now)
            return row
    return None


def close_stranded_aborts(store: Store, lab: Lab) -> None:
    """No runner will ever end a started campaign whose instrument has left the lab file."""
    with store.write() as connection:
        asked = [row for row in queue.open_campaigns(connection, lock=True) if row["abort_reason"]]
        nobodys = {stall.instrument for stall in stranded(lab, asked, list_instruments(connection))}
        for row in asked:
            if row["abort_reason"] and row["instrument"] in nobodys:
                queue.close_campaign(connection, row["id"], State.ABORTED, row["abort_reason"])


def record_missed_starts(store: Store, instruments: list[str], now: datetime) -> None:
    with queue.writing_with_notices(store) as (connection, notices):
        for row in queue.open_campaigns(connection, instruments, lock=True):
            if queue.is_missed(row, now):
                grace_min = row["definition"]["grace_min"]
                due = f"{row['start_at']:%Y-%m-%d %H:%M} UTC"
                reason = f"missed its start at {due} by over {grace_min:g} min"
                _plan_next_time(connection, row, now - timedelta(minutes=grace_min), unused=True)
                queue.close_campaign(connection, row["id"], State.FAILED, reason)
                notices.add("start_missed", f"campaign {row['name']} {reason}", row)


def successors(connection: Connection, row: CampaignRow) -> list[CampaignRow]:
    """The later starts of its series that are queued."""
    if not (row["start_at"] and "repeat" in row["definition"]):
        return []
    return [
        other
        for other in queue.open_campaigns(connection, [row["instrument"]])
        if other["definition"] == row["definition"]
        and other["first_pan"] == row["first_pan"]
        and (other["start_at"] or row["start_at"]) > row["start_at"]
    ]


def _plan_next_time(
    connection: Connection, row: CampaignRow, now: datetime, unused: bool = False
) -> None:
    """A repeat is a campaign of its own, whose pans must be reloaded unless they went unused."""
    try:
        campaign = stored_campaign(row["definition"])
    except ValueError:  # no repeat of it could be run either
        return
    if successors(connection, row):  # a restore has brought it back
        return
    if (
        campaign.repeat
        and row["start_at"]
        and (start_at := campaign.start_after(max(now, row["start_at"])))
    ):
        runs: list[RunValues] = [
            {
                "label": run["label"],
                "pan": run["pan"],
                "plan": run["plan"],
                "loaded": unused and run["loaded"],
            }
            for run in plans_of(connection, row["id"])
        ]
        insert_campaign(
            connection,
            runs,
            start_at=start_at,
            vouched_at=vouched_at(row),
            name=row["name"],
            instrument=row["instrument"],
            definition=row["definition"],
            source_text=row["source_text"],
            first_pan=row["first_pan"],
            last_pan=row["last_pan"],
        )
