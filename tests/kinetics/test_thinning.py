import numpy as np
import pytest

from tests.synthetic import changed, ramp
from tgalife.kinetics.curves.crossing import reach
from tgalife.kinetics.curves.thinning import thinned
from tgalife.kinetics.curves.window import find_window

LEVELS = np.array([0.005, 0.05, 0.5, 0.95])


def test_a_dense_ramp_is_thinned_without_moving_its_levels():
    window = find_window(ramp(10, points=30_000), "mass", None, None)
    thin = thinned(window)
    assert thin.loss.size < 2000
    assert reach(thin, LEVELS)[1] == pytest.approx(reach(window, LEVELS)[1], abs=2e-3)


def test_a_run_with_a_sudden_drop_keeps_every_reading():
    curve = ramp(10, points=30_000)
    curve = changed(curve, mass_mg=curve.mass_mg - (np.arange(30_000) > 9000))
    window = find_window(curve, "mass", None, None)
    assert thinned(window) is window
