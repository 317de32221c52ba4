"""Noise, wild readings and repeated time stamps."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tgalife.curve import Curve, Floats

_MEDIAN_REACH = 3  # readings either side, so bursts of up to three wild readings are caught
_WILD_DEVIATIONS = 6.0
_MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Readings:
    """A curve without wild readings, whose time rises strictly."""

    time_s: Floats
    temperature_k: Floats
    mass_mg: Floats


def clean(curve: Curve) -> Readings:
    """Drop wild readings, then average those that share a time stamp. Nothing is smoothed."""
    keep = ~(_wild(curve.time_s, curve.mass_mg) | _wild(curve.time_s, curve.temperature_k))
    if keep.sum() < len(curve) / 2:  # what is mostly wild is a pattern, not an accident
        keep[:] = True
    time_s = curve.time_s[keep]
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    counts = np.diff(firsts, append=time_s.size)
    return Readings(
        time_s[firsts],
        np.add.reduceat(curve.temperature_k[keep], firsts) / counts,
        np.add.reduceat(curve.mass_mg[keep], firsts) / counts,
    )


def noise_of(time_s: Floats, values: Floats) -> float:
    """The deviation of one reading, from its distance to the line through its neighbours."""
    if values.size < 3:
        return 0.0
    span = time_s[2:] - time_s[:-2]
    share = np.divide(np.diff(time_s)[:-1], span, out=np.full(span.size, 0.5), where=span > 0)
    distance = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    scaled = np.abs(distance) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return max(_MAD_TO_DEVIATION * float(np.median(scaled)), _rounding_noise(values))


def _rounding_noise(values: Floats) -> float:
    """Values saved with few digits form a staircase, which looks free of noise."""
    steps = np.abs(np.diff(values))
    if steps.all() or not steps.any():
        return 0.0
    return float(steps[steps > 0].min()) / math.sqrt(12)


def _wild(time_s: Floats, values: Floats) -> NDArray[np.bool_]:
    # A running median reproduces any monotonic stretch exactly, however steep.
    width = 2 * _MEDIAN_REACH + 1
    if values.size < 3 * width:
        return np.zeros(values.size, dtype=np.bool_)
    before, after = _continuation(values[:width])[::-1], _continuation(values[::-1][:width])
    windows = sliding_window_view(np.concatenate([before, values, after]), width)
    median = np.sort(windows, axis=1)[:, _MEDIAN_REACH]
    return np.asarray(np.abs(values - median) > _WILD_DEVIATIONS * noise_of(time_s, values))


def _continuation(edge: Floats) -> Floats:
    """Values beyond edge[0] on a robust line, so that the first reading can be judged too."""
    step = np.median(np.diff(edge))
    first = np.median(edge - step * np.arange(edge.size))
    return np.asarray(first - step * np.arange(1, _MEDIAN_REACH + 1))
