import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from tests.nights import PTFE_KJ_PER_MOL, QUICK, campaign_text, night
from tgalife.acquisition.safety.checks import Guard, Trip
from tgalife.clock import utc_now
from tgalife.config.instruments import Driven
from tgalife.drivers.instrument import Reading
from tgalife.service.status import status

MID_RAMP_S = 2200
SILENCING = ("drop", "late", "garble", "unplug", "restart")


def faulty(tmp_path, *faults, **settings):
    if any(fault["kind"] in SILENCING for fault in faults):
        settings["timeout_s"] = 0.2
    return night(tmp_path, simulator={"faults": list(faults)}, **settings)


def kinds(n):
    return [event["kind"] for event in n.events]


@pytest.mark.parametrize(
    ("fault", "code", "within_s"),
    [
        ("stuck_heater", "runaway", 60),
        ("dead_heater", "not_following", 200),
        ("sensor_break", "sensor_broken", 30),
        ("sensor_frozen", "sensor_stale", 450),
        ("gas_loss", "purge_lost", 80),
        ("overload", "balance_fault", 50),
    ],
)
def test_a_lasting_fault_trips_and_holds_the_queue(tmp_path, fault, code, within_s):
    with faulty(tmp_path, {"kind": fault, "at_s": MID_RAMP_S}) as n:
        n.run()
        assert [run["state"] for run in n.runs] == ["failed", "aborted", "aborted"]
        assert n.runs[0]["reason"].startswith(code)
        assert n.bench.setpoint_c is None
        assert n.bench.now_s < MID_RAMP_S + within_s
        assert code in status(n.lab, n.store)["instruments"][0]["alarm"]


@pytest.mark.parametrize("fault", ["sensor_break", "gas_loss", "overload"])
def test_one_bad_reading_ends_no_run(tmp_path, fault):
    with faulty(tmp_path, {"kind": fault, "at_s": MID_RAMP_S, "for_s": 5}) as n:
        assert n.run().energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.02)


@pytest.mark.parametrize(("fault", "code"), [("sensor_break", "sensor"), ("jam", "autosampler")])
def test_nothing_heats_on_a_rig_that_is_already_faulty(tmp_path, fault, code):
    with faulty(tmp_path, {"kind": fault}) as n:
        n.run(campaign_text(QUICK | {"purge_min": 0}))
        assert code in n.runs[0]["reason"]
        assert n.bench.furnace_c == pytest.approx(25)


def test_over_temperature_is_a_level_and_not_a_crossing():
    guard = Guard(Driven(max_temperature_c=600))
    guard.check(Reading(0, 640, 1), 600)
    with pytest.raises(Trip, match="over_temperature"):
        guard.check(Reading(2, 630, 1), 600)


def test_a_short_unplugging_loses_no_reading(tmp_path):
    with faulty(tmp_path, {"kind": "unplug", "at_s": MID_RAMP_S, "for_s": 40}) as n:
        n.run()
        assert {"link_lost", "link_restored"} <= set(kinds(n))
        assert "gap" not in kinds(n)
        assert n.row["reason"] == "3 of 3 runs measured"


def test_a_lost_link_raises_the_alarm_and_the_watchdog_does_the_rest(tmp_path):
    fault = {"kind": "unplug", "at_s": MID_RAMP_S}
    with faulty(tmp_path, fault, safety={"max_link_down_s": 10}) as n:
        n.run()
        assert "link_down" in n.row["reason"]
        assert "could not confirm heater off" in n.row["reason"]
        assert "safety_trip" in kinds(n)
        n.devices["tga"].catch_up(n.station.clock.monotonic() + 30)
        assert n.bench.setpoint_c is None


@pytest.mark.parametrize(
    ("fault", "state"),
    [
        ({"kind": "restart", "at_s": MID_RAMP_S}, "interrupted"),
        ({"kind": "empty_pan", "for_s": 99}, "failed"),
    ],
)
def test_a_spoiled_run_is_repeated_on_a_spare_pan(tmp_path, fault, state):
    with faulty(tmp_path, fault) as n:
        n.run(campaign_text(QUICK | {"spare_pans": 1}))
        assert [(run["label"], run["pan"], run["state"]) for run in n.runs[::3]] == [
            ("5 K/min", 1, state),
            ("5 K/min", 4, "completed"),
        ]
        assert [run["run_id"] for run in n.result["runs"]] == [2, 3, 4]


def test_a_full_disk_stops_the_furnace(tmp_path, monkeypatch):
    full = shutil.disk_usage(tmp_path)._replace(free=10**6)
    with night(tmp_path) as n:
        n.station.clock.at(
            MID_RAMP_S, lambda: monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
        )
        assert "disk_full" in n.run().row["reason"]
        assert n.bench.setpoint_c is None


def test_a_host_that_slept_rechecks_the_rig(tmp_path):
    with night(tmp_path) as n:
        clock = n.station.clock

        def doze():
            clock.now = lambda: utc_now() + timedelta(hours=2)
            clock.sleep(7200)

        clock.at(MID_RAMP_S, doze)
        assert "host_slept" in n.run().row["reason"]
        assert n.runs[0]["samples"] > 7200 / 5, "what the instrument buffered meanwhile is kept"


def test_a_locked_store_stalls_no_run_and_loses_no_reading(tmp_path):
    with night(tmp_path) as n, closing(sqlite3.connect(tmp_path / "lab.db")) as other:
        held = []
        n.station.clock.at(1000, lambda: other.execute("BEGIN IMMEDIATE"))
        n.station.clock.at(8000, lambda: (held.append(n.runs[1]["samples"]), other.rollback()))
        n.run()
        assert held == [0]
        stored = other.execute("SELECT count(*) FROM samples").fetchone()[0]
        assert stored == sum(run["samples"] for run in n.runs)
        assert n.energy == pytest.approx(PTFE_KJ_PER_MOL, rel=0.02)


def test_start_up_makes_the_rig_safe_without_the_store(tmp_path):
    with night(tmp_path) as n:
        n.bench.hold(700)
        n.bench.gas = "oxygen"
        (tmp_path / "lab.db").write_text("damaged " * 1000)
        with n.lane():
            assert (n.bench.setpoint_c, n.bench.gas) == (None, "nitrogen")


def test_blanks_take_out_the_buoyancy(tmp_path):
    raw = {"corrections": False}  # or the curves alone would show it

    def level_c(folder, blanks):
        folder.mkdir()
        with night(folder, simulator={"buoyancy_ug": 1000}) as n:
            n.run(campaign_text(QUICK | {"from_c": 100, "blanks": blanks}, analysis=raw))
            return n.result["runs"][0]["temperature_c"]

    assert level_c(tmp_path / "with", True) == pytest.approx(791.2 - 273.15, abs=0.4)
    assert level_c(tmp_path / "without", False) > 791.2 - 273.15 + 5


@pytest.mark.parametrize("pans", [25, 0])
def test_a_sample_left_over_from_the_last_run_is_not_heated_again(tmp_path, pans):
    with night(tmp_path, pans=pans) as n:
        tray, load_fresh = {}, n.bench.load_sample

        def load(pan=0):
            load_fresh(pan)
            n.bench.sample = tray.setdefault(pan, n.bench.sample)

        n.bench.load_sample = load
        n.run().run()
        heated = [run["id"] for run in n.runs if "spent sample" not in run["reason"]]
        assert heated == ([1, 2, 3] if pans else [1])
