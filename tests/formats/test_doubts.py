"""Files that say what cannot be true."""

import numpy as np
import pytest

from tests.formats.test_reader import codes, parse
from tests.layouts import beside, run, text
from tgalife.kinetics.curves.segments import find_segments, main_segment

MINUTES, CELSIUS, LEFT = run(10)
MG = 10 * LEFT


def table(*titles, time=MINUTES, unit="min", celsius=CELSIUS, mg=MG, percent=None):
    names = [f"Time ({unit})", "Temperature (°C)", "Weight (mg)"]
    if percent is None:
        return text([*titles, names, *beside(time, celsius, mg)])
    return text([*titles, [*names, "Weight (%)"], *beside(time, celsius, mg, percent)])


@pytest.mark.parametrize(
    ("drift_mg", "severity"), [(2.5, None), (3.5, "caution"), (9, "unreliable")]
)
def test_a_mass_below_zero(drift_mg, severity):
    findings = parse(table(mg=MG - drift_mg * MINUTES / 57)).info.findings
    assert [(f.code, f.severity) for f in findings] == [("mass-below-zero", severity)] * bool(
        severity
    )


@pytest.mark.parametrize(
    ("titles", "mg", "percent"),
    [
        ((), MG - MINUTES / 3, 100 * LEFT),
        ((), MG, 100 * LEFT - 3 * MINUTES),
        ((["Sample mass", "10 mg"],), MG + 50, 100 * LEFT),
    ],
)
def test_of_mg_and_per_cent_the_sound_one_is_read(titles, mg, percent):
    curve = parse(table(*titles, mg=mg, percent=percent))
    np.testing.assert_allclose(curve.mass_mg, MG, atol=1e-5)
    assert codes(curve) == ["mass-columns-disagree"]


def test_per_cent_of_another_base_or_with_holes_is_no_disagreement():
    for percent in 104 * LEFT, [100, "x", None, *(100 * LEFT[3:])]:
        curve = parse(table(percent=percent))
        assert (len(curve), codes(curve)) == (120, [])


def test_a_first_mass_that_contradicts_the_header_and_the_advice_on_it():
    with_pan = table(["Sample mass", "10 mg"], mg=MG + 40)
    curve = parse(with_pan)
    assert curve.mass_mg[0] == 50
    assert "give --sample-mass 10" in curve.info.findings[0].message
    curve = parse(with_pan, sample_mass_mg=10)
    np.testing.assert_allclose(curve.mass_mg, MG, atol=1e-5)
    assert codes(curve) == ["mass-contradicted"]


@pytest.mark.parametrize(
    ("stated_mg", "expected"), [(11, []), (2, ["mass-contradicted"]), (30, ["mass-contradicted"])]
)
def test_readings_are_kept_where_no_offset_explains_the_mass(stated_mg, expected):
    curve = parse(table(), sample_mass_mg=stated_mg)
    np.testing.assert_allclose(curve.mass_mg, MG, atol=1e-5)
    assert codes(curve) == expected


@pytest.mark.parametrize(("time", "unit"), [(MINUTES, "s"), (60 * MINUTES, "min")])
def test_the_programme_shows_a_wrong_unit_of_time(time, unit):
    file = table(["Programme", "Ramp 10 °C/min to 600 °C"], time=time, unit=unit)
    curve = parse(file)
    np.testing.assert_allclose(curve.time_s, 60 * MINUTES, atol=1e-3)
    assert codes(curve) == ["rate-contradicted"]
    assert parse(file, time_unit=unit).time_s[-1] != pytest.approx(57 * 60)


@pytest.mark.parametrize(
    ("programme", "expected"),
    [
        ("Ramp 20 °C/min to 600 °C", ["rate-contradicted"]),
        ("Heat from 30.00°C to 600.00°C at 11.00°C/min", []),
        ("Hi-Res sensitivity 1; Ramp 50 °C/min to 900 °C", []),
        ("30°C/10.0(K/min)/900°C", ["file-truncated"]),
        ("Ramp 10 °C/min to 600 °C; Data Off; Ramp 50 °C/min to 900 °C", []),
        ("Ramp 10 °C/min to 600 °C; Isothermal 600 min", ["file-truncated"]),
    ],
)
def test_readings_against_the_programme(programme, expected):
    assert codes(parse(table(["Programme", programme]))) == expected


@pytest.mark.parametrize(("rate", "is_doubted"), [(100, False), (120, True), (300, True)])
def test_seconds_that_may_be_minutes(rate, is_doubted):
    fast = {"time": 600 * MINUTES / rate, "unit": "s"}
    assert codes(parse(table(**fast))) == ["implausible-rate"] * is_doubted
    assert codes(parse(table(**fast), time_unit="s")) == []
    assert codes(parse(table(["Programme", f"Ramp {rate} °C/min to 600 °C"], **fast))) == []


def test_the_jump_to_a_hold_is_no_wrong_unit():
    seconds = np.arange(0, 3600, 5.0)
    celsius = np.minimum(30 + 5 * seconds, 350)
    assert codes(parse(table(time=seconds, unit="s", celsius=celsius, mg=10 - seconds / 1e3))) == []


@pytest.mark.parametrize(("first_mg", "gain_mg", "kind"), [(10, 3, "ramp"), (2, 0.15, "hold")])
def test_a_gain_is_the_main_segment_unless_buoyancy_explains_it(first_mg, gain_mg, kind):
    minutes = np.arange(300) / 5
    celsius = np.maximum(50, 10 * minutes - 50)
    mg = first_mg - np.minimum(minutes, 10) / 1000 + gain_mg * (celsius - 50) / 500
    curve = parse(table(time=minutes, celsius=celsius, mg=mg))
    assert main_segment(find_segments(curve)).kind == kind
    assert codes(curve) == ["mass-gain"] * (kind == "ramp")
