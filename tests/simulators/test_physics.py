import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tgalife.clock import VirtualClock
from tgalife.config.simulator import PRESETS, Reaction, Simulator
from tgalife.simulators.bench import Bench
from tgalife.simulators.line_tga import LineTgaDevice
from tgalife.simulators.sample import Sample


@pytest.mark.parametrize(("rate", "expected_k"), [(1, 768.5), (5, 791.2), (20, 811.8)])
def test_ptfe_loses_five_percent_where_it_should(rate, expected_k):
    sample, now_k = Sample(100, PRESETS["ptfe"]), 600.0
    while sample.mass_mg > 95:
        sample.heat(now_k, now_k + 0.02, 1.2 / rate)
        now_k += 0.02
    assert now_k == pytest.approx(expected_k, abs=0.07)


@pytest.mark.parametrize("scheme", ["independent", "competing", "consecutive"])
def test_schemes_agree_with_an_ode_solver(scheme):
    reactions = [
        Reaction(energy_kj_per_mol=150, prefactor_per_s=1e10, order=1.5, share=0.4),
        Reaction(energy_kj_per_mol=230, prefactor_per_s=1e16, share=0.5),
    ]

    def rates(time_s, state):
        k = [
            r.prefactor_per_s
            * math.exp(-r.energy_kj_per_mol / 8.314462618e-3 / (500 + time_s / 12))
            for r in reactions
        ]
        a, b, _ = np.maximum(state, 0)
        first, second = k[0] * a**1.5, k[1] * (a if scheme == "competing" else b)
        changes = {
            "independent": [-first, -second],
            "competing": [-first - second, 0],
            "consecutive": [-first, first - second],
        }
        return [*changes[scheme], 0.4 * first + 0.5 * second]

    truth = solve_ivp(rates, (0, 1700), [1, scheme == "independent", 0], rtol=1e-9, atol=1e-12)
    sample = Sample(1, reactions, scheme)
    for second in range(1700):
        sample.heat(500 + second / 12, 500 + (second + 1) / 12, 1)
    assert 0.1 < sample.lost_share == pytest.approx(truth.y[2, -1], abs=1e-3)


def test_a_lagging_sensor_trails_the_sample_by_its_time_constant():
    quiet = Simulator(sensor_lag_s=30, temperature_noise_k=0)
    bench = Bench(quiet, VirtualClock())
    bench.ramp(600, 10)
    bench.advance(1800)
    assert bench.sample_c - bench.read_sample_c() == pytest.approx(5, abs=0.01)


def test_readings_follow_from_the_seed_and_not_from_the_polling():
    def readings(seed, polls):
        device = LineTgaDevice(Bench(Simulator(seed=seed), clock := VirtualClock()))
        for command in (b"PAN:LOAD 1", b"DATA:INT 0.1", b"TEMP:RAMP 500,20"):
            assert device.respond(command).startswith(b"OK")
        for _ in range(polls):
            clock.sleep(10 / polls)
            reply = device.respond(b"DATA:SINCE? 0")
        return reply

    assert readings(1, 1) == readings(1, 5) != readings(2, 1)
    assert readings(1, 1).count(b";") == 99


def test_the_watchdog_stops_the_heater_when_the_host_falls_silent():
    device = LineTgaDevice(Bench(Simulator(), clock := VirtualClock()))
    device.respond(b"SYST:WDOG 60")
    device.respond(b"TEMP:RAMP 500,20")
    for silence_s, heater in ((55, b"STAT ON"), (65, b"STAT OFF")):
        clock.sleep(silence_s)
        assert device.respond(b"STAT?").startswith(heater)


def half_lost_at_c(**errors):
    """What the thermocouple reads, at 12 K/min."""
    bench = Bench(
        Simulator(temperature_scatter_k=0, temperature_noise_k=0, **errors), VirtualClock()
    )
    bench.load_sample()
    bench.hold(400)
    bench.advance(bench.now_s + 400)
    bench.ramp(700, 12)
    while bench.sample.lost_share < 0.5:
        bench.advance(bench.now_s + 0.5)
    return bench.read_sample_c()


@pytest.mark.parametrize(
    ("errors", "later_k"),
    [
        ({"temperature_offset_k": -3}, -3),
        ({"sample_lag_s": 20}, 4),
        # Up to there, 10 mg lose 0.25 % a second on average, which draws 25 mW through 100 K/W.
        ({"reaction_heat_j_per_g": 1000}, 2.5),
    ],
)
def test_what_makes_a_sample_late(errors, later_k):
    assert half_lost_at_c(**errors) - half_lost_at_c() == pytest.approx(later_k, abs=0.6)


def test_an_ordinary_instrument_draws_only_what_is_not_stated():
    drawn = [Simulator(seed=seed, ordinary=True, buoyancy_ug=7).as_built() for seed in range(2000)]
    assert np.std([one.sample_lag_s - one.sensor_lag_s for one in drawn]) == pytest.approx(
        8, rel=0.1
    )
    assert np.std([one.temperature_offset_k for one in drawn]) == pytest.approx(2, rel=0.1)
    assert {one.buoyancy_ug for one in drawn} == {7}
    assert Simulator(seed=3).as_built() == Simulator(seed=3)
