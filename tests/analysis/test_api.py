import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.synthetic import PTFE, RATES, TYPICAL, Material, campaign, changed, noisy, ramp
from tgalife.analysis.api import analyze
from tgalife.curve import Curve, CurveInfo
from tgalife.errors import InputError
from tgalife.findings import Finding

CURVES = campaign()
STOPPED = [changed(curve, curve.mass_mg > 7.5) for curve in CURVES]


def incomplete(result):
    return [finding for finding in result.findings if finding.code == "run_incomplete"]


def test_the_worked_ptfe_figures():
    result = analyze(campaign(PTFE, from_c=200, to_c=700), service_temperatures_c=[400])
    assert result.activation_energy_kj_per_mol.value == pytest.approx(346.21, rel=2e-4)
    assert result.prefactor_per_s == pytest.approx(2.118e19, rel=0.01)
    assert [run.temperature_c + 273.15 for run in result.runs] == pytest.approx(
        [768.5, 778.1, 791.2, 801.4, 811.8], abs=0.06
    )
    assert result.lifetimes[0].life_h.value == pytest.approx(492, abs=1)
    assert result.astm_e1877.life_h == pytest.approx(492, abs=1)
    assert result.thermal_index_c.value == pytest.approx(351.5, abs=0.06)
    assert result.astm_e1877.inputs.rate_k_per_min == pytest.approx(5)


@pytest.mark.parametrize("seed", range(12))
def test_random_materials(seed):
    random = np.random.default_rng(seed)
    energy, fast_k = random.uniform(120, 300), random.uniform(620, 800)
    material = Material(energy, 0.005 / Material(energy, 1).rate_per_s(fast_k))
    curves = [noisy(curve, random) for curve in campaign(material, from_c=100, to_c=650)]
    service_c = min(run.temperature_c for run in analyze(curves).runs) - 50
    result = analyze(curves, service_temperatures_c=[service_c])
    assert result.activation_energy_kj_per_mol.value == pytest.approx(energy, rel=0.01)
    assert result.lifetimes[0].life_h.value == pytest.approx(material.life_h(service_c), rel=0.15)


def dried_run(rate):
    """Heat to 110 °C, lose 8 % of water in a hold, ramp to 550 °C, cool."""
    corners_s = np.cumsum([0, 255, 1800, 60 * 440 / rate, 900])
    time_s = np.arange(0, corners_s[-1], 2.0)
    temperature_k = np.interp(time_s, corners_s, [25, 110, 110, 550, 100]) + 273.15
    mass_mg = 10 * TYPICAL.remaining(time_s, temperature_k) + 0.8 * np.exp(-time_s / 200)
    return Curve(time_s, temperature_k, mass_mg)


@pytest.mark.parametrize("basis", ["mass", "step"])
def test_drying_and_cooling_are_left_out(basis):
    result = analyze([dried_run(rate) for rate in RATES], basis=basis)
    assert result.activation_energy_kj_per_mol.value == pytest.approx(200, rel=1e-3)
    window = result.runs[0].window
    assert (window.from_c, window.to_c) == pytest.approx((110, 550), abs=5)
    assert not window.from_given
    assert incomplete(result) == []


def test_a_level_reached_in_a_hold_is_refused():
    with pytest.raises(InputError, match="not reached during a ramp"):
        analyze([dried_run(rate) for rate in RATES], from_c=25, level_percent=6.5)


def test_a_given_window_is_used_and_reported():
    window = analyze(CURVES, from_c=200, to_c=500).to_dict()["runs"][0]["window"]
    expected = {"from_c": 200, "to_c": 500, "from_given": True, "to_given": True}
    assert window == pytest.approx(expected, abs=0.3)


def test_stopping_early_is_fine_on_basis_mass_and_a_finding_on_basis_step():
    result = analyze(STOPPED, level_percent=7)
    assert incomplete(result) == []
    assert [row.activation_energy_kj_per_mol.value for row in result.energy_by_level] == (
        pytest.approx([200] * 7, rel=1e-3)
    )
    assert [p.level_percent for p in result.points if p.run_index == 4] == [
        0.5,
        1,
        2.5,
        5,
        7,
        10,
        20,
    ]
    findings = incomplete(analyze([*CURVES[:4], STOPPED[4]], basis="step"))
    assert [(f.code, f.message[:9]) for f in findings] == [("run_incomplete", "20 K/min:")]


