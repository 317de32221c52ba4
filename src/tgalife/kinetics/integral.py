"""The temperature integral p(x) = E₂(x)/x, with x = E/RT, in logarithms."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expn

from tgalife.curve import Floats

R = 8.314462618  # J/(mol K)
LN_10 = math.log(10)

_SERIES_FROM = 600.0  # E₂ underflows near 700; from here six terms are exact to 1e-13


def log_scaled_p(x: ArrayLike) -> Floats:
    """ln[p(x)·eˣ], which stays small at any x."""
    x = np.asarray(x, dtype=np.float64)
    small, large = np.minimum(x, _SERIES_FROM), np.maximum(x, _SERIES_FROM)
    series = np.polyval([-720, 120, -24, 6, -2, 1], 1 / large) / large
    scaled_e2 = np.where(x < _SERIES_FROM, expn(2, small) * np.exp(small), series)
    return np.asarray(np.log(scaled_e2) - np.log(x))


def doyle_a(x: float) -> float:
    """a = −log₁₀ p(x)."""
    return float(x - log_scaled_p(x)) / LN_10


def doyle_b(x: float) -> float:
    """b = da/dx, from dp/dx = −e⁻ˣ/x²."""
    return math.exp(-float(log_scaled_p(x)) - 2 * math.log(x)) / LN_10
