"""Noise, wild readings and repeated time stamps."""

import math
import statistics
from dataclasses import dataclass

import numpy as np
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
    if (time_s[1:] > time_s[:-1]).all():
        return Readings(time_s, curve.temperature_k[keep], curve.mass_mg[keep])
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
    steps = values[1:] - values[:-1]
    span = time_s[2:] - time_s[:-2]
    share = np.divide(time_s[1:-1] - time_s[:-2], span, out=np.full(span.size, 0.5), where=span > 0)
    distance = steps[:-1] - share * (steps[:-1] + steps[1:])
    squares = distance * distance / (1 + share * (share - 1))
    squares.partition(middle := (squares.size - 1) // 2)
    upper = squares[middle] if squares.size % 2 else squares[middle + 1 :].min()
    median = (math.sqrt(squares[middle] / 2) + math.sqrt(upper / 2)) / 2
    return max(_MAD_TO_DEVIATION * median, _rounding_noise(steps))


def _rounding_noise(steps: Floats) -> float:
    """Values saved with few digits form a staircase, which looks free of noise."""
    if steps.all() or not steps.any():
        return 0.0
    return float(np.abs(steps[steps != 0]).min()) / math.sqrt(12)


def _wild(time_s: Floats, values: Floats) -> NDArray[np.bool_]:
    # A running median reproduces any monotonic stretch exactly, however steep.
    width = 2 * _MEDIAN_REACH + 1
    if values.size < 3 * width:
        return np.zeros(values.size, dtype=np.bool_)
    before, after = _continuation(values[:width])[::-1], _continuation(values[::-1][:width])
    padded = np.concatenate([before, values, after])
    limit = _WILD_DEVIATIONS * noise_of(time_s, values)
    # Only a reading that stands out from a neighbour on each side can be far from the median.
    wild = np.zeros(values.size, dtype=np.bool_)
    for signed in (padded, -padded):
        lowest = np.minimum(np.minimum(signed[:-2], signed[1:-1]), signed[2:])
        floor = np.maximum(lowest[: values.size], lowest[-values.size :])
        wild |= signed[_MEDIAN_REACH:-_MEDIAN_REACH] - floor > limit
    if (rows := np.flatnonzero(wild)).size:
        median = np.sort(padded[rows[:, None] + np.arange(width)], axis=1)[:, _MEDIAN_REACH]
        wild[rows] = np.abs(values[rows] - median) > limit
    return wild


def _continuation(edge: Floats) -> Floats:
    """Values beyond edge[0] on a robust line, so that the first reading can be judged too."""
    step = statistics.median((edge[1:] - edge[:-1]).tolist())
    first = statistics.median((edge - step * np.arange(edge.size)).tolist())
    return np.asarray(first - step * np.arange(1, _MEDIAN_REACH + 1))
