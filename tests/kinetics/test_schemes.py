import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.synthetic import Material
from tgalife.curve import Curve
from tgalife.kinetics.curves.window import find_window
from tgalife.kinetics.models.evidence import gather
from tgalife.kinetics.models.schemes import SCHEMES


def test_two_autocatalytic_chains_match_an_independent_integrator():
    steps = [Material(150, 1e10), Material(120, 1e6), Material(230, 1e15), Material(200, 1e13)]
    losses, orders, boosts = np.array([[0.2, 0.1, 0.3, 0.3], [1, 1.5, 2, 1], [0.5, 4, 3, 1]])

    def slopes(time_s, done):
        left = np.array([1, done[0], 1, done[2]]) - done
        rates = np.array([step.rate_per_s(450 + time_s / 12) for step in steps])
        return rates * left * np.abs(left) ** (orders - 1) * (1 + boosts * done)

    time_s = np.linspace(0, 4500, 3000)
    done = solve_ivp(slopes, (0, 4500), np.zeros(4), "Radau", time_s, rtol=1e-8, atol=1e-11).y
    curve = Curve(time_s, 450 + time_s / 12, 10 * (1 - losses @ done))
    evidence = gather([find_window(curve, "mass", None, None)])
    at_k = evidence.history.reference_k
    values = [
        (np.log(step.rate_per_s(at_k)), np.log(step.energy_kj_per_mol), loss, order, np.log(boost))
        for step, loss, order, boost in zip(steps, losses, orders, boosts, strict=True)
    ]
    scheme = SCHEMES["parallel_consecutive_autocatalytic"]
    loss = evidence.history.loss(scheme, np.reshape(values, (1, -1)), np.zeros((1, 1)))
    assert loss[0] == pytest.approx(evidence.loss, abs=5e-4)
