import numpy as np
import pytest

from tests.synthetic import RATES, TYPICAL, campaign
from tgalife.kinetics.energy.ofw import fit_ofw
from tgalife.kinetics.energy.rates import anchor_runs
from tgalife.kinetics.life.lifetime import fit_life_line
from tgalife.replicates import group_rates

RATE_ARRAY = np.array(RATES, dtype=float)
TRUE_K = np.array([np.interp(0.5, 10 - c.mass_mg, c.temperature_k) for c in campaign()])


def test_intervals_hold_the_truth_95_times_in_100():
    random, life_h, held = np.random.default_rng(0), TYPICAL.life_h(250), []
    for _ in range(1000):
        temperatures_k = TRUE_K + random.normal(0, 0.5, 5)
        ofw = fit_ofw(RATE_ARRAY, temperatures_k)
        line = fit_life_line(RATE_ARRAY, temperatures_k, ofw.energy_kj_per_mol)
        pairs = (
            (ofw.estimate, 200),
            (line.life_h(523.15), life_h),
            (line.thermal_index_c(life_h), 250),
        )
        held.append([estimate.low < truth < estimate.high for estimate, truth in pairs])
    assert np.mean(held, axis=0) == pytest.approx([0.95] * 3, abs=0.025)


def test_the_standard_error_is_right_when_a_few_cold_runs_carry_the_slope():
    runs, random = [4] * 9 + [3, 2, 0, 0], np.random.default_rng(0)
    lines = [
        fit_life_line(RATE_ARRAY[runs], TRUE_K[runs] + random.normal(0, 0.5, len(runs)), 200).line
        for _ in range(2000)
    ]
    stated = np.sqrt(np.mean([line.stderr_at(1 / 450) ** 2 for line in lines]))
    assert stated == pytest.approx(np.std([line.at(1 / 450) for line in lines]), rel=0.035)


def test_an_index_from_a_doubtful_slope_has_no_limits():
    line = fit_life_line(np.array([2.0, 5, 10]), np.array([600.0, 625, 615]), 200)
    index = line.thermal_index_c(60000)
    assert index.value < 327
    assert (index.low, index.high) == (None, None)


def test_replicates_and_anchor():
    rates = np.array([20, 5.1, 1, 4.9, 2, 10, 1.02])
    assert group_rates(rates) == [[2, 6], [4], [3, 1], [5], [0]]
    assert anchor_runs(rates) == [3, 1]
