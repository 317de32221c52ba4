"""What the idle watch and commissioning ask of a rig."""

from unittest import mock

import pytest

from tgalife import Furnace, InstrumentError, LinkError

OTHERS = ("balance", "gas", "thermocouple")


def watch(b, after_s=1):
    b.bench.clock.sleep(after_s)
    (reading,) = b.rig.watch()
    return reading


def test_parts_absent_since_start_up_hold_the_watch_up_rarely_and_one_at_a_time(build):
    b, asked_s = build(), []
    b.expect_silence(*OTHERS)
    for part in OTHERS:
        b.devices[part].answer = lambda request: asked_s.append(b.bench.now_s) or b""
    b.rig.start_watch()
    assert not asked_s
    readings = [watch(b) for _ in range(100)]
    assert all(reading.furnace_c == pytest.approx(25, abs=0.5) for reading in readings)
    assert all(part in readings[-1].fault for part in OTHERS)
    assert len(set(asked_s)) == 4 * len(OTHERS)
    for part in OTHERS:
        b.plug_in(part)
    reading = watch(b, 120)
    assert reading.mass_mg == pytest.approx(10, abs=0.4)
    assert reading.temperature_c == pytest.approx(25, abs=0.5)
    assert (reading.flow_ml_per_min, reading.fault) == (0, None)


@pytest.mark.parametrize("error", [InstrumentError("refused"), KeyError("a mistake")])
def test_a_part_that_is_refused_does_not_end_the_watch(build, error):
    b = build()
    with mock.patch("tgalife.drivers.mt_sics.MtSicsBalance.connect", side_effect=error):
        b.rig.start_watch()
        watch(b)
        reading = watch(b)
    assert reading.mass_mg is None
    assert str(error) in reading.fault
    assert reading.temperature_c == pytest.approx(25, abs=0.5)


def test_restarted_or_exchanged_parts_are_taken_up_again_and_only_the_furnace_raises(build):
    b = build().heat()
    b.rig.heater_off()
    b.rig.start_watch()
    watch(b)
    b.devices["balance"].serial = "99999999"
    for part in OTHERS:
        b.devices[part].restart()
    readings = [watch(b, 10) for _ in range(4)]
    assert all(reading.furnace_c for reading in readings)
    assert readings[-1].fault is None
    b.unplug("furnace")
    with pytest.raises(LinkError, match="furnace"):
        watch(b)


def test_the_settings_found_are_given_in_words(build):
    b = build("mt-sics", "watlow-pm")
    assert b.rig.found_settings() == {}
    b.rig.connect()
    found = b.rig.found_settings()
    assert set(found) == {"furnace", *OTHERS}
    assert "SIMULATED" in found["balance"]["identity"]
    expected = {"temperature unit": "°F", "ramp unit": "per minute", "word order": "low word first"}
    assert expected.items() <= found["furnace"].items()
    assert b.rig.silence_to_off_s(60) is None


def test_an_added_furnace_has_a_timed_end_if_it_has_a_watchdog():
    methods = dict.fromkeys(Furnace.__abstractmethods__)
    plain = type("Plain", (Furnace,), methods)
    guarded = type("Guarded", (plain,), {"set_watchdog": lambda self, timeout_s: None})
    assert (plain().silence_to_off_s(60), guarded().silence_to_off_s(60)) == (None, 60)