def test_a_run_that_misses_a_slow_tail_is_a_finding_on_basis_step():
    tails = [
        changed(c, mass_mg=c.mass_mg + 0.005 * (900 - c.temperature_k)) for c in campaign(to_c=900)
    ]
    assert incomplete(analyze(tails, basis="step")) == []
    short = changed(tails[0], tails[0].temperature_k < 850)
    (finding,) = incomplete(analyze([short, *tails[1:]], basis="step"))
    assert finding.code == "run_incomplete"
    assert "different steps" in finding.message


@settings(max_examples=100)
@given(
    st.integers(0, 2**32), st.sampled_from([2, 6, 12, 40, 300]), st.sampled_from(["mass", "step"])
)
def test_poor_curves_give_a_clear_error_or_a_positive_energy(seed, points, basis):
    random, curves = np.random.default_rng(seed), []
    for curve in CURVES[::2]:
        keep = np.sort(random.integers(0, len(curve), points))
        curve = noisy(changed(curve, keep), random, *random.choice([0, 0.01, 2], 2))
        tick_s, tick_mg = (
            random.choice([1e-3, 60, 1e6], p=[0.6, 0.35, 0.05]),
            random.choice([1e-3, 1]),
        )
        curves.append(
            changed(
                curve,
                time_s=curve.time_s // tick_s * tick_s,
                mass_mg=curve.mass_mg // tick_mg * tick_mg,
            )
        )
    try:
        document = analyze(curves, basis=basis, level_percent=random.uniform(0.1, 99)).to_dict()
    except InputError:
        return
    json.dumps(document, allow_nan=False)
    assert document["activation_energy_kj_per_mol"]["value"] > 0


def test_a_level_that_one_run_misses_is_null():
    short = changed(CURVES[0], CURVES[0].mass_mg > 8.5)
    levels = analyze([short, *CURVES[1:]]).to_dict()["energy_by_level"]
    assert levels[-1] == {"level_percent": 20, "activation_energy_kj_per_mol": None}


def test_mass_may_drift_below_zero():
    curves = [changed(c, mass_mg=c.mass_mg - 0.2) for c in CURVES]
    assert analyze(curves).activation_energy_kj_per_mol.value == pytest.approx(200, rel=1e-3)


def test_the_document_is_plain_json_even_for_astronomic_lives():
    document = analyze(CURVES, service_temperatures_c=np.array([-270, 25]), life_h=1e-30).to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    frozen, room = (row["life_h"]["value"] for row in document["lifetimes"])
    assert frozen is None
    assert room == pytest.approx(TYPICAL.life_h(25), rel=0.02)
    assert document["thermal_index_c"]["value"] is None


def test_the_default_table_surrounds_the_index():
    result = analyze(CURVES)
    table_c = [row.temperature_c for row in result.lifetimes]
    assert table_c[0] < result.thermal_index_c.value < table_c[-1]
    assert all(value % 10 == 0 for value in table_c)


def test_what_is_known_about_a_curve_reaches_the_result():
    info = CurveInfo(simulated=True, findings=(Finding("data_gap", "a gap."),))
    result = analyze([changed(CURVES[0], info=info), *CURVES[1:]])
    assert result.simulated
    assert Finding("data_gap", "1 K/min: a gap.") in result.findings


@pytest.mark.parametrize(
    ("curves", "options", "message"),
    [
        ([], {}, "three distinct"),
        (["a.csv"], {}, "list of Curve"),
        (campaign(rates=(5, 5.1, 10, 10)), {}, "only 5.05 and 10 K/min"),
        (STOPPED, {"level_percent": 40}, "(?s)5 problems.*40 % is never reached"),
        ([ramp(r, Material(200, 1e13 * r**2)) for r in RATES], {}, "no positive activation"),
        ([changed(CURVES[0], time_s=CURVES[0].time_s / r) for r in RATES], {}, "no positive"),
        (CURVES, {"from_c": 600}, "below the window's start"),
        (CURVES, {"to_c": 100}, "Widen the window"),
        (CURVES, {"from_c": 540, "basis": "step"}, "no mass is lost"),
        ([changed(c, mass_mg=c.mass_mg - 10.1) for c in CURVES], {}, "change of mass"),
        (CURVES, {"level_percent": 0, "basis": "x", "life_h": np.nan}, "3 problems"),
        (CURVES, {"from_c": 300, "to_c": 200}, "end above its start"),
        (CURVES, {"service_temperatures_c": 300}, "list of numbers"),
        (CURVES, {"service_temperatures_c": [-300]}, "absolute zero"),
        (CURVES, {"reference_life_h": 100}, "give both"),
    ],
)
def test_bad_input_is_refused(curves, options, message):
    with pytest.raises(InputError, match=message):
        analyze(curves, **options)
