"""The overall interval holds the truth where the scatter's does not, and says why it is so wide."""

import numpy as np
import pytest

import tgalife
from tests import laboratories, ordinary
from tests.ordinary import Instrument, Polymer, factor, holds_truth, ramps
from tests.random_cases import random_trial
from tests.synthetic import Material, changed
from tests.wrong_cases import CASES, PARALLEL, PLAIN
from tgalife.curve import CurveInfo

pytestmark = pytest.mark.filterwarnings("error")


def runs(polymer=PLAIN, programmes=None, seed=0, **errors):
    return ordinary.measured(
        polymer, Instrument(**errors), np.random.default_rng(seed), programmes or ramps()
    )


def analyse(curves, at_c=250, **options):
    return tgalife.analyze(curves, service_temperatures_c=[at_c], **options)


def by_code(result):
    return {finding.code: finding for finding in result.findings}


@pytest.mark.parametrize("name", CASES)
def test_a_case_that_was_wrong_in_silence(name):
    case = CASES[name]
    life, result = case.answer(seed=0)
    assert case.is_met(life, result)
    assert life.overall_low <= life.low < life.high <= life.overall_high
    if case.polymer is not PARALLEL and not case.cause:  # and not by being boundless
        assert factor(life) < 2.5
        assert life.value == pytest.approx(case.truth_h, rel=0.25)
        assert "energy_varies" not in by_code(result)


@pytest.mark.parametrize(("is_calibrated", "widest"), [(False, 3), (True, 1.5)])
def test_random_materials_on_random_instruments(is_calibrated, widest):
    rows = np.array([random_trial("ramps", is_calibrated, seed) for seed in range(12)])
    assert rows[:, 0].sum() >= 11
    assert np.median(rows[:, 4]) < widest


@pytest.mark.parametrize(
    ("source", "stated", "error"),
    [("offset", "offset_sd_k", "offset_k"), ("lag", "lag_sd_s", "lag_s")],
)
@pytest.mark.parametrize("programmes", [ramps(), ordinary.holds(PLAIN)], ids=["ramps", "holds"])
def test_the_budget_is_what_such_an_error_really_does(source, stated, error, programmes):
    lives_h = [
        analyse(runs(programmes=programmes, scatter_k=0, **{error: size})).lifetimes[0].life_h.value
        for size in (-3, 3)
    ]
    budget = analyse(runs(programmes=programmes), instrument_errors={stated: 3}).assurance.budget
    by_trial = abs(np.log(lives_h[1] / lives_h[0])) / 2
    assert np.log(getattr(budget, source)) / 1.96 == pytest.approx(by_trial, rel=0.1, abs=0.002)


def test_the_advised_action_narrows_it_about_as_far_as_promised():
    instrument, random = Instrument(lag_s=7, offset_k=2), np.random.default_rng(1)
    curves = ordinary.measured(PLAIN, instrument, random, ramps())
    action = analyse(curves).assurance.actions[0]
    assert action.name == "calibration"
    after = analyse(curves, calibration=ordinary.calibration(instrument, random))
    assert after.assurance.life_factor == pytest.approx(action.life_factor_at_best, rel=0.12)


def test_a_life_carries_as_far_as_it_stays_within_a_factor_of_three():
    curves, loose = runs(), {"instrument_errors": {"lag_sd_s": 25}}
    at_c = analyse(curves, **loose).assurance.carries_down_to_c
    within, beyond = (analyse(curves, c, **loose).assurance.life_factor for c in (at_c, at_c - 5))
    assert within <= 3 < beyond
    result = analyse(curves)
    assert 95 < result.lifetimes[0].evidence_down_to_c - result.assurance.carries_down_to_c <= 100
    assert analyse(curves, melting_point_c=300).assurance.carries_down_to_c == 300


