import json

import numpy as np
import pytest

import tgalife
from tests.programmes import programme
from tests.synthetic import TYPICAL, campaign, changed, noisy
from tgalife.kinetics.curves.peaks import kissinger, onsets, peak_of
from tgalife.kinetics.curves.window import find_window
from tgalife.kinetics.energy.isoconversional import METHODS, profiles

HISTORY_METHODS = METHODS[3:]


def windows(curves, basis="mass"):
    return [find_window(curve, basis, None, None) for curve in curves]


def test_worst_error_on_dense_noisy_runs():
    limits = dict(zip(METHODS, (0.1, 0.4, 0.1, 0.5, 0.1, 0.5), strict=True))
    exact = campaign(points=10_000)
    for random in map(np.random.default_rng, range(5)):
        runs = windows([noisy(curve, random) for curve in exact], "step")
        for method, profile in profiles(runs, np.arange(1, 100) / 100).items():
            assert profile.energy_kj_per_mol[9:90] == pytest.approx(200, abs=limits[method])


@pytest.mark.parametrize("method", HISTORY_METHODS)
@pytest.mark.parametrize(
    "corners",
    [
        lambda c: [(0, 150), (10, c), (600, c)],
        lambda c: [(0, 150), (10, c), (40, c), (42, c - 30), (60, c - 30), (160, 500)],
        lambda c: [(t, 150 + (c - 150) * (t / 30) ** 0.5) for t in np.linspace(0, 150, 99)],
    ],
    ids=["holds", "mixed", "curved"],
)
def test_any_programme_gives_the_energy(method, corners):
    curves = [programme(corners(at_c)) for at_c in (340, 355, 370, 385)]
    profile = tgalife.isoconversional(curves, method=method, levels_percent=[5, 20, 40, 60])
    # Friedman's mean rate is not that of the mean temperature, across a jump.
    assert profile.energy_kj_per_mol == pytest.approx(200, abs=2 if method == "friedman" else 0.3)


def test_drying_is_left_out_of_a_hold():
    curves = []
    for at_c in (340, 355, 370):
        run = programme([(0, 30), (8, 110), (40, 110), (60, at_c), (600, at_c)])
        curves.append(changed(run, mass_mg=run.mass_mg + np.exp(-run.time_s / 200)))
    profile = tgalife.isoconversional(curves, levels_percent=[2, 50])
    assert profile.energy_kj_per_mol == pytest.approx(200, abs=1)


def test_levels_not_reached_are_nan():
    profile = tgalife.isoconversional(campaign(to_c=400), levels_percent=[90, 5])
    assert [estimate and round(estimate.value) for estimate in profile.estimates()] == [None, 200]


def test_an_unfinished_step_warns():
    with pytest.warns(UserWarning, match="unfinished step"):
        tgalife.isoconversional(campaign(to_c=420), basis="step")


@pytest.mark.filterwarnings("error")
def test_useless_runs_give_nan_in_silence():
    runs, levels = campaign(points=200), np.array([0, 0.05, 0.5, 1])
    backwards = [changed(a, mass_mg=b.mass_mg) for a, b in zip(runs, runs[::-1], strict=True)]
    flat = [changed(run, mass_mg=np.ones(200)) for run in runs]
    for curves in (runs[:2], runs[:1] * 3, backwards, flat):
        assert kissinger(list(map(peak_of, windows(curves)))) is None
        for profile in profiles(windows(curves), levels).values():
            assert profile.estimates() == [None] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "guess"}, "choose one of ofw"),
        ({"levels_percent": [5, 100]}, "holds 100.0"),
        ({"levels_percent": 5}, "give a list"),
        ({"levels_percent": [99]}, "loses only"),
        ({"basis": "volume"}, "mass or step"),
        ({"from_c": 300, "to_c": 200}, "above its start"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tgalife.InputError, match=message):
        tgalife.isoconversional(campaign(to_c=400, points=200), **options)


def test_peak_and_onsets_match_the_exact_curve():
    exact = campaign(points=10_000)
    runs = windows([noisy(curve, np.random.default_rng(1)) for curve in exact])
    assert kissinger(list(map(peak_of, runs))).value == pytest.approx(200, abs=0.5)
    at_c, loss = exact[2].temperature_k - 273.15, 1 - exact[2].mass_mg / 10
    slope = np.gradient(loss, at_c)
    peak, found = slope.argmax(), onsets(runs[2], peak_of(runs[2]))
    assert found.peak_c == pytest.approx(at_c[peak], abs=0.2)
    assert found.tangent_onset_c == pytest.approx(at_c[peak] - loss[peak] / slope[peak], abs=0.2)
    assert found.first_departure_c == pytest.approx(np.interp(0.001, loss, at_c), abs=0.5)


def test_a_run_that_stops_before_its_peak_has_only_a_departure():
    (window,) = windows(campaign(TYPICAL, [5], to_c=395))
    found = onsets(window, peak_of(window))
    assert found.first_departure_c > 250
    assert (found.tangent_onset_c, found.peak_c) == (None, None)


def test_measured_series_agree_with_an_independent_implementation(measured):
    for name, series in json.loads((measured / "series" / "expected.json").read_text()).items():
        curves = [tgalife.read(measured / "series" / name / file) for file in series["files"]]
        options = {"basis": "step", "from_c": series["from_c"], "to_c": series["to_c"]}
        for method in ("ofw", "kas", "vyazovkin"):
            levels = map(float, series["step"])
            found = tgalife.isoconversional(curves, method=method, levels_percent=levels, **options)
            for energy, known in zip(found.energy_kj_per_mol, series["step"].values(), strict=True):
                assert energy == pytest.approx(known[method], rel=0.02, abs=known["stderr"] / 3)
