"""One campaign from start to end, in this process."""

from functools import partial

from tgalife.acquisition.campaign_file import Campaign
from tgalife.acquisition.control import Stopping
from tgalife.acquisition.programmes.further_runs import can_go_on
from tgalife.errors import TgalifeError
from tgalife.service import queue
from tgalife.service.lane import Lane
from tgalife.storage.campaigns import campaign_with_runs, get_campaign, runs_of
from tgalife.storage.instruments import update_instrument
from tgalife.storage.queue import close_campaign, open_campaigns
from tgalife.storage.rows import CampaignRow
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.storage.tables import OPEN_STATES, State

PATIENCE_S = 60.0
_HURRIED_S = 1.0


def run_campaign(lane: Lane, campaign: Campaign, source_text: str) -> CampaignRow:
    """Returns the campaign as stored. It leaves no heater on that it could still reach."""
    control = lane.control
    if control.live.unsafe:
        raise TgalifeError(f"{control.instrument}: {control.live.unsafe}")
    control.stop_aborts = True
    try:
        uid = lane.access.use(
            partial(_begin, lane, campaign, source_text), PATIENCE_S, repeats=False
        )
    except Stopping as stop:
        raise TgalifeError(f"{stop}, before the campaign was in the store.") from None
    try:
        lane.serve(uid)
    finally:
        lane.stay_until_safe()
    return _end(lane, uid)


def _end(lane: Lane, uid: str) -> CampaignRow:
    control = lane.control
    # The request to stop has been met. It takes another to give up on the store as well.
    reason, control.stop_reason = control.stop_reason, None

    def close(store: Store) -> CampaignRow:
        with store.write() as connection:
            row, _ = campaign_with_runs(connection, uid)
            if row["state"] in OPEN_STATES:  # stopped before its start
                close_campaign(connection, row["id"], State.ABORTED, reason or "stopped")
            return campaign_with_runs(connection, uid)[0]

    try:
        return lane.access.use(close, _HURRIED_S if reason else PATIENCE_S)
    except (StoreUnavailable, Stopping) as error:
        raise StoreUnavailable(
            f"{error}. The readings are kept in {control.recorder.folder}, and reach the store at "
            "the next start."
        ) from error


def _begin(lane: Lane, campaign: Campaign, source_text: str, store: Store) -> str:
    lane.catch_up(store)
    station = lane.station
    number = _resume(store, campaign, lane) or queue.submit(
        store,
        campaign,
        source_text,
        station.config,
        queue.first_start(campaign, station.clock.now()),
        at_once=True,
    )
    return get_campaign(store, number)["uid"]


def _resume(store: Store, campaign: Campaign, lane: Lane) -> int | None:
    """This same campaign, if it is open. Any other that was cut short is given up."""
    station = lane.station
    with store.read() as connection:
        rows = open_campaigns(connection, [campaign.instrument])
    same = [row for row in rows if row["definition"] == queue.definition_of(campaign)]
    resumed = next((row for row in same if can_go_on(row, runs_of(store, row["id"]))), None)
    given_up = [row for row in rows if row["state"] != State.PLANNED and row is not resumed]
    with store.write() as connection:
        for row in given_up:
            close_campaign(connection, row["id"], State.INTERRUPTED, "given up after a crash")
        if resumed and resumed["state"] == State.PLANNED:
            queue.vouch_for_tray(connection, resumed)
        update_instrument(connection, campaign.instrument, alarm=None)  # a person is at the bench
    if given_up and not resumed and station.config.pans and not station.refills_tray:
        raise TgalifeError(
            f"campaign {given_up[0]['name']} was cut short and has been given up; its readings are "
            "kept. Some of its pans hold heated samples, so reload the tray and run this again."
        )
    return resumed["id"] if resumed else None
