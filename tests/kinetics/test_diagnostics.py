import json
from dataclasses import asdict

import numpy as np
import pytest
from scipy.optimize import brentq

from tests import reactions
from tests.synthetic import TYPICAL, Material, campaign, changed, noisy, ramp, scattered
from tgalife.formats.reader import read
from tgalife.kinetics.curves.window import find_window
from tgalife.kinetics.diagnostics import diagnose, rate_curve
from tgalife.kinetics.diagnostics.budget import error_budget

pytestmark = pytest.mark.filterwarnings("error")
KCAL, ROOM_K, YEAR_H = 4.184, 298.15, 8766


def diagnosed(curves, from_k=None, to_k=None):
    windows = [find_window(curve, "mass", from_k, to_k) for curve in curves]
    result = diagnose(windows, 0.05, 200, 2, [ROOM_K])
    json.dumps(asdict(result), allow_nan=False)
    return result


def budget(test_c, tolerance=0.25):
    return error_budget(21.5 * KCAL, 0.2 * KCAL, test_c + 273.15, ROOM_K, tolerance)


def test_flynn_and_dickens_error_budget():
    needed = [budget(at_c).needed_stderr_kj_per_mol / KCAL for at_c in (100, 200, 300, 400, 500)]
    assert needed == pytest.approx([0.66, 0.36, 0.28, 0.24, 0.22], abs=0.005)
    for test_h, at_c in (3, 154), (0.5, 186):
        found_c = brentq(lambda c, h=test_h: h * budget(c).acceleration - 20 * YEAR_H, 30, 400)
        assert found_c == pytest.approx(at_c, abs=1)
    hottest = [budget(280, short).hottest_test_c for short in (0.05, 0.1, 0.25)]
    assert hottest == pytest.approx([50, 80, 245], abs=1.5)
    years, factor = 0.5 * budget(280).acceleration / YEAR_H, budget(280).life_factor
    assert [years, years / factor, years * factor] == pytest.approx([1050, 769, 1434], abs=1)


def test_low_conversion_reads_low_on_first_order():
    for run in diagnosed(campaign(points=10_000)).low_conversion:
        assert 100 * (1 - run.energy_kj_per_mol / 200) == pytest.approx(2.6, abs=0.1)
        assert run.trend == "falling"


def zero_order(a, b, at_k):
    return -TYPICAL.rate_per_s(at_k) * min(1, 5 * a), 0, TYPICAL.rate_per_s(at_k) * min(1, 5 * a)


@pytest.mark.parametrize(
    ("scheme", "trend"),
    [(reactions.single, "falling"), (reactions.autocatalytic, "rising"), (zero_order, "constant")],
)
def test_low_conversion_trend(scheme, trend):
    runs = diagnosed(reactions.ramps(scheme, points=10_000)).low_conversion
    assert {run.trend for run in runs} == {trend}


def equal_yields(a, b, at_k):
    rate = (Material(130, 2e7).rate_per_s(at_k) + reactions.HIGH.rate_per_s(at_k)) * a
    return -rate, 0, rate


@pytest.mark.parametrize(
    ("scheme", "pattern", "energies"),
    [
        (reactions.single, "simple", (190, 210)),
        (reactions.autocatalytic, "simple", (190, 210)),
        (reactions.parallel, "independent", (135, 165)),
        (reactions.competing, "competing", (130, 180)),
        (equal_yields, "competing", (130, 180)),
    ],
)
def test_patterns_are_told_apart_under_scatter(scheme, pattern, energies):
    for seed in range(5):
        result = diagnosed(reactions.ramps(scheme, scatter_k=0.5, seed=seed))
        assert result.varied_rate.pattern == pattern
        assert energies[0] < result.varied_rate.low_temperature_energy_kj_per_mol < energies[1]
        assert result.isoconversional_plot.parallel == (pattern == "simple")


@pytest.mark.parametrize("prefactor_per_s", [1e8, 2e8, 4e8, 8e8, 2e9, 4e9])
def test_overlapping_independent_reactions_are_not_called_competing(prefactor_per_s):
    def pair(a, b, at_k):
        first = Material(150, prefactor_per_s).rate_per_s(at_k) * a
        second = reactions.HIGH.rate_per_s(at_k) * b
        return -first, -second, 0.4 * first + 0.6 * second

    result = diagnosed(reactions.ramps(pair, scatter_k=0.5))
    assert result.varied_rate.pattern in ("independent", "undetermined")


def test_a_bent_line_is_seen():
    assert diagnosed(campaign()).isoconversional_plot.straight
    assert diagnosed(reactions.ramps(reactions.competing)).isoconversional_plot.straight is False


def test_smoothing_leaves_the_peak_in_place():
    exact = ramp(5, points=10_000)
    slopes = -np.gradient(exact.mass_mg, exact.temperature_k) / 10
    curve = rate_curve(find_window(noisy(exact, np.random.default_rng(0)), "mass", None, None))
    truth = np.interp(curve.temperature_c, exact.temperature_k - 273.15, slopes)
    assert curve.loss_per_k == pytest.approx(truth, abs=0.005 * slopes.max())


@pytest.mark.parametrize("points", [15, 40, 300, 3000])
def test_runs_that_stop_early_are_undetermined(points):
    curves = scattered(campaign(points=points), np.random.default_rng(0))
    result = diagnosed([changed(curve, curve.mass_mg > 7.5) for curve in curves])
    assert result.varied_rate.pattern == "undetermined"


@pytest.mark.parametrize("noise_mg", [0.02, 0.3, 2])
def test_noise_is_not_taken_for_a_second_process(noise_mg):
    random = np.random.default_rng(1)
    result = diagnosed([noisy(curve, random, noise_mg, 0.3) for curve in campaign()])
    assert result.varied_rate.pattern in ("simple", "undetermined")


def test_measured_pmma_is_not_simple(measured):
    for name, series in json.loads((measured / "series" / "expected.json").read_text()).items():
        curves = [read(measured / "series" / name / file) for file in series["files"]]
        result = diagnosed(curves, series["from_c"] + 273.15, series["to_c"] + 273.15)
        assert len(result.isoconversional_plot.lines) >= 8
        assert not (name.startswith("pmma") and result.varied_rate.pattern == "simple")
