"""What others do to the store at the worst moment, which a real service meets only now and then."""

import itertools
import threading
import time
from contextlib import contextmanager
from datetime import timedelta
from unittest import mock

import pytest

from tests.nights import campaign_text, night
from tests.processes import eventually
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.service import queue, requests
from tgalife.service.lane import Lane
from tgalife.storage.backup import back_up, restore
from tgalife.storage.campaigns import get_campaign
from tgalife.storage.queue import open_campaigns
from tgalife.storage.spool.shipper import Shipper
from tgalife.storage.store import Store
from tgalife.storage.tables import State


def submit(here, **tables):
    text = campaign_text(**tables)
    campaign = parse_campaign(text, "campaign", here.lab)
    start_at = queue.first_start(campaign, here.station.clock.now())
    number = queue.submit(here.store, campaign, text, here.station.config, start_at)
    return get_campaign(here.store, number)["uid"]


def submit_series(here):
    now = here.station.clock.now()
    return submit(here, start=now.isoformat(), repeat="48h", grace_min=1440), now


def queued_starts(here):
    with here.store.read() as connection:
        return [row["start_at"] for row in open_campaigns(connection)]


@contextmanager
def restored_before_transaction(number, backup, path):
    """Counts the transactions in which a lane looks for its next campaign."""
    claim, open_store = Lane._claim, Store.open
    claiming, count, restored = set(), itertools.count(), []

    def noted_claim(*arguments):
        claiming.add(threading.current_thread())
        return claim(*arguments)

    def open_after_restore(store):
        if threading.current_thread() in claiming and next(count) == number:
            restored.append(restore(backup, path))
        open_store(store)

    with (
        mock.patch.object(Lane, "_claim", noted_claim),
        mock.patch.object(Store, "open", open_after_restore),
    ):
        yield
    assert restored


@pytest.mark.parametrize("has_spools", [True, False])
@pytest.mark.parametrize("number", range(3))
def test_a_restore_while_the_queue_is_read_heats_no_sample_again(tmp_path, number, has_spools):
    with night(tmp_path) as here:
        uid, start_at = submit_series(here)
        back_up(here.store.path, tmp_path / "backup.db")
        with here.lane() as lane:
            lane.serve(uid)
        if not has_spools:
            for path in here.lab.state_folder.iterdir():
                if path.suffix in (".spool", ".kept"):
                    path.unlink()
        with here.lane() as lane, mock.patch.object(here.bench, "load_sample") as load_sample:
            lane.access.use(lane.catch_up)
            with restored_before_transaction(number, tmp_path / "backup.db", here.store.path):
                lane.serve(uid)
        load_sample.assert_not_called()
        assert queued_starts(here) == [start_at + timedelta(hours=48)]


@pytest.mark.parametrize("number", range(4))
def test_a_restore_while_a_campaign_is_claimed_keeps_its_series_single(tmp_path, number):
    with night(tmp_path) as here:
        uid, start_at = submit_series(here)
        back_up(here.store.path, tmp_path / "backup.db")
        with here.lane() as lane:
            lane.access.use(lane.catch_up)
            with restored_before_transaction(number, tmp_path / "backup.db", here.store.path):
                lane.serve(uid)
        assert [run["state"] for run in here.runs if run["measured"]] == [State.COMPLETED] * 3
        assert queued_starts(here) == [start_at + timedelta(hours=48)]


def test_a_sample_can_be_confirmed_as_soon_as_it_is_asked_for(tmp_path):
    commit = Shipper._commit

    def slow_commit(*arguments):
        time.sleep(0.3)
        commit(*arguments)

    with night(tmp_path, pans=0) as here, mock.patch.object(Shipper, "_commit", slow_commit):
        here.operator = set()
        uid = submit(here)
        with here.lane() as lane:
            serving = threading.Thread(target=lane.serve, args=(uid,))
            serving.start()
            try:
                eventually(lambda: lane.control.live.state == State.WAITING)
                assert "sample confirmed" in requests.confirm(here.store, here.lab, "tga1")
            finally:
                here.abort()
                serving.join()
