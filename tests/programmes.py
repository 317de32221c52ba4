"""Exact first-order runs under any temperature programme."""

import numpy as np

from tests.synthetic import TYPICAL
from tgalife.curve import Curve


def programme(corners, material=TYPICAL, points=4000):
    """`corners` are (minutes, °C), joined by straight lines."""
    minutes, corners_c = np.array(corners, dtype=float).T
    time_s = np.linspace(0, 60 * minutes[-1], points)
    temperature_k = np.interp(time_s, 60 * minutes, corners_c) + 273.15
    return Curve(time_s, temperature_k, 10 * material.remaining(time_s, temperature_k), "programme")
