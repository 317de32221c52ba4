import math

import numpy as np
import pytest

import tgalife
from tests.synthetic import TYPICAL, Material, campaign, changed, noisy, ramp, scattered
from tgalife.curve import Curve, CurveInfo


def analyse(curves, **options):
    return tgalife.analyze(curves, **{"service_temperatures_c": [320], **options})


def codes(curves, **options):
    return {f.code for f in analyse(curves, **options).findings if f.severity != "note"}


def mixed(share, first, second, rate):
    one, other = ramp(rate, first, from_c=30), ramp(rate, second, from_c=30)
    return changed(one, mass_mg=share * one.mass_mg + (1 - share) * other.mass_mg)


def competing(rate):
    one, other = ramp(rate), ramp(rate, Material(90, 3e3))
    return changed(one, mass_mg=one.mass_mg * other.mass_mg / 10)


def hold(at_c, material=TYPICAL, hours=6):
    time_s = np.linspace(0, 3600 * hours, 4000)
    temperature_k = np.minimum(150 + time_s / 2, at_c) + 273.15
    return Curve(time_s, temperature_k, 10 * material.remaining(time_s, temperature_k), "hold")


@pytest.mark.parametrize("seed", range(10))
def test_clean_curves_with_scatter_are_consistent(seed):
    result = analyse(scattered(campaign(), np.random.default_rng(seed)))
    assert (result.verdict, [f.code for f in result.findings]) == ("consistent", ["large_sample"])


def test_a_thin_design_is_named():
    assert codes(campaign(rates=(1, 4, 16))) == {"few_rates"}
    assert codes(campaign(rates=(1, 1.5, 2, 3))) == {"narrow_rates"}


@pytest.mark.parametrize(("shift_k", "verdict"), [(4, "caution"), (12, "unreliable")])
def test_scatter_sets_the_verdict(shift_k, verdict):
    curves = campaign()
    curves[2] = changed(curves[2], temperature_k=curves[2].temperature_k + shift_k)
    assert "energy_uncertain" in codes(curves)
    assert analyse(curves).verdict == verdict


def test_one_run_that_carries_the_answer_is_named():
    curves = campaign()
    curves[4] = changed(curves[4], temperature_k=curves[4].temperature_k + 10)
    (finding,) = (f for f in analyse(curves).findings if f.code == "sensitive_to_settings")
    assert "200 kJ/mol without 20 K/min" in finding.message


def test_two_steps_vary_the_energy():
    curves = [mixed(0.4, Material(150, 1e10), Material(230, 1e15), rate) for rate in (1, 2, 5, 10)]
    assert "energy_varies" in codes(curves)


def test_a_competing_path_curves_the_line():
    result = analyse([competing(rate) for rate in (0.2, 0.5, 2, 5, 20, 50)])
    (finding,) = (f for f in result.findings if f.code == "curved_arrhenius")
    assert "overstated" in finding.message
    assert result.verdict == "unreliable"


def test_replicates_that_disagree_or_are_one_measurement():
    curves = campaign()
    off = changed(curves[2], temperature_k=curves[2].temperature_k + 3.5)
    assert "replicates_disagree" in codes([*curves, off])
    measured = noisy(curves[2], np.random.default_rng(0))
    copy = changed(measured, slice(0, 1500), time_s=measured.time_s + 60)
    assert codes([*curves, measured]) == set()
    assert codes([*curves, measured, copy]) == {"duplicate_run"}


def test_a_ramp_that_speeds_up():
    curves = campaign()
    time_s = curves[2].time_s
    temperature_k = curves[2].temperature_k + np.maximum(time_s - 2200, 0) / 40
    curves[2] = Curve(time_s, temperature_k, 10 * TYPICAL.remaining(time_s, temperature_k))
    assert "rate_not_constant" in codes(curves)


def test_the_window_suggested_for_moisture_mends_the_result():
    curves = [mixed(0.03, Material(50, 5e4), TYPICAL, rate) for rate in (1, 2, 5, 10, 20)]
    (finding,) = (f for f in analyse(curves, corrections=False).findings if f.code == "early_loss")
    from_c = float(finding.message.split("--from ")[1].split(")")[0])
    mended = analyse(curves, from_c=from_c)
    assert mended.verdict == "consistent"
    assert mended.lifetimes[0].life_h.value == pytest.approx(TYPICAL.life_h(320), rel=0.02)


