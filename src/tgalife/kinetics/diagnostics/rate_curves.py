"""The rate of loss against temperature, smoothed without moving its peaks."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.curves.window import Window

_FEWEST_READINGS = 20
_FEWEST_POINTS = 7
_NOISE_SHARE = 0.002  # of the rate in the middle of the step


@dataclass(frozen=True)
class RateCurve:
    """Evenly spaced in time; losses are shares of the window's basis."""

    temperature_c: tuple[float, ...]
    loss: tuple[float, ...]
    loss_per_k: tuple[float, ...]
    heating_rate_k_per_min: tuple[float, ...]


def main_ramp(window: Window) -> tuple[Floats, Floats, Floats] | None:
    """Time, temperature and loss on the ramp that loses most within the window."""
    first, size = window.span.start, window.loss.size
    parts = [
        slice(max(ramp.start - first, 0), min(ramp.stop - first, size)) for ramp in window.ramps
    ]
    parts = [part for part in parts if part.stop - part.start >= _FEWEST_READINGS]
    if not parts:
        return None
    part = max(parts, key=lambda p: float(window.loss[p.stop - 1] - window.loss[p.start]))
    return window.time_s[part], window.temperature_k[part], window.loss[part]


def rate_curve(window: Window, points: int = 300) -> RateCurve | None:
    """None without a ramp of 20 readings. Points where heating stalls are left out."""
    if (ramp := main_ramp(window)) is None:
        return None
    time_s, points = ramp[0], max(points, _FEWEST_POINTS)
    each = -(-time_s.size // points)
    even_s = np.linspace(time_s[0], time_s[-1], points * each)
    at_k, loss = (np.interp(even_s, time_s, y).reshape(points, each).mean(axis=1) for y in ramp[1:])
    reach = _reach(loss, window.loss_noise, time_s.size / points)
    rise_k = _slopes(at_k, reach)
    heating = rise_k > 0.2 * abs(float(np.median(rise_k)))
    if heating.sum() < _FEWEST_POINTS:
        return None
    columns = (
        at_k[heating] - ZERO_CELSIUS_K,
        loss[heating],
        _slopes(loss, reach)[heating] / rise_k[heating],
        60 * rise_k[heating] / (each * (even_s[1] - even_s[0])),
    )
    return RateCurve(*(tuple(column.tolist()) for column in columns))


def _reach(loss: Floats, noise: float, readings_a_point: float) -> int:
    """Points either side: enough to quieten the noise, but few beside the step's own width."""
    top = max(float(loss.max()), noise, 1e-12)
    width = max(int(np.count_nonzero((loss > top / 4) & (loss < 3 * top / 4))), 1)
    wanted = (3 * noise / np.sqrt(readings_a_point) / (_NOISE_SHARE * top / 2 / width)) ** (2 / 3)
    reach = max(min(wanted, width / 2), 3, 2 / readings_a_point)
    return int(min(reach, (loss.size - 1) // 2))


def _slopes(values: Floats, reach: int) -> Floats:
    weights, size = _slope_weights(reach), 2 * reach + 1
    return np.concatenate(
        [
            weights[:reach] @ values[:size],
            np.correlate(values, weights[reach]),
            weights[reach + 1 :] @ values[-size:],
        ]
    )


@cache
def _slope_weights(reach: int) -> Floats:
    """Savitzky and Golay's weights for a cubic's slope, a row for each place in the stretch."""
    powers = np.vander(np.linspace(-1, 1, 2 * reach + 1), 4, increasing=True)
    return np.asarray(powers[:, :3] * [1, 2, 3] @ np.linalg.pinv(powers)[1:] / reach)
