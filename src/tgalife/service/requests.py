"""What an operator asks of a running instrument. It goes through the store, so from any process."""

from tgalife.clock import utc_now
from tgalife.config.lab import Lab
from tgalife.config.loading import suggestion
from tgalife.errors import InputError
from tgalife.service.queue import vouch_for_tray
from tgalife.service.status import latched_alarms
from tgalife.storage import queue
from tgalife.storage.campaigns import get_campaign, lowest_pan
from tgalife.storage.instruments import list_instruments, tell_alarm, update_instrument
from tgalife.storage.rows import CampaignRow, RunWithoutPlan
from tgalife.storage.store import Connection, Store
from tgalife.storage.tables import State


def confirm(
    store: Store, lab: Lab, instrument: str | None, tare: bool = False, by: str = "the operator"
) -> str:
    """Clear the instrument's alarm, or else vouch for its next sample or tray."""
    with store.write() as connection:
        for name, alarm in latched_alarms(lab).items():  # the store may not have heard of it yet
            tell_alarm(connection, name, *alarm)
        known = list_instruments(connection)
        campaigns = queue.open_campaigns(connection, lock=True)
        names = {*known, *filter(None, (row["instrument"] for row in campaigns))}
        if instrument is not None and instrument not in names:
            raise InputError(f"nothing waits on {instrument!r}; {suggestion(instrument, names)}")
        alarms = {name: row["alarm"] for name, row in known.items() if row["alarm"]}
        wanting = {name: want for name in names if (want := _wanting(connection, campaigns, name))}
        waiting = {name for name, (_, run) in wanting.items() if run["state"] == State.WAITING}
        choices = {*alarms, *waiting} or set(wanting)
        if instrument is None and len(choices) > 1:
            raise InputError(f"{' and '.join(sorted(choices))} both wait; name the instrument.")
        name = instrument or min(choices, default="")
        if tare:
            if name not in waiting:
                raise InputError("a tare is possible only while a run waits for its sample.")
            update_instrument(connection, name, tare_asked=True)
            message, campaign_id = "tare asked for", wanting[name][0]["id"]
        elif name in alarms:
            update_instrument(connection, name, alarm=None)
            message, campaign_id = f"alarm cleared ({alarms[name]})", None
        elif name in wanting:
            message, campaign_id = _vouch(connection, *wanting[name]), wanting[name][0]["id"]
        else:
            raise InputError("nothing waits for a confirmation; `tgalife status` shows the queue.")
        queue.add_event(
            connection, "confirmed", f"{message}, by {by}", instrument=name, campaign_id=campaign_id
        )
    return f"{name}: {message}"


def _wanting(
    connection: Connection, campaigns: list[CampaignRow], name: str
) -> tuple[CampaignRow, RunWithoutPlan] | None:
    """The instrument's next run, if it lacks a sample and one could be loaded now."""
    own, now = [row for row in campaigns if row["instrument"] == name], utc_now()
    # One that starts later comes first in the queue, but must not take the turn of one that is due.
    due = [row for row in own if row["state"] != State.PLANNED or (row["start_at"] or now) <= now]
    for campaign in (*due[:1], *own[:1]):
        if run := _lacking_sample(connection, campaign):
            return campaign, run
    return None


def _lacking_sample(connection: Connection, campaign: CampaignRow) -> RunWithoutPlan | None:
    run = next(iter(queue.open_runs(connection, [campaign["id"]])), None)
    if run is None or run["loaded"]:
        return None
    # Without a tray, the furnace may still be hot between runs, and the old sample still inside.
    has_tray = campaign["first_pan"] and run["state"] == State.PLANNED
    ready = has_tray or campaign["state"] == State.PLANNED or run["state"] == State.WAITING
    return run if ready else None


def _vouch(connection: Connection, campaign: CampaignRow, run: RunWithoutPlan) -> str:
    if campaign["first_pan"]:
        vouch_for_tray(connection, campaign)
        first_pan = lowest_pan(queue.open_runs(connection, [campaign["id"]]))
        return f"pans {first_pan} to {campaign['last_pan']} confirmed for {campaign['name']}"
    for other in queue.open_campaigns(connection, [campaign["instrument"]]):  # there is one pan
        queue.update_runs(
            connection, [r["id"] for r in queue.open_runs(connection, [other["id"]])], loaded=False
        )
    queue.update_runs(connection, [run["id"]], loaded=True)
    queue.update_campaign(connection, campaign["id"], vouched_at=utc_now())
    return f"sample confirmed for {campaign['name']}, run {run['label']}"


def abort(store: Store, which: str | int | None, by: str = "the operator") -> CampaignRow:
    """A queued campaign ends here; a started one is ended by its runner, which makes it safe."""
    reason = f"aborted by {by}"
    with store.write() as connection:
        row = _choose(queue.open_campaigns(connection, lock=True), which)
        if row["state"] != State.RUNNING:
            queue.close_campaign(connection, row["id"], State.ABORTED, reason)
        else:
            queue.update_campaign(connection, row["id"], abort_reason=reason)
        queue.add_event(
            connection,
            "abort_asked",
            f"campaign {row['name']} {reason}",
            instrument=row["instrument"],
            campaign_id=row["id"],
        )
    return get_campaign(store, row["id"])


def _choose(campaigns: list[CampaignRow], which: str | int | None) -> CampaignRow:
    by_id = [row for row in campaigns if str(row["id"]) == str(which)]
    named = [row for row in campaigns if which in (None, row["name"], row["instrument"])]
    matches = by_id or [row for row in named if row["state"] == State.RUNNING] or named
    if len(matches) == 1:
        return matches[0]
    if not matches:
        subject = "nothing is" if which is None else f"{which!r} is not"
        raise InputError(f"{subject} running or queued; `tgalife status` shows what is.")
    listed = ", ".join(f"{row['id']} ({row['name']} on {row['instrument']})" for row in matches)
    raise InputError(f"several campaigns are open; give the number of one: {listed}.")
