import numpy as np
import pytest

from tgalife.curve import Curve
from tgalife.kinetics.curves.cleaning import clean, noise_of


@pytest.mark.parametrize("count", [2000, 6000, 9600, 60_000])
def test_the_noise_of_a_long_curve_is_found_from_uneven_readings(count):
    random = np.random.default_rng(0)
    time_s = np.cumsum(random.uniform(0.5, 1.5, count))
    mass_mg = 10 - 0.01 * time_s + random.normal(0, 0.001, count)
    assert noise_of(time_s, mass_mg) == pytest.approx(0.001, rel=0.12)


def test_one_step_of_the_last_digit_counts_as_noise_though_the_sample_misses_it():
    time_s = np.arange(60_000.0)
    assert noise_of(time_s, np.where(time_s < 50, 10.0, 9.99)) == pytest.approx(0.01 / 12**0.5)


@pytest.mark.parametrize("trend", [-1, 0, 1])
@pytest.mark.parametrize("sign", [-1, 1])
def test_bursts_with_and_against_the_trend_go_and_every_other_reading_stays(trend, sign):
    time_s, wild = np.arange(10_000.0), [0, 500, 3000, 3001, 7000, 7001, 7002, 9999]
    mass_mg = 10 + trend * 1e-4 * time_s + np.random.default_rng(0).normal(0, 0.001, time_s.size)
    mass_mg[wild] += sign * 0.05
    kept = clean(Curve(time_s, 300 + time_s / 60, mass_mg))
    assert np.setdiff1d(time_s, kept.time_s).tolist() == wild