def test_the_index_has_its_limits_where_the_life_has():
    curves = runs()
    index = analyse(curves, life_h=1000).thermal_index_c
    cold, hot = (
        analyse(curves, at_c).lifetimes[0].life_h
        for at_c in (index.overall_low, index.overall_high)
    )
    assert [cold.overall_low, hot.overall_high] == pytest.approx([1000, 1000], rel=0.01)


def test_where_energy_varies_the_headline_is_the_schemes_and_the_released_key_the_lines():
    result = analyse(runs(PARALLEL), 150)
    (row,) = result.lifetimes
    assert result.best_method == "parallel"
    assert row.best_life_h == pytest.approx(PARALLEL.life_h(150), rel=0.15)
    assert row.life_h.value > 20 * row.best_life_h
    assert result.best_thermal_index_c == pytest.approx(PARALLEL.temperature_c(60_000), abs=2)
    assert by_code(result)["energy_varies"].life_factor > 5


def test_a_hold_that_disagrees_is_then_used():
    # Only the hold is given the second path, which stands for one that no ramp can show.
    hidden = Polymer(((1.0, PLAIN.steps[0][1]), (0.3, Material(90, 3000))))
    cold_hold = ordinary.hold(245, 40)
    curves = runs(PLAIN) + runs(hidden, [cold_hold])
    result, truth_h = analyse(curves, 230), hidden.life_h(230)
    (row,) = result.lifetimes
    assert (result.holds[0].disagrees, result.best_method) == (True, "line_and_hold")
    assert holds_truth(row.life_h, truth_h)
    assert truth_h / 2.5 < row.best_life_h < 2.5 * truth_h < row.life_h.value
    assert not holds_truth(analyse(curves[:-1], 230).lifetimes[0].life_h, truth_h)
    asked = {"temperatures_c": [230], "levels_percent": [5]}
    tested, untested = (
        tgalife.predict(curves[:-1], holds=own, **asked) for own in (curves[-1:], [])
    )
    assert holds_truth(tested.predictions[0].times[0].time_h, truth_h)
    assert not holds_truth(untested.predictions[0].times[0].time_h, truth_h)


def test_a_hold_that_a_lag_explains_says_so():
    result = analyse(
        runs(programmes=[*ramps(), ordinary.hold(255, 150)], lag_s=10, mass_mg=40, scatter_k=0)
    )
    assert "a calibration would tell" in by_code(result)["hold_disagrees"].message


def test_a_level_between_two_steps_is_named():
    staged = Polymer(((0.049, Material(120, 5e11)), (0.951, PLAIN.steps[0][1])))
    assert "level_in_lull" in by_code(analyse(runs(staged)))
    assert "level_in_lull" not in by_code(analyse(runs(staged), level_percent=20))


def test_a_hold_that_agrees_measures_the_lag():
    programmes = [*ramps(), ordinary.hold(275, 20)]
    curves = runs(programmes=programmes, lag_s=4)
    with_hold, without = analyse(curves), analyse(curves[:-1])
    assert with_hold.assurance.budget.lag < 0.8 * without.assurance.budget.lag
    errors = [
        abs(np.log(one.lifetimes[0].best_life_h / PLAIN.life_h(250)))
        for one in (with_hold, without)
    ]
    assert errors[0] < errors[1]


def test_drift_alone_makes_no_hold_disagree():
    curves = runs(programmes=[*ramps(), ordinary.hold(240, 60)], mass_mg=3, drift_ug_per_h=-2)
    assert "hold_disagrees" not in by_code(analyse(curves))
    forecast = tgalife.predict(curves[:-1], holds=curves[-1:], levels_percent=[0.5, 1, 2])
    assert "hold_disagrees" not in by_code(forecast)


def test_a_level_that_a_hold_passes_while_heating_up_is_no_disagreement():
    volatile = Polymer(((0.02, Material(120, 5e11)), (0.98, PLAIN.steps[0][1])))
    hold = runs(volatile, [ordinary.hold(300, 5)], lag_s=40)
    forecast = tgalife.predict(runs(), holds=hold, levels_percent=[1])
    (row,) = forecast.holds[0].levels
    assert row.measured_h < row.predicted_h.value / 2
    assert not row.disagrees


