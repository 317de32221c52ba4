"""One campaign from start to end, in this process."""

from collections.abc import Callable

from tgalife.acquisition import queue
from tgalife.acquisition.campaign import can_go_on
from tgalife.acquisition.control import Control
from tgalife.acquisition.lane import Lane
from tgalife.acquisition.monitor import Monitor
from tgalife.config.campaign import Campaign
from tgalife.errors import TgalifeError
from tgalife.storage.campaigns import Row, get_campaign, runs_of
from tgalife.storage.instruments import update_instrument
from tgalife.storage.queue import close_campaign, open_campaigns
from tgalife.storage.store import Store
from tgalife.storage.tables import OPEN_STATES, State

Attend = Callable[[Control, int, Callable[[], object]], object]


def run_campaign(lane: Lane, campaign: Campaign, source_text: str, attend: Attend) -> Row:
    """Returns the campaign as stored. `attend` runs the work, and may watch and steer it."""
    control, store = lane.control, lane.control.store
    if control.live.unsafe:
        raise TgalifeError(f"{control.instrument}: {control.live.unsafe}")
    campaign_id = _resume(store, campaign) or queue.submit(
        store,
        campaign,
        source_text,
        lane.station.config,
        campaign.start_after(lane.station.clock.now()),
        at_once=True,
    )
    with Monitor(store) as monitor:
        monitor.controls[control.instrument] = control
        attend(control, campaign_id, lambda: lane.serve(campaign_id))
    control.recorder.catch_up()
    if get_campaign(store, campaign_id)["state"] in OPEN_STATES:  # stopped before its start
        with store.write() as connection:
            close_campaign(connection, campaign_id, State.ABORTED, control.stop_reason or "stopped")
    return get_campaign(store, campaign_id)


def _resume(store: Store, campaign: Campaign) -> int | None:
    """This same campaign, if it was cut short. Any other that was is given up: the tray is ours."""
    with store.read() as connection:
        rows = open_campaigns(connection, [campaign.instrument])
    started = [row for row in rows if row["state"] != State.PLANNED]
    same = [row for row in started if row["definition"] == queue.definition_of(campaign)]
    resumed = next((row["id"] for row in same if can_go_on(row, runs_of(store, row["id"]))), None)
    with store.write() as connection:
        for row in started:
            if row["id"] != resumed:
                close_campaign(connection, row["id"], State.INTERRUPTED, "another campaign was run")
        update_instrument(connection, campaign.instrument, alarm=None)  # a person is at the bench
    return resumed
