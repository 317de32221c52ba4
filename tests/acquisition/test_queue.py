from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from tests.nights import QUICK, campaign_text, write_lab
from tests.processes import eventually
from tgalife.acquisition.campaign_file import parse_campaign
from tgalife.acquisition.control import Control
from tgalife.acquisition.safety.latch import Latch
from tgalife.clock import Clock, utc_now
from tgalife.config.lab import load_lab
from tgalife.errors import InputError
from tgalife.service import queue, requests
from tgalife.service.health import Health
from tgalife.service.monitor import Monitor
from tgalife.service.status import status
from tgalife.storage.campaigns import get_campaign
from tgalife.storage.instruments import claim_instrument
from tgalife.storage.queue import close_campaign
from tgalife.storage.store import Store


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


class Desk:
    def __init__(self, lab, store):
        self.lab, self.store = lab, store

    def submit(self, now=None, **keys):
        text = campaign_text(timezone="Europe/Berlin", **keys)
        campaign = parse_campaign(text, "campaign", self.lab)
        start_at = queue.first_start(campaign, now or utc_now())
        return queue.submit(self.store, campaign, text, self.lab.instruments["tga1"], start_at)

    def start(self, now):
        """Start what is due, and finish it at once."""
        with self.store.write() as connection:
            if row := queue.claim_next(connection, "tga1", now):
                close_campaign(connection, row["id"], "completed", "")
        return row

    @property
    def queued(self):
        return status(self.lab, self.store)["queue"]


@pytest.fixture
def desk(tmp_path):
    lab = load_lab(write_lab(tmp_path))
    with Store(lab.store) as store:
        claim_instrument(store, "tga1")
        yield Desk(lab, store)


@pytest.mark.parametrize(
    ("first", "expected_utc"),
    [
        ("2027-03-27T02:30", ["03-27 01:30", "03-28 01:30", "03-29 00:30", "03-30 00:30"]),
        ("2027-10-30T02:30", ["10-30 00:30", "10-31 00:30", "11-01 01:30"]),
        ("2027-03-27T00:00", ["03-26 23:00", "03-27 23:00", "03-28 22:00", "03-29 22:00"]),
    ],
)
def test_a_daily_start_comes_once_on_the_nights_when_the_clocks_change(desk, first, expected_utc):
    now = utc(first) - timedelta(hours=3)
    desk.submit(now, start=first, repeat="daily")
    moments = (now + timedelta(minutes=30 * step) for step in range(148))
    assert [f"{at:%m-%d %H:%M}" for at in moments if desk.start(at)] == expected_utc


@pytest.mark.parametrize("start", ["2027-03-28T02:30", "2027-10-31T02:30"])
def test_a_stated_time_that_is_not_one_moment_is_refused(desk, start):
    with pytest.raises(InputError, match="clocks change"):
        desk.submit(utc("2027-01-01"), start=start)
    desk.submit(utc("2027-01-01"), start=f"{start}+01:00")
    assert desk.queued[0]["start_at"] == utc(start) - timedelta(hours=1)


@pytest.mark.parametrize(
    ("repeat", "gaps_h"),
    [("weekdays", [72, 24]), ("weekly", [168, 168]), (["fri", "sun"], [48, 120]), ("9h", [9, 9])],
)
def test_rhythms(desk, repeat, gaps_h):
    desk.submit(utc("2027-01-01"), start="2027-01-08T18:00", repeat=repeat)
    starts = [desk.start(desk.queued[0]["start_at"])["start_at"] for _ in range(3)]
    assert [(b - a) / timedelta(hours=1) for a, b in pairwise(starts)] == gaps_h


def test_setting_the_clock_back_repeats_no_start_and_delays_no_untimed_one(desk):
    due = utc("2027-01-08T17:00")
    desk.submit(utc("2027-01-01"), start="2027-01-08T18:00", repeat="daily")
    assert desk.start(due)
    untimed = desk.submit(due)
    assert desk.start(due - timedelta(hours=1))["id"] == untimed
    assert not desk.start(due)
    assert desk.start(due + timedelta(days=1))


def test_the_alarm_clock_is_set_again_when_the_clock_is(desk):
    class Settable(Clock):
        ahead = timedelta(0)

        def now(self):
            return utc_now() + self.ahead

    clock, control = Settable(), Control("tga1", None, Latch(desk.lab.state_folder, "tga1"))
    due = utc_now() + timedelta(hours=1)
    desk.submit(start=due.isoformat())
    with Monitor(desk.store, desk.lab, Health(), True, clock) as monitor:
        monitor.controls["tga1"] = control
        monitor.claimed.add("tga1")
        for ahead in (timedelta(hours=-5), due - utc_now() - timedelta(seconds=3)):
            clock.ahead = ahead
            assert not desk.start(clock.now())
            assert control.wake.wait(30)
            control.wake.clear()

        def woken_and_started():
            assert control.wake.wait(30)
            control.wake.clear()
            return desk.start(clock.now())

        assert eventually(woken_and_started)


def test_a_missed_start_is_recorded_and_the_series_goes_on(desk):
    number = desk.submit(utc("2027-01-01"), start="2027-01-08T18:00", repeat="daily", grace_min=10)
    late = utc("2027-01-08T17:11")
    assert not desk.start(late)
    queue.record_missed_starts(desk.store, ["tga1"], late)
    assert "missed its start" in get_campaign(desk.store, number)["reason"]
    assert status(desk.lab, desk.store)["problems"][0]["kind"] == "start_missed"
    (entry,) = desk.queued
    assert (entry["start_at"], entry["needs_confirm"]) == (utc("2027-01-09T17:00"), False)


def test_a_start_that_has_passed_is_refused(desk):
    with pytest.raises(InputError, match="has passed"):
        desk.submit(start="2020-01-01T12:00")


def test_no_two_campaigns_count_on_one_sample(desk):
    desk.submit()
    desk.submit()
    desk.submit(method=QUICK | {"first_pan": 3})
    seen = [(entry["first_pan"], entry["needs_confirm"]) for entry in desk.queued]
    assert seen == [(1, False), (4, False), (3, True)]


def test_a_repeat_waits_for_a_reloaded_tray(desk):
    desk.submit(utc("2027-01-01"), start="2027-01-08T18:00", repeat="daily")
    desk.start(utc("2027-01-08T17:00"))
    assert desk.queued[0]["needs_confirm"]
    assert "pans 1 to 3 confirmed" in requests.confirm(desk.store, desk.lab, None)
    assert not desk.queued[0]["needs_confirm"]
    requests.abort(desk.store, None)
    assert desk.queued == []