def test_a_ramp_that_starts_too_hot():
    assert "window_starts_late" in codes(campaign(from_c=330))


@pytest.mark.parametrize(("gap", "severity"), [((1000, 1070), "caution"), ((200, 270), "note")])
def test_a_gap_matters_at_the_level(gap, severity):
    curves = campaign()
    curves[2] = changed(curves[2], np.r_[: gap[0], gap[1] : 2000])
    assert [f.severity for f in analyse(curves).findings if f.code == "data_gap"] == [severity]


def test_mixed_gases_and_masses():
    def with_gases(*gases):
        return [
            changed(c, info=CurveInfo(gas=gas)) for c, gas in zip(campaign(), gases, strict=True)
        ]

    assert codes(with_gases("N2", "Nitrogen 50 mL/min", None, "nitrogen", "N2")) == set()
    assert codes(with_gases("N2", "Air", None, "N2", "N2")) == {"mixed_conditions"}
    curves = campaign()
    assert codes([changed(curves[0], mass_mg=3 * curves[0].mass_mg), *curves[1:]]) == {
        "mixed_conditions"
    }


def test_the_way_down_to_service():
    assert codes(campaign(), service_temperatures_c=[250]) == {"long_extrapolation"}
    assert codes(campaign(), melting_point_c=327) == {"crosses_transition"}
    assert codes(campaign(), glass_transition_c=100) == set()


def test_the_life_if_the_energy_falls():
    cold, warm = analyse(
        campaign(), service_temperatures_c=[250, 360], lower_energy_kj_per_mol=100
    ).lifetimes
    edge_k = cold.evidence_down_to_c + 273.15
    carried = math.exp(100e3 / 8.314462618 * (1 / 523.15 - 1 / edge_k))
    assert cold.life_if_energy_falls_h == pytest.approx(
        TYPICAL.life_h(edge_k - 273.15) * carried, rel=0.01
    )
    assert warm.life_if_energy_falls_h == pytest.approx(warm.life_h.value)


def test_a_hold_below_the_ramps_window_is_still_compared():
    (test,) = analyse([*campaign(), hold(270)], from_c=272, level_percent=20).holds
    assert test.agrees


def test_a_hold_extends_the_evidence_or_contradicts_it():
    agreeing = analyse([*campaign(), hold(300)], service_temperatures_c=[280])
    assert agreeing.verdict == "consistent"
    assert agreeing.lifetimes[0].evidence_down_to_c == pytest.approx(300, abs=0.1)
    disagreeing = analyse([*campaign(), hold(300, Material(200, 2e13))])
    assert [f.code for f in disagreeing.findings if f.severity == "unreliable"] == [
        "hold_disagrees"
    ]
    assert disagreeing.lifetimes[0].evidence_down_to_c > 330


def series(measured, name):
    return [tgalife.read(path) for path in sorted((measured / "series" / name).glob("*.*"))]


def test_what_the_measured_series_are_known_for(measured):
    window = {"from_c": 100, "to_c": 480}
    lcpp, trap = series(measured, "pmma-lcpp"), tgalife.read(next((measured / "traps").iterdir()))
    assert (
        analyse(series(measured, "pmma-sandia"), level_percent=20, **window).verdict == "unreliable"
    )
    for options in (window, {}):
        assert {"energy_varies", "duplicate_run"} & codes(lcpp, **options) == {"energy_varies"}
        assert "duplicate_run" in codes([*lcpp, trap], **options)
    for options in ({"from_c": 120, "to_c": 450}, {}):
        paracetamol = analyse(series(measured, "paracetamol-bit"), level_percent=10, **options)
        assert paracetamol.verdict != "unreliable"
    cellulose = series(measured, "cellulose-pecchi")
    assert "mixed_conditions" in codes(cellulose, level_percent=20, from_c=150, to_c=600)
