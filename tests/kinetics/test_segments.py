from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tgalife.curve import Curve, CurveInfo
from tgalife.formats.reader import read
from tgalife.kinetics.curves.segments import find_segments, main_segment
from tgalife.kinetics.curves.window import find_window


def programme(corners, step_s=1.0, noise_k=0.05, lag_s=0.0):
    """Time and temperature along (minute, kelvin) corners."""
    minutes, kelvin = np.array(corners, dtype=float).T
    time = np.arange(0, minutes[-1] * 60, step_s)
    rise = np.interp(time, minutes * 60, kelvin) - kelvin[0]
    if lag_s:
        kept = np.exp(-step_s / lag_s)
        rise = lfilter([1 - kept], [1, -kept], rise)
    return time, kelvin[0] + rise + np.random.default_rng(1).normal(0, noise_k, time.size)


def split(time, temperature):
    return find_segments(Curve(time, temperature, np.linspace(10, 1, len(time))))


def kinds(segments):
    return [segment.kind for segment in segments]


@pytest.mark.parametrize("noise_k", [0, 0.05, 0.5])
@pytest.mark.parametrize("rate", [9 / 1440, 0.1, 1, 20, 500])
def test_rate_and_boundaries_from_nine_kelvin_a_day_to_500_a_minute(rate, noise_k):
    ramp = 200 / rate
    rest = max(ramp / 4, 2)
    corners = [(0, 400), (rest, 400), (rest + ramp, 600), (2 * rest + ramp, 600)]
    time, temperature = programme(corners, (2 * rest + ramp) * 60 / 8000, noise_k)
    segments = split(time, temperature)
    assert kinds(segments) == ["hold", "ramp", "hold"]
    assert segments[1].rate_k_per_min == pytest.approx(rate, rel=0.01)
    edges = time[[segments[1].start, segments[1].stop]] / 60
    assert edges == pytest.approx([rest, rest + ramp], abs=(1 + 2 * noise_k) / rate)


@pytest.mark.parametrize("lag_s", [0, 10, 30])
@pytest.mark.parametrize(("fast", "slow"), [(50, 1), (20, 10), (50, 20), (20, 0.05)])
def test_fast_approach_is_apart_from_the_slow_ramp(fast, slow, lag_s):
    corners = [(0, 300), (250 / fast, 550), (250 / fast + 100 / slow, 650)]
    time, temperature = programme(corners, lag_s=lag_s)
    rates = [segment.rate_k_per_min for segment in split(time, temperature)]
    assert rates == pytest.approx([fast, slow], rel=0.03)


@pytest.mark.parametrize(("height_k", "width_s"), [(3, 60), (40, 30), (-15, 150), (25, 200)])
def test_self_heating_stays_within_one_ramp(height_k, width_s):
    time, temperature = programme([(0, 300), (60, 900)])
    (ramp,) = split(time, temperature + height_k * np.exp(-(((time - 2000) / width_s) ** 2)))
    assert ramp.rate_k_per_min == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("lag_s", [0, 15])
@pytest.mark.parametrize("noise_k", [0.02, 0.2])
@pytest.mark.parametrize("levels", [range(30), [0, 1, 0, 1, 2, 1, 0, -1, 0]])
def test_plateaus_six_kelvin_apart(levels, noise_k, lag_s):
    corners = [(4 * i + at, 700 + 6 * level) for i, level in enumerate(levels) for at in (0, 3.7)]
    time, temperature = programme(corners, noise_k=noise_k, lag_s=lag_s)
    holds = [s for s in split(time, temperature) if s.kind == "hold"]
    found = [np.median(temperature[hold.start : hold.stop]) for hold in holds]
    assert found == pytest.approx([700 + 6 * level for level in levels], abs=0.3)
    assert min(hold.stop - hold.start for hold in holds) > 150


def test_overshoot_is_no_step_of_its_own():
    corners = [(0, 300), (10.3, 506), (11.5, 499), (12.5, 500), (40, 500)]
    assert kinds(split(*programme(corners))) == ["ramp", "hold"]


