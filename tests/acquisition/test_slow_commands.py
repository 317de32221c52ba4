"""The link drops at a step's command, so nobody knows when in the outage the step began."""

import pytest

from tests.nights import QUICK, campaign_text, night
from tests.rigs import rig
from tgalife.drivers.errors import LinkError
from tgalife.storage.samples import phase_durations_s

OUTAGE_S = 280
PATIENT = {"safety": {"max_link_down_s": 300}}
RAMPS = QUICK | {"rates_k_per_min": [20, 10, 5], "purge_min": 10, "equilibrate_min": 10}
INSTRUMENTS = {"line-tga": {}, "rig": rig()}


def cut_link_at(n, command, is_meant=lambda *arguments: True, lost="request"):
    """Once. Returns a list that gets the bench's time at which the link is back."""
    send, back_s = getattr(n.station.instrument, command), []

    def send_or_fail(*arguments):
        if not back_s and is_meant(*arguments):
            back_s.append(n.bench.clock.monotonic() + OUTAGE_S)
            if lost == "reply":
                send(*arguments)
        if back_s and n.bench.clock.monotonic() < back_s[0]:
            raise LinkError("the cable is out")
        send(*arguments)

    setattr(n.station.instrument, command, send_or_fail)
    return back_s


def hide_setpoint(n):
    read = n.station.instrument.read
    n.station.instrument.read = lambda: [reading._replace(setpoint_c=None) for reading in read()]


def assert_first_run_completed(n, back_s):
    assert back_s
    assert n.runs[0]["state"] == "completed", n.runs[0]["reason"]


@pytest.mark.parametrize("instrument", INSTRUMENTS)
@pytest.mark.parametrize(("command", "phase"), [("set_gas", "purge"), ("hold", "equilibrate")])
def test_a_purge_or_hold_lasts_its_time_once_the_link_is_back(tmp_path, instrument, command, phase):
    with night(tmp_path, **PATIENT, **INSTRUMENTS[instrument]) as n:
        back_s, ramp, ramps_s = cut_link_at(n, command), n.station.instrument.ramp, []

        def note_ramp(*arguments):
            if back_s:
                ramps_s.append(n.bench.clock.monotonic())
                n.abort()
            ramp(*arguments)

        n.station.instrument.ramp = note_ramp
        n.run(campaign_text(RAMPS))
        assert ramps_s, n.runs[0]["reason"]
        assert ramps_s[0] - back_s[0] == pytest.approx(600, abs=20)
        assert phase in phase_durations_s(n.store, n.runs[0]["id"])


@pytest.mark.parametrize("lost", ["request", "reply"])
@pytest.mark.parametrize("tells_setpoint", [True, False])
@pytest.mark.parametrize("to_c", [400, 650])
def test_a_sound_furnace_does_not_trip_whenever_its_ramp_began(
    tmp_path, lost, tells_setpoint, to_c
):
    with night(tmp_path, **PATIENT) as n:
        if not tells_setpoint:
            hide_setpoint(n)
        back_s = cut_link_at(n, "ramp", lambda asked_c, rate: asked_c == to_c, lost)
        n.run(campaign_text(RAMPS))
        assert_first_run_completed(n, back_s)


@pytest.mark.parametrize("lost", ["request", "reply"])
def test_a_ramp_that_goes_on_until_the_link_is_back_is_no_runaway(tmp_path, lost):
    with night(tmp_path, **PATIENT) as n:
        back_s = cut_link_at(n, "heater_off", lambda: n.bench.furnace_c > 400, lost)
        n.run(campaign_text(RAMPS | {"to_c": 800}))
        assert_first_run_completed(n, back_s)


@pytest.mark.parametrize(
    ("fault", "code", "within_s"),
    [("stuck_heater", "runaway", 20), ("dead_heater", "not_following", 200)],
)
def test_a_heater_that_fails_in_the_outage_still_trips(tmp_path, fault, code, within_s):
    with night(tmp_path, **PATIENT) as n:
        hide_setpoint(n)
        back_s = cut_link_at(n, "ramp", lambda asked_c, rate: asked_c == 650)
        n.bench.suffers = lambda kind: kind == fault and bool(back_s)
        n.run(campaign_text(RAMPS))
        assert n.runs[0]["reason"].startswith(code)
        assert n.bench.setpoint_c is None
        assert n.bench.now_s < back_s[0] + within_s
