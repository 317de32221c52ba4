import json

import numpy as np
import pytest

import tgalife
from tests.programmes import programme
from tests.synthetic import TYPICAL, Material, campaign, changed, noisy
from tgalife.curve import CurveInfo

pytestmark = pytest.mark.filterwarnings("error")

CURVES = campaign()


def hours(prediction):
    return [row.time_h.value for row in prediction.predictions[0].times]


def codes(prediction):
    return {finding.code for finding in prediction.findings}


@pytest.mark.parametrize("at_c", [25, 200, 320, 500])
def test_a_constant_temperature_from_milliseconds_to_aeons(at_c):
    levels = [0.05, 2.5, 5, 50, 90]
    life_h = TYPICAL.life_h(at_c, 20)
    found = tgalife.predict(
        CURVES, temperatures_c=[at_c], levels_percent=levels, times_h=[life_h] * (at_c > 25)
    )
    assert hours(found) == pytest.approx([TYPICAL.life_h(at_c, v) for v in levels], rel=0.01)
    for row in found.predictions[0].losses:
        assert row.loss_percent.value == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize("hot_c", [120, 250])
def test_a_cycle_ages_only_while_hot(hot_c):
    found = tgalife.predict(CURVES, cycle=[(8, hot_c), (16, -40)], levels_percent=[50])
    days, rest_h = divmod(TYPICAL.life_h(hot_c, 50), 8)
    assert hours(found) == pytest.approx([24 * days + rest_h], rel=0.01)
    assert "long_extrapolation" in codes(found)


def test_a_coarse_log_is_followed_to_its_end():
    run = programme([(0, 20), (60, 360), (70, 360), (200, 20)])
    log = (np.array([0, 60, 70, 200]) * 60 + 500, np.array([20, 360, 360, 20]) + 273.15)
    found = tgalife.predict(CURVES, log=log, levels_percent=[5, 50])
    loss = 100 - 10 * run.mass_mg
    assert hours(found) == [pytest.approx(np.interp(5, loss, run.time_s) / 3600, rel=1e-3), None]
    assert found.predictions[0].losses[0].loss_percent.value == pytest.approx(loss[-1], rel=0.005)
    again = tgalife.predict(CURVES, log=log, repeat_log=True, levels_percent=[50])
    assert hours(again)[0] // (200 / 60) == np.log(0.5) // np.log1p(-loss[-1] / 100)


@pytest.mark.parametrize("at_c", [-273, -200, 1e6])
def test_absurd_temperatures_still_give_json(at_c):
    found = tgalife.predict(CURVES, temperatures_c=[at_c], times_h=[1])
    json.dumps(found.to_dict(), allow_nan=False)
    assert "long_extrapolation" in codes(found)


@pytest.mark.parametrize(("faster", "disagrees"), [(1, False), (1.4, True), (0.01, True)])
def test_a_hold_is_compared_at_small_losses(faster, disagrees):
    random = np.random.default_rng(3)
    hold = programme([(0, 150), (10, 280), (600, 280)], Material(200, faster * 1e13))
    found = tgalife.predict(
        [noisy(curve, random) for curve in CURVES],
        holds=[noisy(hold, random)],
        levels_percent=[0.2, 0.5, 50],
    )
    assert [row.disagrees for row in found.holds[0].levels] == [disagrees] * 2
    assert ("hold_disagrees" in codes(found)) == disagrees
    assert (found.evidence[1].lowest_c < 281) != disagrees


def test_simulated_input_is_marked():
    curves = [changed(curve, info=CurveInfo(simulated=True)) for curve in CURVES]
    assert tgalife.predict(curves, temperatures_c=[340]).simulated


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to predict"),
        ({"cycle": [8, 120]}, "pairs"),
        ({"cycle": [(0, 120)]}, "steps holds 0.0"),
        ({"log": ([0], [300], [1])}, "two arrays"),
        ({"log": ([0, 0], [300, 300])}, "no time passes"),
        ({"log": ([0, 60], [300, 300]), "times_h": [1]}, "the log ends"),
        ({"temperatures_c": [300], "repeat_log": True}, "no log"),
        ({"temperatures_c": [300], "to_c": 380, "levels_percent": [50]}, "only up to"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tgalife.InputError, match=message):
        tgalife.predict(CURVES, **options)
