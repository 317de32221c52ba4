"""After a crash or a restore: go on with the campaign, never with a sample that has been heated."""

from tgalife.acquisition.safety.latch import Notes
from tgalife.clock import utc_now
from tgalife.storage import queue
from tgalife.storage.campaigns import pans_of, vouched_at
from tgalife.storage.queue import Notices
from tgalife.storage.rows import CampaignRow, RunBrief, RunWithoutPlan, Vouching
from tgalife.storage.samples import has_readings
from tgalife.storage.store import Connection
from tgalife.storage.tables import State


def recover(connection: Connection, notices: Notices, instrument: str, notes: Notes) -> None:
    """Only for the instrument's owner, between campaigns, once its spools are stored."""
    campaigns = queue.open_campaigns(connection, [instrument], lock=True)
    for campaign in campaigns:
        trip = notes.tripped.get(campaign["uid"]) if campaign["state"] == State.RUNNING else None
        for run in queue.open_runs(connection, [campaign["id"]]):
            if run["state"] == State.RUNNING or _was_heated(connection, run, notes):
                _end_run(connection, notices, campaign, run, trip)
            elif run["state"] == State.WAITING:
                queue.update_runs(connection, [run["id"]], state=State.PLANNED)
        if campaign["abort_reason"]:
            queue.close_campaign(
                connection, campaign["id"], State.ABORTED, campaign["abort_reason"]
            )
        elif trip:
            queue.fail_campaign(connection, notices, campaign, trip)
        elif successor := _successor(connection, campaign, campaigns):
            reason = f"its pans now hold the samples of campaign {successor['name']}"
            queue.fail_campaign(connection, notices, campaign, reason)
        else:
            doubt_pans(connection, campaign, notes)


def _was_heated(connection: Connection, run: RunWithoutPlan, notes: Notes) -> bool:
    """The store may have lost the record of its start."""
    heated = notes.heated.get(str(run["pan"]))
    return bool(heated and heated.run_uid == run["uid"]) or has_readings(connection, run["id"])


def _end_run(
    connection: Connection,
    notices: Notices,
    campaign: CampaignRow,
    run: RunWithoutPlan,
    trip: str | None,
) -> None:
    state, reason = State.INTERRUPTED, "it was started, but the store has lost the record"
    if trip:
        state, reason = State.FAILED, trip
    elif run["state"] == State.RUNNING:
        reason = "the process died " + ("while cooling" if run["measured"] else "mid-run")
    queue.update_runs(connection, [run["id"]], state=state, reason=reason, ended_at=utc_now())
    notices.add(f"run_{state}", f"run {run['label']} {state}: {reason}", campaign, run_id=run["id"])


def _successor(
    connection: Connection, campaign: CampaignRow, campaigns: list[CampaignRow]
) -> CampaignRow | None:
    """One that was given this campaign's pans while the store did not know of it."""
    if campaign["state"] != State.RUNNING:
        return None
    for other in campaigns:
        shares_pans = not set(pans_of(other)).isdisjoint(pans_of(campaign))
        if shares_pans and vouched_at(other) > vouched_at(campaign):
            runs = queue.open_runs(connection, [other["id"]])
            if any(run["loaded"] for run in runs):
                return other
    return None


def doubt_pans(connection: Connection, campaign: CampaignRow, notes: Notes) -> None:
    """Takes back the word that its pans are loaded, if one of them is spent."""
    runs = queue.open_runs(connection, [campaign["id"]])
    if any(run["loaded"] and is_spent(campaign, run, notes) for run in runs):
        queue.update_runs(connection, [run["id"] for run in runs], loaded=False)


def is_spent(campaign: Vouching, run: RunBrief, notes: Notes) -> bool:
    """Whether another run has heated its pan since that was vouched for."""
    heated = notes.heated.get(str(run["pan"]))
    if heated is None or heated.run_uid == run["uid"]:
        return False
    # A time that lies ahead is from before the clock was set back, and tells nothing.
    return vouched_at(campaign).timestamp() < heated.at_s <= utc_now().timestamp()
