"""Every question takes one study, and so sees the same window and the same doubts."""

import dataclasses
import json
from functools import partial

import numpy as np
import pytest

import tgalife
from tests import reactions
from tests.programmes import programme
from tests.synthetic import TYPICAL, Material, campaign, changed, noisy, ramp, scattered
from tgalife.curve import CurveInfo

pytestmark = pytest.mark.filterwarnings("error")

QUESTIONS = {
    "analyze": partial(tgalife.analyze, service_temperatures_c=[320]),
    "predict": partial(tgalife.predict, service_temperatures_c=[320], levels_percent=[5]),
    "fit": partial(tgalife.fit, models=["nth_order"], service_temperatures_c=[320]),
    "isoconversional": tgalife.isoconversional,
}
WATER = Material(50, 5e4)


def codes(result):
    return {finding.code for finding in result.findings if finding.severity != "note"}


def with_share_of(material, share, curve):
    other_mg = 10 * material.remaining(curve.time_s, curve.temperature_k)
    return changed(curve, mass_mg=share * other_mg + (1 - share) * curve.mass_mg)


def moist():
    return [with_share_of(WATER, 0.02, curve) for curve in campaign(from_c=30)]


def duplicated():
    curves = scattered(campaign(), np.random.default_rng(0))
    return [*curves, changed(curves[1], slice(0, None, 2))]


def in_two_gases():
    gases = ("N2", "N2", "air", "N2", "N2")
    return [changed(c, info=CurveInfo(gas=gas)) for c, gas in zip(campaign(), gases, strict=True)]


def competing():
    pairs = ((ramp(rate), ramp(rate, Material(90, 3e3))) for rate in (0.2, 0.5, 2, 5, 20, 50))
    return [changed(one, mass_mg=one.mass_mg * other.mass_mg / 10) for one, other in pairs]


def buoyant():
    curves = campaign(from_c=30)
    return [changed(c, mass_mg=c.mass_mg + 1.5 * (1 - 303 / c.temperature_k)) for c in curves]


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("curves", "code"),
    [
        (moist, "early_loss"),
        (duplicated, "duplicate_run"),
        (in_two_gases, "mixed_conditions"),
        (competing, "curved_arrhenius"),
        (buoyant, "mass_gain"),
    ],
)
def test_every_question_has_the_same_doubt(question, curves, code):
    result = QUESTIONS[question](curves(), corrections=False)
    assert code in codes(result)
    assert result.verdict != "consistent"


@pytest.mark.parametrize("question", QUESTIONS)
def test_clean_runs_are_consistent_for_every_question(question):
    assert QUESTIONS[question](scattered(campaign(), np.random.default_rng(1))).verdict == (
        "consistent"
    )


def holds(temperatures_c=(310, 325, 340, 355)):
    return [programme([(0, 30), (15, at_c), (900, at_c)]) for at_c in temperatures_c]


@pytest.mark.parametrize("question", QUESTIONS)
def test_moisture_shows_in_holds_too(question):
    assert "early_loss" not in codes(QUESTIONS[question](holds()))
    wet = [with_share_of(WATER, 0.02, curve) for curve in holds()]
    assert "early_loss" in codes(QUESTIONS[question](wet, corrections=False))
    assert "moisture_removed" in {finding.code for finding in QUESTIONS[question](wet).findings}


def test_replicate_holds_in_coarse_steps_are_no_duplicates():
    replicate = programme([(0, 30), (15, 340), (900, 340)], Material(200, 1.05e13))
    curves = [*holds((310, 325, 340)), replicate]
    coarse = [changed(c, mass_mg=c.mass_mg.round(2)) for c in curves]
    assert "duplicate_run" not in codes(tgalife.analyze(coarse))
    assert "duplicate_run" in codes(tgalife.analyze([*coarse, coarse[0]]))


def test_a_copy_that_was_scaled_and_rounded_is_found_among_many():
    curves = scattered(campaign() * 6, np.random.default_rng(0))
    copy = changed(
        curves[7],
        temperature_k=curves[7].temperature_k.round(2),
        mass_mg=(100 * curves[7].mass_mg / curves[7].mass_mg[0]).round(3),
        info=CurveInfo(mass_is_relative=True),
    )
    assert "duplicate_run" not in codes(tgalife.analyze(curves))
    assert "duplicate_run" in codes(tgalife.analyze([*curves, copy]))


