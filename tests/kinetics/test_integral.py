import math

import pytest

from tgalife.kinetics.integral import doyle_a, doyle_b, log_scaled_p


@pytest.mark.parametrize(
    ("x", "a"), [(8, 5.3699), (10, 6.4168), (20, 11.3277), (40, 20.5966), (60, 29.6281)]
)
def test_a_matches_the_published_table(x, a):
    # The table's last digit is one too high at 60, where the asymptotic series gives 29.62799.
    assert doyle_a(x) == pytest.approx(a, abs=1.5e-4)


def test_worked_values_of_p_and_b():
    assert 10 ** -doyle_a(12.34) == pytest.approx(2.493e-8, rel=3e-4)
    assert doyle_b(40) == pytest.approx(0.4555, abs=5e-5)


@pytest.mark.parametrize("x", [0.5, 20, 600, 5000])
def test_b_is_the_derivative_of_a_also_where_the_series_takes_over(x):
    assert doyle_b(x) == pytest.approx((doyle_a(x + 1e-4) - doyle_a(x - 1e-4)) / 2e-4, rel=1e-6)


def test_nothing_underflows_at_huge_x():
    assert log_scaled_p(1e9) == pytest.approx(-2 * math.log(1e9))
