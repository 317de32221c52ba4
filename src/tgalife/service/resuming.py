"""Going on with a campaign that ended early, on samples that have not been heated."""

from itertools import takewhile

from tgalife.acquisition.campaign_file import stored_campaign
from tgalife.acquisition.programmes.method import Method
from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.config.instruments import Limits
from tgalife.config.lab import Lab
from tgalife.errors import InputError
from tgalife.service.documents import Resumed, TrayEntry
from tgalife.service.queue import vouch_for_tray
from tgalife.service.reopening import refuse_if_open, refuse_if_unfit, reopen, subject_of
from tgalife.service.status import queue_entry
from tgalife.storage import queue
from tgalife.storage.campaigns import (
    campaign_with_runs,
    get_campaign,
    highest_pan,
    insert_run,
    latest_cut_short,
    others_on_instrument,
    pans_of,
    vouched_at,
)
from tgalife.storage.rows import CampaignRow, Neighbour, RunRow
from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import OPEN_STATES, State


def resume(store: Store, lab: Lab, which: str | int | None, by: str = "the operator") -> Resumed:
    """Its entry in the queue, with `pans`: what each is for, and whether it has to be loaded."""
    uid = (latest_cut_short(store) if which is None else get_campaign(store, which))["uid"]
    with store.write() as connection:
        queue.open_campaigns(connection, lock=True)
        campaign, runs = campaign_with_runs(connection, uid)
        limits = _instrument_for(lab, campaign)
        _refuse_unless_possible(campaign, runs, limits)
        others = others_on_instrument(connection, campaign)
        fresh = _fresh_pans(campaign, runs, others)
        _reopen_runs(connection, campaign, runs, others, limits.pans)
        campaign, runs = campaign_with_runs(connection, uid)
        pans = _tray(campaign, runs, fresh, _taken(others))
        if not any(entry["to_load"] for entry in pans):
            vouch_for_tray(connection, campaign)
            # Nobody has looked at the tray, so the latch must still be able to object.
            queue.update_campaign(connection, campaign["id"], vouched_at=vouched_at(campaign))
        elif not any(run["state"] in OPEN_STATES for run in runs):  # none that could wait for them
            raise InputError(
                f"another campaign has used the pans of {campaign['name']} since; submit a new one."
            )
        message = f"campaign {campaign['name']} queued again by {by}"
        queue.add_event(connection, "resume_asked", message, **queue.about(campaign))
    return {**queue_entry(store, campaign["id"]), "pans": pans}


def _instrument_for(lab: Lab, campaign: CampaignRow) -> Limits:
    refuse_if_open(campaign)
    if (name := campaign["instrument"]) not in lab.driven_names():
        raise InputError(
            f"{subject_of(campaign)} is on no instrument that this lab drives; submit a new one."
        )
    return lab.driven(name)


def _refuse_unless_possible(campaign: CampaignRow, runs: list[RunRow], limits: Limits) -> None:
    refuse_if_unfit(campaign, runs, limits)
    can_choose = _method(campaign).chooses_runs and campaign["state"] != State.COMPLETED
    if not (_left(campaign, runs) or can_choose):
        raise InputError(
            f"{subject_of(campaign)} has no run left to do; `tgalife reanalyze` analyses it again."
        )


def _method(campaign: CampaignRow) -> Method:
    return stored_campaign(campaign["definition"]).method


def _left(campaign: CampaignRow, runs: list[RunRow]) -> list[RunRow]:
    if _method(campaign).plans_around_spoiled_runs:  # as it has, for all but the last
        runs = [run for run in runs if run is runs[-1] or _is_untouched_extension(run)]
    replaced = {run["replaces_id"] for run in runs}
    return [run for run in runs if not (run["measured"] or run["id"] in replaced)]


def _is_untouched(run: RunRow) -> bool:
    # A run that the store has lost the start of is interrupted, and has no time either.
    return run["started_at"] is None and run["state"] != State.INTERRUPTED


def _is_untouched_extension(run: RunRow) -> bool:
    return _is_untouched(run) and RunPlan.from_dict(run["plan"]).is_extension


def _taken(others: list[Neighbour]) -> set[int]:
    return {pan for row in others if row["state"] in OPEN_STATES for pan in pans_of(row)}


def _fresh_pans(campaign: CampaignRow, runs: list[RunRow], others: list[Neighbour]) -> set[int]:
    """Those that were vouched for, and that neither it nor another campaign has used since."""
    if not all(run["loaded"] for run in runs if _is_untouched(run)):
        return set()
    since = vouched_at(campaign)
    later = (row for row in others if max(vouched_at(row), row["started_at"] or since) > since)
    spent = {run["pan"] for run in runs if not _is_untouched(run)}
    theirs = (
        range(row["lowest_pan"] or 1, row["last_pan"] + 1) for row in later if row["last_pan"]
    )
    return set(pans_of(campaign)).difference(spent, *theirs)


def _reopen_runs(
    connection: Connection,
    campaign: CampaignRow,
    runs: list[RunRow],
    others: list[Neighbour],
    tray: int,
) -> None:
    """A spoiled run gets a successor: on the next pan that is free, or else on its own, refilled."""
    left, last_pan = _left(campaign, runs), campaign["last_pan"] or 0
    untouched = [run["id"] for run in left if _is_untouched(run)]
    queue.update_runs(
        connection, untouched, loaded=False, state=State.PLANNED, reason=None, ended_at=None
    )
    taken = _taken(others)
    following = range(max(run["pan"] or tray for run in runs) + 1, tray + 1)
    free = list(takewhile(lambda pan: pan <= last_pan or pan not in taken, following))
    needed = [run["pan"] for run in left if run["id"] in untouched]
    for_hold = _awaits_hold(campaign, runs)
    for run in (run for run in left if run["id"] not in untouched):
        pan = free.pop(0) if len(free) > for_hold else run["pan"]
        insert_run(
            connection,
            campaign["id"],
            label=run["label"],
            plan=run["plan"],
            pan=pan,
            replaces_id=run["id"],
        )
        needed.append(pan)
        last_pan = max(last_pan, pan or 0, *free[:for_hold])
    reopen(
        connection,
        campaign,
        state=State.PLANNED,
        # Its spent pans are free for others.
        first_pan=min(filter(None, (*needed, following.start))) if last_pan else None,
        last_pan=last_pan or None,
    )


def _awaits_hold(campaign: CampaignRow, runs: list[RunRow]) -> bool:
    has_hold = _method(campaign).keeps_pan_for_hold
    return has_hold and not any(RunPlan.from_dict(run["plan"]).is_closing_hold for run in runs)


def _tray(
    campaign: CampaignRow, runs: list[RunRow], fresh: set[int], taken: set[int]
) -> list[TrayEntry]:
    def entry(
        pan: int | None, label: str, is_blank: bool = False, needs_emptying: bool = False
    ) -> TrayEntry:
        return {
            "pan": pan,
            "label": label,
            "is_blank": is_blank,
            "is_shared": pan in taken,
            "to_load": pan not in fresh or needs_emptying,
        }

    tray = []
    for run in runs:
        if run["state"] in OPEN_STATES:
            is_blank = RunPlan.from_dict(run["plan"]).blank
            # A spare holds sample, so a blank that takes its place needs it emptied.
            needs_emptying = is_blank and run["replaces_id"] is not None
            tray.append(entry(run["pan"], run["label"], is_blank, needs_emptying))
    label = "(not yet planned)" if _method(campaign).chooses_runs else "(spare)"
    used = highest_pan(runs)
    return tray + [entry(pan, label) for pan in pans_of(campaign) if pan > used]
