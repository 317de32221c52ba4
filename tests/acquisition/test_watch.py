"""The furnace is watched wherever a campaign waits, and nothing heats that cannot be recorded."""

import errno
import sqlite3
from contextlib import ExitStack, closing
from unittest import mock

import pytest

from tests.nights import QUICK, campaign_text, night
from tests.rigs import rig
from tgalife.acquisition.running import run, sampling
from tgalife.acquisition.safety.checks import Trip
from tgalife.errors import TgalifeError
from tgalife.service.status import status
from tgalife.storage.slate import Slate
from tgalife.storage.spool import files


def watched(lane, seconds):
    for _ in range(seconds // 5):
        lane.station.clock.sleep(5)
        lane.watch.look()
    alarm = lane.control.latch.notes.alarm
    return alarm and alarm.message


def test_a_runaway_behind_a_jammed_autosampler_trips_at_once(tmp_path):
    faults = [{"kind": "jam"}, {"kind": "stuck_heater", "at_s": 100}]
    with night(tmp_path, simulator={"faults": faults}) as n:
        assert "runaway" in n.run().row["reason"]
        assert n.bench.now_s < 160


def test_a_rigs_furnace_is_watched_though_its_balance_is_off(tmp_path):
    faults = [{"kind": "unplug", "part": "balance"}, {"kind": "stuck_heater", "at_s": 100}]
    with night(tmp_path, simulator={"faults": faults}, **rig(timeout_s=0.2)) as n, n.lane() as lane:
        assert not watched(lane, 95)
        assert "runaway" in watched(lane, 45)


def test_a_link_that_keeps_dropping_forgives_no_climb(tmp_path):
    faults = [{"kind": "unplug", "at_s": at_s, "for_s": 5} for at_s in range(20, 200, 15)]
    with (
        night(tmp_path, simulator={"faults": [*faults, {"kind": "stuck_heater"}]}) as n,
        n.lane() as lane,
    ):
        assert "runaway" in watched(lane, 60)


def test_a_furnace_that_is_found_hot_must_cool(tmp_path):
    for is_stuck in (False, True):
        faults = [{"kind": "stuck_heater"}] * is_stuck
        with night(tmp_path, simulator={"faults": faults}, max_temperature_c=1500) as n:
            n.bench.furnace_c = 1400
            with n.lane() as lane:
                assert ("not_cooling" in str(watched(lane, 1900))) == is_stuck


def test_a_heater_found_on_is_switched_off_and_the_second_time_is_a_trip(tmp_path):
    with night(tmp_path) as n, n.lane() as lane:
        alarms = []
        for _ in range(2):
            n.bench.hold(40)  # too little for a runaway
            alarms.append(watched(lane, 70))
            assert n.bench.setpoint_c is None
        assert (alarms[0], alarms[1][:9]) == (None, "heater_on")


def test_switching_off_a_heater_found_on_leaves_the_runs_gas(tmp_path):
    with night(tmp_path) as n:
        seen = []
        n.station.clock.at(300, lambda: n.bench.hold(30))
        n.station.clock.at(500, lambda: seen.append((n.bench.setpoint_c, n.bench.gas)))
        assert n.run(campaign_text(QUICK | {"gas": "air"})).row["state"] == "completed"
        assert seen == [(None, "air")]


def test_an_idle_furnace_that_cannot_be_read_is_a_stall(tmp_path):
    faults = [{"kind": "unplug", "at_s": 50, "for_s": 300}]
    with night(tmp_path, simulator={"faults": faults}) as n, n.lane() as lane:
        found = [watched(lane, 150) or [stall.kind for stall in lane.stalls()] for _ in range(3)]
        assert found == [[], ["watch"], []]


def test_with_neither_spool_nor_store_the_heater_goes_off(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "UNKEPT_S", 0.5)
    monkeypatch.setattr("tgalife.clock._STAND_STILL_S", 0.3)
    denied = PermissionError(errno.EACCES, "Permission denied")
    with (
        night(tmp_path) as n,
        closing(sqlite3.connect(tmp_path / "lab.db")) as other,
        ExitStack() as faults,
    ):

        def fail():
            other.execute("BEGIN IMMEDIATE")
            faults.callback(other.rollback)
            faults.enter_context(mock.patch.object(files.Appender, "mend", side_effect=denied))
            switch_off = n.station.instrument.heater_off
            n.station.instrument.heater_off = lambda: (switch_off(), faults.close())

        n.station.clock.at(2000, fail)
        assert "not_recorded" in n.run().row["reason"]
        assert n.runs[0]["samples"] == pytest.approx(n.bench.now_s / 5 - 20, abs=10)
        assert "not_recorded" in status(n.lab, n.store)["instruments"][0]["alarm"]


def test_no_sample_is_heated_whose_start_cannot_be_latched(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "SECURING_S", 0.3)
    with night(tmp_path) as n:
        refuse = mock.Mock(side_effect=PermissionError(errno.EACCES, "Permission denied"))
        n.station.clock.at(20, lambda: monkeypatch.setattr(Slate, "write", refuse))
        assert "not_recorded" in n.run().row["reason"]
        assert n.bench.furnace_c == pytest.approx(25)


def test_run_refuses_a_damaged_store_at_once_with_the_rig_safe(tmp_path):
    with night(tmp_path) as n:
        n.bench.hold(700)
        n.store.close()
        (tmp_path / "lab.db").write_text("damaged " * 1000)
        with pytest.raises(TgalifeError, match="tgalife restore"):
            n.run()
        assert n.bench.setpoint_c is None


def test_a_spoiled_run_does_not_make_the_planned_ones_wait_for_the_store(tmp_path):
    faults = [{"kind": "restart", "at_s": 2200}]
    with (
        night(tmp_path, simulator={"faults": faults}) as n,
        closing(sqlite3.connect(tmp_path / "lab.db")) as other,
    ):
        seen = []
        n.station.clock.at(1000, lambda: other.execute("BEGIN IMMEDIATE"))
        n.station.clock.at(5000, lambda: (seen.append(n.control.live.run), other.rollback()))
        n.run(campaign_text(QUICK | {"spare_pans": 1}))
        assert (seen, n.row["state"]) == (["10 K/min"], "completed")


def test_confirming_while_the_furnace_still_climbs_raises_the_alarm_again_at_once(tmp_path):
    with night(tmp_path, simulator={"faults": [{"kind": "stuck_heater"}]}) as n, n.lane() as lane:
        assert "runaway" in watched(lane, 90)
        lane.control.latch.clear(lane.control.latch.notes.alarm)
        assert "runaway" in watched(lane, 5)


def test_an_alarm_for_another_fault_hides_no_second_runaway(tmp_path):
    faults = [
        {"kind": "stuck_heater", "at_s": 0, "for_s": 60},
        {"kind": "stuck_heater", "at_s": 400},
    ]
    with night(tmp_path, simulator={"faults": faults}) as n, n.lane() as lane:
        latch = lane.control.latch
        assert "runaway" in watched(lane, 300)
        latch.clear(latch.notes.alarm)
        latch.trip("disk_full", None)
        assert "runaway" in watched(lane, 160)


def test_neither_another_trip_nor_a_handover_forgives_a_climb(tmp_path):
    def alarmed_after_s(is_disturbed):
        folder = tmp_path / str(is_disturbed)
        folder.mkdir()
        with night(folder, simulator={"faults": [{"kind": "stuck_heater"}]}) as n, n.lane() as lane:
            for _ in range(30):
                if watched(lane, 5):
                    return n.bench.now_s
                if is_disturbed:
                    lane.watch.hand_over()
                    lane.watch.note_trip(Trip("disk_full", "no room"))
                    lane.station.clock.sleep(1)
                    lane.watch.look()
        return None

    assert alarmed_after_s(True) == pytest.approx(alarmed_after_s(False), abs=10)