def test_loss_in_a_hot_hold_before_the_ramps_is_named():
    additive = Material(100, 1e8)
    curves = [
        with_share_of(
            additive, 0.04, programme([(0, 30), (10, 220), (40, 220), (40 + 330 / rate, 550)])
        )
        for rate in (2, 5, 10, 20)
    ]
    by_line, by_slices = (QUESTIONS[name](curves) for name in ("analyze", "predict"))
    assert "loss_before_window" in codes(by_line) & codes(by_slices)
    assert by_slices.predictions[0].times[0].time_h.value == pytest.approx(
        by_line.lifetimes[0].life_h.value, rel=0.02
    )
    assert "loss_before_window" not in codes(tgalife.analyze(curves, from_c=155, level_percent=20))


def lives_h(curves, at_c, **window):
    """By the line and by the slices, and whether both say that they differ."""
    line = tgalife.analyze(curves, service_temperatures_c=[at_c], **window)
    sliced = tgalife.predict(curves, service_temperatures_c=[at_c], levels_percent=[5], **window)
    is_said = "methods_disagree" in codes(line) & codes(sliced)
    return line.lifetimes[0].life_h.value, sliced.predictions[0].times[0].time_h.value, is_said


def test_the_tail_of_an_early_step_does_not_rule_a_later_window():
    # Just past the start, all runs lose the last of it at much the same temperature.
    tail = [
        changed(c, mass_mg=c.mass_mg - 0.05 * np.clip((c.temperature_k - 513) / 25, 0, 1))
        for c in campaign()
    ]
    curves = [noisy(curve, np.random.default_rng(2), mass_mg=1e-4) for curve in tail]
    _, sliced_h, _ = lives_h(curves, 150, from_c=240)
    assert TYPICAL.life_h(150) / 3 < sliced_h < 3 * TYPICAL.life_h(150)


@pytest.mark.parametrize(
    ("steps", "level", "at_c"),
    [
        ([(0.03, Material(200, 1e19)), (0.9, Material(120, 1e6))], 2, 120),
        ([(0.6, Material(120, 1e8)), (0.04, Material(250, 1e14))], 62, 300),
    ],
    ids=["first", "last"],
)
def test_a_small_step_with_a_truly_higher_energy_is_kept(steps, level, at_c):
    curves = []
    for curve in campaign(from_c=100, to_c=650):
        lost = sum(
            share * (1 - m.remaining(curve.time_s, curve.temperature_k)) for share, m in steps
        )
        curves.append(changed(curve, mass_mg=10 * (1 - lost)))
    (service,) = tgalife.predict(curves, temperatures_c=[at_c], levels_percent=[level]).predictions
    hours = service.times[0].time_h.value
    lost = sum(-share * np.expm1(-3600 * hours * m.rate_per_s(at_c + 273.15)) for share, m in steps)
    assert 100 * lost == pytest.approx(level, abs=0.5)


def test_a_step_that_the_runs_only_begin_keeps_its_energy():
    early = Material(100, 1e7)
    curves = [with_share_of(early, 0.04, curve) for curve in campaign(from_c=100)]
    stopped = [changed(curve, curve.mass_mg > 9.41) for curve in curves]
    line_h, sliced_h, _ = lives_h(stopped, 200)
    assert line_h / 2 < sliced_h < 2 * line_h


def test_a_scheme_says_when_the_line_gives_another_life():
    curves = reactions.ramps(reactions.competing)
    near, far = (
        tgalife.fit(curves, models=["competing"], level_percent=50, service_temperatures_c=[at_c])
        for at_c in (370, 200)
    )
    assert "methods_disagree" in codes(far) - codes(near)