@pytest.mark.parametrize("flaw", ["stamps", "jump", "gap", "uneven", "whole degrees"])
def test_flawed_sampling_leaves_one_ramp(flaw):
    time, temperature = programme([(0, 300), (30, 600)], step_s=0.1)
    keep = slice(None)
    if flaw == "stamps":
        time = np.round(time / 0.6) * 0.6
    elif flaw == "jump":
        time[9000:] += 1500
    elif flaw == "gap":
        keep = (time < 600) | (time > 900)
    elif flaw == "uneven":
        keep = np.random.default_rng(2).random(time.size) < np.linspace(0.01, 1, time.size)
    else:
        temperature = np.round(temperature)
    (ramp,) = split(time[keep], temperature[keep])
    assert ramp.rate_k_per_min == pytest.approx(10, rel=0.01)


def test_main_segment_is_neither_drying_nor_cooling():
    time, temperature = programme([(0, 300), (8, 380), (38, 380), (78, 780), (98, 400)])
    mass = np.interp(time / 60, [0, 8, 38, 78, 98], [10, 9.8, 9.5, 6.5, 1])
    segments = find_segments(Curve(time, temperature, mass))
    assert kinds(segments) == ["ramp", "hold", "ramp", "cooling"]
    assert main_segment(segments) is segments[2]
    assert segments[2].loss_mg == pytest.approx(3, abs=0.01)


@given(
    st.lists(st.tuples(st.sampled_from([0, 0.1, 1, 90, 5e3]), st.integers(300, 340)), min_size=2)
)
def test_segments_cover_any_curve(readings):
    steps, temperature = zip(*readings, strict=True)
    segments = split(np.cumsum(steps), temperature)
    assert (segments[0].start, segments[-1].stop) == (0, len(readings))
    assert all(a.start < a.stop == b.start for a, b in pairwise(segments))


@pytest.mark.parametrize(
    ("name", "kind", "from_c", "rate"),
    [
        ("series/cellulose-pecchi/CLSOx100_4.txt", "ramp", 110, 100),
        ("series/cellulose-pecchi/CLSOx5_2.txt", "ramp", 115, 5),
        ("series/pmma-lcpp/LCPP_TGA_N2_20K_1.csv", "ramp", 28, 20),
        ("series/pine_n2-imt/IMT_Wood_TGA_N2_20K_R1.csv", "ramp", 110, 20),
        ("series/pmma-sandia/Sandia_TGA_Ar_50K_1.csv", "ramp", 34, 68),
        ("holds/tga_isotherm_n2_iso300_powder_3mg_r1.txt", "hold", 290, 0),
    ],
)
def test_measured_runs(measured, name, kind, from_c, rate):
    curve = read(measured / name)
    main = main_segment(find_segments(curve))
    assert main.kind == kind
    assert curve.temperature_k[main.start] - 273.15 == pytest.approx(from_c, abs=8)
    assert main.rate_k_per_min == pytest.approx(rate, rel=0.02, abs=0.01)


def test_a_short_hold_a_little_above_the_next_is_no_overshoot():
    corners = [(0, 300), (10, 400), (20, 400), (25, 390), (60, 390)]
    assert kinds(split(*programme(corners))) == ["ramp", "hold", "cooling", "hold"]


@pytest.mark.parametrize(
    ("segment", "from_k", "minutes"),
    [(None, None, (50, 90)), (1, None, (0, 30)), (3, 500, (70, 90))],
)
def test_the_window_keeps_to_the_chosen_segment(segment, from_k, minutes):
    time, temperature = programme([(0, 300), (30, 600), (50, 300), (90, 700)])
    curve = Curve(time, temperature, 10 - time / 1000, info=CurveInfo(segment=segment))
    window = find_window(curve, "mass", from_k, None)
    assert window.time_s[[0, -1]] / 60 == pytest.approx(minutes, abs=0.2)
