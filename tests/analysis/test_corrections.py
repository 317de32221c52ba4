"""What the curves, blanks and a calibration show of the instrument is taken out, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import tgalife
from tests import ordinary
from tests.ordinary import Instrument, Polymer, measured, ramps
from tests.synthetic import Material, changed
from tgalife.curve import CurveInfo

pytestmark = pytest.mark.filterwarnings("error")

PLAIN, EXACT = Polymer(), Instrument(scatter_k=0)
TRUE_H = PLAIN.life_h(250)


def runs(polymer=PLAIN, programmes=None, seed=0, **errors):
    random = np.random.default_rng(seed)
    return measured(polymer, replace(EXACT, **errors), random, programmes or ramps())


def analyse(curves, **options):
    return tgalife.analyze(curves, service_temperatures_c=[250], **options)


def life_h(result):
    return result.lifetimes[0].life_h.value


def corrections(result):
    return {one.name: one.life_factor for one in result.assurance.corrections}


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_perfect_instrument_is_left_alone():
    curves = runs()
    assert corrections(analyse(curves)) == {}
    assert life_h(analyse(curves)) == life_h(analyse(curves, corrections=False))


def test_each_correction_is_listed_and_their_effects_make_up_the_whole():
    errors = {"buoyancy_ug": 150, "drift_ug_per_h": 5, "mass_mg": 3, "lag_s": 12, "offset_k": -6}
    curves = runs(Polymer(moisture_percent=1.5), **errors)
    calibration = ordinary.calibration(replace(EXACT, **errors), np.random.default_rng(3))
    result, raw = analyse(curves, calibration=calibration), analyse(curves, corrections=False)
    assert list(corrections(result)) == ["baseline", "moisture", "calibration"]
    assert np.prod(list(corrections(result).values())) == pytest.approx(
        life_h(result) / life_h(raw)
    )
    assert life_h(result) == pytest.approx(TRUE_H, rel=0.08)
    assert life_h(raw) != pytest.approx(TRUE_H, rel=0.2)


@pytest.mark.parametrize("basis", ["mass", "step"])
@pytest.mark.parametrize("is_relative", [False, True])
def test_buoyancy_and_moisture_on_either_basis_and_in_per_cent(basis, is_relative):
    curves = runs(Polymer(moisture_percent=2), buoyancy_ug=100, mass_mg=4)
    if is_relative:
        info = CurveInfo(mass_is_relative=True)
        curves = [changed(c, mass_mg=100 * c.mass_mg / c.mass_mg[0], info=info) for c in curves]
    assert life_h(analyse(curves, basis=basis)) == pytest.approx(TRUE_H, rel=0.04)


@pytest.mark.parametrize("blank_rates", [(1, 2, 5, 10, 20), (10,)])
def test_blanks_serve_where_the_curves_start_too_late_to_show_it(blank_rates):
    errors = {"buoyancy_ug": 600, "mass_mg": 1}
    curves = runs(programmes=ramps(from_c=255), **errors)
    blanks = runs(None, ramps(blank_rates, from_c=255), seed=1, **errors)
    result = analyse(curves, blanks=blanks)
    assert life_h(result) == pytest.approx(TRUE_H, rel=0.06)
    assert corrections(result)["blank"] < 0.8
    assert life_h(analyse(curves, blanks=blanks, corrections=False)) > 1.3 * TRUE_H


def test_a_blank_that_was_not_tared_gives_the_same():
    curves, blanks = runs(buoyancy_ug=100), runs(None, buoyancy_ug=100)
    with_pan = [changed(blank, mass_mg=blank.mass_mg + 180) for blank in blanks]
    tared, untared = (life_h(analyse(curves, blanks=own)) for own in (blanks, with_pan))
    assert untared == pytest.approx(tared, rel=0.002)


@pytest.mark.parametrize(
    ("blanks", "words"),
    [
        (lambda: runs(), "too much for an empty pan"),
        (lambda: runs(None, ramps([7], to_c=200)), "no blank covers"),
        (lambda: [changed(runs(None)[0], info=CurveInfo(mass_is_relative=True))], "in mg"),
    ],
)
def test_what_is_no_blank_is_refused(blanks, words):
    with pytest.raises(tgalife.InputError, match=words):
        analyse(runs(), blanks=blanks())


def test_a_first_stage_of_decomposition_is_not_taken_for_moisture_or_drift():
    staged = Polymer(((0.03, Material(120, 5e11)), (0.97, PLAIN.steps[0][1])))
    result = analyse(runs(staged, buoyancy_ug=50))
    assert "moisture" not in corrections(result)
    assert "early_loss" in codes(result)
    assert life_h(result) == pytest.approx(staged.life_h(250), rel=0.1)


def test_a_stage_as_cold_as_water_is_named_and_its_advice_counts_it():
    cold = Polymer(((0.04, Material(70, 1e8)), (0.96, PLAIN.steps[0][1])))
    curves = runs(cold)
    (finding,) = (one for one in analyse(curves).findings if one.code == "moisture_removed")
    assert (finding.severity, finding.life_factor > 3) == ("caution", True)
    counted = analyse(curves, from_c=float(finding.message.split("--from ")[1].rstrip(".")))
    assert life_h(counted) == pytest.approx(cold.life_h(250), rel=0.1)


@pytest.mark.parametrize(
    ("rates", "masses_mg"),
    [
        ((1, 2, 5, 10, 20, 10), (10, 10, 10, 10, 10, 5)),
        ((1, 2, 3, 5, 10, 20), (3, 12, 4, 10, 3, 9)),
    ],
)
def test_runs_that_differ_in_mass_show_its_effect(rates, masses_mg):
    instrument, random = replace(EXACT, k_per_mg=0.7), np.random.default_rng(0)
    curves = ordinary.of_masses(PLAIN, instrument, random, ramps(rates), masses_mg)
    result = analyse(curves)
    assert life_h(result) == pytest.approx(TRUE_H, rel=0.06)
    assert list(corrections(result)) == ["sample_mass"]


def test_a_mass_that_goes_with_the_rate_is_not_corrected_but_doubted():
    random = np.random.default_rng(0)
    curves = ordinary.of_masses(PLAIN, EXACT, random, ramps(), 12 - 3 * np.log([1, 2, 5, 10, 20]))
    result, alike = analyse(curves), analyse(runs())
    assert corrections(result) == {}
    assert result.assurance.budget.sample_mass > 1.3 * alike.assurance.budget.sample_mass


@pytest.mark.parametrize("lag_s", [-15, 15])
def test_a_sine_shows_the_lag_of_either_sign(lag_s):
    curves = runs(programmes=ordinary.sine(), lag_s=lag_s)
    result, raw = analyse(curves), analyse(curves, corrections=False)
    assert result.activation_energy_kj_per_mol.value == pytest.approx(200, rel=0.015)
    assert raw.activation_energy_kj_per_mol.value != pytest.approx(200, rel=0.07)
    assert corrections(result)["sine_lag"] == pytest.approx(life_h(result) / life_h(raw), rel=0.05)


@pytest.mark.parametrize("every", [5, 10])
def test_a_sine_may_be_read_seldom(every):
    curves = measured(PLAIN, EXACT, np.random.default_rng(0), ordinary.sine(), every)
    assert analyse(curves).activation_energy_kj_per_mol.value == pytest.approx(200, rel=0.02)
