"""The first 5 % of one run: T²·dα/dT against α has the slope E/R + 2T."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.diagnostics.rate_curves import main_ramp
from tgalife.kinetics.diagnostics.regression import regress
from tgalife.kinetics.integral import R

Trend = Literal["rising", "falling", "constant"]

_FROM, _TO = 0.001, 0.05
_POINTS, _FEWEST_POINTS = 36, 10
_CONSTANT_ORDER = 0.5  # half-way from zero order to first
_MEANINGS: dict[Trend | None, str] = {
    "rising": "The slope rises, which suggests autocatalysis, or a second process setting in.",
    "falling": "The slope falls, which suggests a positive order, or a small step running out.",
    "constant": "The slope is constant, which suggests zero order.",
    None: "The readings up to 5 % loss are too few or too uneven to show a trend.",
}


@dataclass(frozen=True)
class LowConversion:
    run_index: int
    energy_kj_per_mol: float | None = None
    trend: Trend | None = None
    meaning: str = _MEANINGS[None]
    loss: tuple[float, ...] = ()  # α, as a share of the basis
    scaled_rate_k: tuple[float, ...] = ()  # T²·dα/dT


def low_conversion(run_index: int, window: Window) -> LowConversion:
    if (points := _points(window)) is None:
        return LowConversion(run_index)
    at_k, loss = points
    # ln α is nearly straight in 1/T, so its differences are unbiased however far apart.
    scaled_k = -loss * np.gradient(np.log(loss), 1 / at_k)
    weight = np.sqrt(loss)  # as if the points were evenly spaced in α
    (_, slope_k), (_, margin_k) = regress([weight, weight * loss], weight * scaled_k)
    energy_k = float(slope_k - 2 * np.average(at_k, weights=loss))
    energy = R * energy_k / 1000 if energy_k > 2 * margin_k else None
    trend = _trend(at_k, loss)
    return LowConversion(
        run_index, energy, trend, _MEANINGS[trend], tuple(loss.tolist()), tuple(scaled_k.tolist())
    )


def _points(window: Window) -> tuple[Floats, Floats] | None:
    """Temperature and loss, as means of equally many readings."""
    if (ramp := main_ramp(window)) is None or ramp[2].max() < _TO:
        return None
    _, at_k, loss = ramp
    early = loss[: np.argmax(loss)]
    start, stop = np.count_nonzero(early < _FROM), np.count_nonzero(early < _TO)
    each = max(int(stop - start) // _POINTS, 1)
    count = (stop - start) // each
    if count < _FEWEST_POINTS:
        return None
    at_k, loss = (y[stop - count * each : stop].reshape(-1, each).mean(1) for y in (at_k, loss))
    return (at_k, loss) if loss.min() > 0 and np.diff(at_k).min() > 0 else None


def _trend(at_k: Floats, loss: Floats) -> Trend | None:
    """From the integral, ln(α/T²) = c − E/RT − nα/2, which is far quieter than the slope's slope.

    Rows are weighted by α; the last column takes up an error in the starting mass.
    """
    columns = [-(loss**2) / 2, loss, loss * (at_k[-1] / at_k - 1), loss**0]
    (order, *_), (margin, *_) = regress(columns, loss * np.log(loss / at_k**2))
    if abs(order) < min(_CONSTANT_ORDER, 1 - margin):  # and first order is ruled out
        return "constant"
    if abs(order) > max(2 * margin, _CONSTANT_ORDER):
        return "falling" if order > 0 else "rising"
    return None
