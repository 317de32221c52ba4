"""Curves and lives of reaction schemes, from scipy's integrator and no formula of the package."""

import numpy as np
from scipy.integrate import solve_ivp

from tests.synthetic import RATES, Material, changed, noisy
from tgalife.curve import Curve

LOW, MIDDLE, HIGH = Material(150, 1e10), Material(200, 1e13), Material(230, 1e15)


# Each gives the rates of change of two unreacted shares and of the loss.
def single(a, b, at_k):
    rate = MIDDLE.rate_per_s(at_k) * a
    return -rate, 0, 0.8 * rate


def autocatalytic(a, b, at_k):
    rate = MIDDLE.rate_per_s(at_k) * a * abs(a) ** 0.5 * (1 + 8 * (1 - a))
    return -rate, 0, 0.8 * rate


def parallel(a, b, at_k):
    first, second = LOW.rate_per_s(at_k) * a, HIGH.rate_per_s(at_k) * b
    return -first, -second, 0.4 * first + 0.6 * second


def competing(a, b, at_k):
    first, second = Material(130, 2e7).rate_per_s(at_k) * a, HIGH.rate_per_s(at_k) * a
    return -first - second, 0, 0.6 * first + 0.95 * second


def consecutive(a, b, at_k):
    first, second = HIGH.rate_per_s(at_k) * a, Material(120, 3e6).rate_per_s(at_k) * (b - a)
    return -first, -second, 0.3 * first + 0.5 * second


def _solve(scheme, temperature_k, end_s, **options):
    def slopes(time_s, state):
        return scheme(state[0], state[1], temperature_k(time_s))

    return solve_ivp(slopes, (0, end_s), [1, 1, 0], "LSODA", rtol=1e-8, atol=1e-11, **options)


def run(scheme, temperature_k, end_s, points=1500):
    time_s = np.linspace(0, end_s, points)
    loss = _solve(scheme, temperature_k, end_s, t_eval=time_s, max_step=end_s / 50).y[2]
    return Curve(time_s, temperature_k(time_s), 10 * (1 - loss))


def ramps(scheme, *, points=1500, scatter_k=0.0, seed=0):
    random, curves = np.random.default_rng(seed), []
    for rate in RATES:
        curve = run(scheme, lambda time_s, b=rate: 423.15 + b * time_s / 60, 24000 / rate, points)
        read_k = curve.temperature_k + random.normal(0, scatter_k)
        curves.append(noisy(changed(curve, temperature_k=read_k), random))
    return curves


def life_h(scheme, temperature_c, level_percent):
    def reached(time_s, state):
        return state[2] - level_percent / 100

    reached.terminal = True
    return _solve(scheme, lambda _: temperature_c + 273.15, 1e14, events=reached).t[-1] / 3600