def test_a_curve_at_any_reported_level_is_named():
    found = tgalife.predict(reactions.ramps(reactions.competing), temperatures_c=[220])
    assert "curved_arrhenius" in codes(found)


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_hold_that_is_fitted_with_the_ramps_is_checked_too(question):
    corners = [(0, 150), (10, 350), (600, 350)]
    other = changed(programme(corners, Material(200, 3e13)), info=CurveInfo(gas="air"))
    ramps = [changed(curve, info=CurveInfo(gas="N2")) for curve in campaign()]
    assert {"hold_disagrees", "mixed_conditions"} <= codes(QUESTIONS[question]([*ramps, other]))


def test_a_profile_is_still_a_table_of_columns():
    profile = tgalife.isoconversional(moist(), levels_percent=[5, 50], corrections=False)
    assert {len(column) for column in dataclasses.asdict(profile).values()} == {2}
    assert "early_loss" in codes(dataclasses.replace(profile, levels_percent=np.array([0.05, 0.5])))


def test_looseness_counts_by_time_and_not_by_loss():
    # The first tenth of the loss has the higher E, and so takes all the time in the cold.
    random = np.random.default_rng(4)
    curves = []
    for curve in campaign(Material(150, 1e8), from_c=100, to_c=650):
        off_k = curve.temperature_k + random.normal(0, 4)
        early_mg = 10 * Material(300, 1e26).remaining(curve.time_s, off_k)
        curves.append(changed(curve, mass_mg=0.1 * early_mg + 0.9 * curve.mass_mg))
    cold, hot = (
        tgalife.predict(curves, service_temperatures_c=[at_c], levels_percent=[50])
        for at_c in (50, 380)
    )
    assert "energy_uncertain" in codes(cold) - codes(hot)


def burnt_off(at_c):
    return programme([(0, 150), (10, at_c), (1210, at_c), (1240, 600)])


def test_a_hold_ends_where_its_temperature_leaves_it():
    hold, levels = burnt_off(290), [1, 5, 50, 90]
    given = tgalife.predict(campaign(), holds=[hold], levels_percent=levels)
    (row, other) = given.holds[0].levels
    assert (row.level_percent, other.level_percent) == (1, 5)
    assert other.measured_h == pytest.approx(10 / 60 + TYPICAL.life_h(290), rel=0.01)
    (test,) = tgalife.analyze([*campaign(), hold]).holds
    assert test.agrees
    assert test.temperature_c == pytest.approx(290, abs=1)


@pytest.mark.parametrize("basis", ["mass", "step"])
def test_holds_with_a_burn_off_are_holds(basis):
    curves = [burnt_off(at_c) for at_c in (295, 310, 325, 340)]
    result = tgalife.analyze(curves, basis=basis, service_temperatures_c=[280])
    assert (result.method, result.findings) == ("isothermal", ())
    assert result.lifetimes[0].life_h.value == pytest.approx(TYPICAL.life_h(280), rel=0.01)


def test_a_conditioning_before_every_ramp_makes_none_of_them_a_hold():
    rates = (1, 2, 5, 10, 20)
    ramps = [programme([(0, 150), (5, 200), (305, 200), (305 + 350 / b, 550)]) for b in rates]
    assert [len(tgalife.analyze(some).runs) for some in (ramps, ramps[2:])] == [5, 3]


def series(measured, name):
    files = json.loads((measured / "series/expected.json").read_text())[name]["files"]
    return [tgalife.read(measured / "series" / name / file) for file in files]


def test_measured_pmma_follows_its_own_advice_to_one_life(measured):
    curves = series(measured, "pmma-lcpp")
    advice = [finding.message for finding in tgalife.analyze(curves).findings]
    assert any("--from 240" in message for message in advice)
    line_h, sliced_h, _ = lives_h(curves, 150, from_c=240)
    assert sliced_h == pytest.approx(line_h, rel=0.5)
    line_h, sliced_h, is_said = lives_h(curves, 150, from_c=280)
    assert sliced_h < line_h
    assert is_said


def test_measured_polystyrene_is_compared_only_while_it_is_held(measured):
    hold = tgalife.read(measured / "holds/polystyrene_260C_48h.csv")
    found = tgalife.predict(series(measured, "pmma-tubs"), holds=[hold], from_c=140)
    assert found.holds[0].levels
    assert all(row.temperature_c < 262 for row in found.holds[0].levels)
    assert all(row.measured_h is None for row in found.holds[0].levels if row.level_percent > 25)
