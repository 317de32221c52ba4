import numpy as np
import pytest

from tests.synthetic import TYPICAL, campaign, changed, noisy, ramp
from tgalife.curve import Curve
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.curves.window import find_window
from tgalife.kinetics.energy.ofw import fit_ofw

LEVELS = np.array([0.005, 0.01, 0.05, 0.2, 0.5, 0.9])
DENSE = ramp(10, points=10_000)
TRUE_K = np.interp(LEVELS, 1 - DENSE.mass_mg / 10, DENSE.temperature_k)


def crossings(curve, levels=LEVELS, basis="mass"):
    return cross(find_window(curve, basis, None, None), levels)


def test_a_reading_every_two_kelvin_is_enough():
    found = crossings(changed(DENSE, slice(None, None, 50)))
    assert found.temperature_k == pytest.approx(TRUE_K, abs=0.01)
    assert found.rate_k_per_min == pytest.approx(10)


def test_heavy_noise_does_not_shift_the_crossing():
    random = np.random.default_rng(1)
    found = [crossings(noisy(DENSE, random, 0.01, 0.2)).temperature_k for _ in range(20)]
    assert np.mean(found, axis=0) == pytest.approx(TRUE_K, abs=0.15)


def test_wild_readings_are_ignored_even_the_first():
    random = np.random.default_rng(2)
    curve = noisy(DENSE, random)
    mass_mg = curve.mass_mg.copy()
    wild = [0, *random.integers(0, len(curve), 100)]
    mass_mg[wild] += random.choice([-5, -0.05, 0.05, 5], len(wild))
    found = crossings(changed(curve, mass_mg=mass_mg))
    assert found.temperature_k == pytest.approx(TRUE_K, abs=0.1)


def test_uneven_sampling_and_repeated_time_stamps():
    keep = np.sort(np.random.default_rng(3).integers(0, len(DENSE), 3000))
    assert crossings(changed(DENSE, keep)).temperature_k == pytest.approx(TRUE_K, abs=0.01)
    coarse_clock = crossings(changed(DENSE, time_s=np.floor(DENSE.time_s)))
    assert coarse_clock.temperature_k == pytest.approx(TRUE_K, abs=0.05)
    assert coarse_clock.rate_k_per_min == pytest.approx(10, rel=1e-3)


def test_mass_saved_with_two_decimals():
    found = crossings(changed(DENSE, mass_mg=DENSE.mass_mg.round(2)))
    # At 0.5 % one stair is 3 K wide.
    assert found.temperature_k == pytest.approx(TRUE_K, abs=0.3)


def test_a_level_beyond_the_run_is_not_invented():
    found = crossings(changed(DENSE, DENSE.mass_mg > 7.5))
    assert found.temperature_k[:4] == pytest.approx(TRUE_K[:4], abs=0.01)
    assert np.isnan(found.temperature_k[4:]).all()


def test_the_rate_is_that_of_the_last_50_k():
    time_s = np.linspace(0, 2400, 4000)
    temperature_k = 423.15 + time_s / 7 + 1e-5 * time_s**2
    curve = Curve(time_s, temperature_k, 10 * TYPICAL.remaining(time_s, temperature_k))
    found = crossings(curve, np.array([0.2]))
    start_s = np.interp(found.temperature_k - 50, temperature_k, time_s)
    assert found.rate_k_per_min == pytest.approx(60 * 50 / (found.time_s - start_s), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_energy_is_within_a_tenth_at_every_level_under_noise(seed):
    random, levels = np.random.default_rng(seed), np.arange(10, 91) / 100
    runs = [crossings(noisy(c, random), levels, "step") for c in campaign(points=10_000)]
    rates = np.transpose([run.rate_k_per_min for run in runs])
    temperatures = np.transpose([run.temperature_k for run in runs])
    energies = [fit_ofw(*pair).energy_kj_per_mol for pair in zip(rates, temperatures, strict=True)]
    assert energies == pytest.approx([200] * levels.size, abs=0.1)