def test_predict_and_fit_carry_the_same_errors_as_analyze():
    curves = runs()
    forecast = tgalife.predict(
        curves, temperatures_c=[250], cycle=[(1, 250), (1, 20)], times_h=[100]
    )
    steady, cycled = (service.times[2].time_h for service in forecast.predictions)
    fitted = tgalife.fit(curves, models=["first_order"], service_temperatures_c=[250]).models[0]
    lives = (steady, cycled, fitted.lifetimes[0].life_h)
    assert [factor(life) for life in lives] == pytest.approx(
        3 * [analyse(curves).assurance.life_factor], rel=0.12
    )
    loss = forecast.predictions[0].losses[0].loss_percent
    assert loss.overall_low < loss.low / 1.5 < 1.5 * loss.high < loss.overall_high
    profile = tgalife.isoconversional(curves, levels_percent=[5]).estimates()[0]
    for energy in (fitted.reactions[0].activation_energy_kj_per_mol, profile):
        assert 165 < energy.overall_low < 185 < 215 < energy.overall_high < 235


@pytest.mark.parametrize(
    ("gas", "options", "is_said"),
    [("N2", {}, True), ("air", {}, False), ("N2", {"service_atmosphere": "argon"}, False)],
)
def test_a_life_in_nitrogen_is_no_life_in_air(gas, options, is_said):
    result = analyse([changed(curve, info=CurveInfo(gas=gas)) for curve in runs()], **options)
    assert ("other_atmosphere" in by_code(result)) == is_said


def test_a_large_residue_is_named_with_what_the_level_then_means():
    filled = Polymer(((0.4, PLAIN.steps[0][1]),))
    assert "is 12 % of what can be lost" in by_code(analyse(runs(filled)))["inert_residue"].message
    assert "inert_residue" not in by_code(analyse(runs(filled), basis="step"))
    assert "inert_residue" not in by_code(analyse(runs(programmes=ramps(to_c=385))))


def test_a_rate_out_of_order_is_named_and_leaving_it_out_was_tried():
    curves = runs()
    curves[-1] = changed(curves[-1], temperature_k=curves[-1].temperature_k - 14)
    result = analyse(curves)
    assert result.findings[0].code == "rates_out_of_order"
    assert "Without the 20 K/min runs, E is 199" in result.findings[0].message
    assert result.assurance.measurement == "unsound"
    assert analyse(curves[:-1]).assurance.measurement == "sound"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"instrument_errors": {"lag_s": 3}}, "did you mean 'lag_sd_s'"),
        ({"instrument_errors": {"offset_sd_k": -1}}, "offset_sd_k"),
        ({"service_atmosphere": "water"}, "choose from air"),
        ({"calibration": 3}, "calibrate"),
        ({"corrections": "no"}, "True or False"),
    ],
)
def test_bad_keywords_are_refused(options, words):
    with pytest.raises(tgalife.InputError, match=words):
        analyse(runs(), **options)


def test_measured_cellulose_is_told_its_cause_and_no_useless_remedy(measured):
    curves = [
        tgalife.read(path) for path in sorted((measured / "series/cellulose-pecchi").glob("*.txt"))
    ]
    findings = analyse(curves).findings
    assert findings[0].code == "rates_out_of_order"
    assert not any("Add replicates" in finding.message for finding in findings)


def test_two_laboratories_agree_on_one_pmma(measured):
    lives = [laboratories.life(measured, name, 20) for name in laboratories.PMMA]
    assert laboratories.agree(lives)
    assert max(map(factor, lives)) < 5
    assert lives[0].low > lives[1].high


def test_measured_ramps_hold_the_times_of_measured_holds(measured):
    rows = laboratories.hold_times(measured)
    assert len(rows) == 18
    assert sum(holds_truth(row.predicted_h, row.measured_h) for row in rows) >= 15
    assert np.median([factor(row.predicted_h) for row in rows]) < 3
