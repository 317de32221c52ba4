"""Going on with a campaign that ended early, on samples that have not been heated."""

from itertools import takewhile

from tgalife.acquisition.campaign_file import stored_campaign
from tgalife.acquisition.programmes.method import Method
from tgalife.config.lab import Lab
from tgalife.errors import InputError
from tgalife.service.queue import misfit, vouch_for_tray
from tgalife.service.status import queue_entry
from tgalife.storage import queue
from tgalife.storage.campaigns import (
    Row,
    campaign_with_runs,
    get_campaign,
    insert_run,
    latest_cut_short,
    others_on_instrument,
    pans_of,
    vouched_at,
)
from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import OPEN_STATES, State

_REOPENED: Row = {"state": State.PLANNED, "reason": None, "ended_at": None}


def resume(store: Store, lab: Lab, which: str | int | None, by: str = "the operator") -> Row:
    """Its entry in the queue, with `pans`: what each is for, and whether it has to be loaded."""
    uid = (latest_cut_short(store) if which is None else get_campaign(store, which))["uid"]
    with store.write() as connection:
        queue.open_campaigns(connection, lock=True)
        campaign, runs = campaign_with_runs(connection, uid)
        _refuse_unless_possible(lab, campaign, runs)
        others = others_on_instrument(connection, campaign)
        fresh = _fresh_pans(campaign, runs, others)
        _reopen(connection, campaign, runs, others, lab.driven(campaign["instrument"]).pans)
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
        where = {"instrument": campaign["instrument"], "campaign_id": campaign["id"]}
        message = f"campaign {campaign['name']} queued again by {by}"
        queue.add_event(connection, "resume_asked", message, **where)
    return queue_entry(store, campaign["id"]) | {"pans": pans}


def _refuse_unless_possible(lab: Lab, campaign: Row, runs: list[Row]) -> None:
    subject, name = f"campaign {campaign['id']} ({campaign['name']})", campaign["instrument"]
    if campaign["state"] in OPEN_STATES:
        raise InputError(f"{subject} has not ended; `tgalife status` shows what it waits for.")
    if name not in lab.driven_names():
        raise InputError(f"{subject} is on no instrument that this lab drives; submit a new one.")
    if problem := misfit(campaign, runs, lab.driven(name)):
        raise InputError(f"{subject} cannot go on: {problem}.")
    can_choose = _method(campaign).chooses_runs and campaign["state"] != State.COMPLETED
    if not (_left(campaign, runs) or can_choose):
        raise InputError(f"{subject} has no run left to do; `tgalife reanalyze` analyses it again.")


def _method(campaign: Row) -> Method:
    return stored_campaign(campaign["definition"]).method


def _left(campaign: Row, runs: list[Row]) -> list[Row]:
    if _method(campaign).plans_around_spoiled_runs:  # as it has, for all but the last
        runs = runs[-1:]
    replaced = {run["replaces_id"] for run in runs}
    return [run for run in runs if not (run["measured"] or run["id"] in replaced)]


def _is_untouched(run: Row) -> bool:
    # A run that the store has lost the start of is interrupted, and has no time either.
    return run["started_at"] is None and run["state"] != State.INTERRUPTED


def _taken(others: list[Row]) -> set[int]:
    return {pan for row in others if row["state"] in OPEN_STATES for pan in pans_of(row)}


def _fresh_pans(campaign: Row, runs: list[Row], others: list[Row]) -> set[int]:
    """Those that were vouched for, and that neither it nor another campaign has used since."""
    if not all(run["loaded"] for run in runs if _is_untouched(run)):
        return set()
    since = vouched_at(campaign)
    later = (row for row in others if max(vouched_at(row), row["started_at"] or since) > since)
    spent = {run["pan"] for run in runs if not _is_untouched(run)}
    theirs = (range(row["lowest_pan"], row["last_pan"] + 1) for row in later if row["last_pan"])
    return set(pans_of(campaign)).difference(spent, *theirs)


def _reopen(
    connection: Connection, campaign: Row, runs: list[Row], others: list[Row], tray: int
) -> None:
    """A spoiled run gets a successor: on the next pan that is free, or else on its own, refilled."""
    left, last_pan = _left(campaign, runs), campaign["last_pan"] or 0
    untouched = [run["id"] for run in left if _is_untouched(run)]
    queue.update_runs(connection, untouched, loaded=False, **_REOPENED)
    taken = _taken(others)
    following = range(max(run["pan"] or tray for run in runs) + 1, tray + 1)
    free = list(takewhile(lambda pan: pan <= last_pan or pan not in taken, following))
    needed = [run["pan"] for run in left if run["id"] in untouched]
    for_hold = _awaits_hold(campaign, runs)
    for run in (run for run in left if run["id"] not in untouched):
        pan = free.pop(0) if len(free) > for_hold else run["pan"]
        same = {key: run[key] for key in ("campaign_id", "label", "plan")}
        insert_run(connection, pan=pan, replaces_id=run["id"], **same)
        needed.append(pan)
        last_pan = max(last_pan, pan or 0, *free[:for_hold])
    queue.update_campaign(
        connection,
        campaign["id"],
        start_at=None,  # which also keeps a series from being queued twice
        abort_reason=None,
        # Its spent pans are free for others.
        first_pan=min(filter(None, (*needed, following.start))) if last_pan else None,
        last_pan=last_pan or None,
        **_REOPENED,
    )


def _awaits_hold(campaign: Row, runs: list[Row]) -> bool:
    has_hold = _method(campaign).keeps_pan_for_hold
    return has_hold and not any(run["plan"]["is_closing_hold"] for run in runs)


def _tray(campaign: Row, runs: list[Row], fresh: set[int], taken: set[int]) -> list[Row]:
    used = max(run["pan"] or 0 for run in runs)
    spare_label = "(not yet planned)" if _method(campaign).chooses_runs else "(spare)"
    spares: list[Row] = [
        {
            "pan": pan,
            "label": spare_label,
            "plan": {},
        }
        for pan in pans_of(campaign)
        if pan > used
    ]
    return [
        {
            "pan": run["pan"],
            "label": run["label"],
            "is_blank": (is_blank := bool(run["plan"].get("blank"))),
            "is_shared": run["pan"] in taken,  # with another campaign in the queue
            # A spare holds sample, so a blank that takes its place needs it emptied.
            "to_load": run["pan"] not in fresh or (is_blank and run["replaces_id"] is not None),
        }
        for run in (*(run for run in runs if run["state"] in OPEN_STATES), *spares)
    ]
