"""Noise, wild readings and repeated time stamps."""

import math
from dataclasses import dataclass
from operator import sub

import numpy as np

from tgalife.curve import Curve, Floats

_MEDIAN_REACH = 3  # readings either side, so bursts of up to three wild readings are caught
_WILD_DEVIATIONS = 6.0
_MAD_TO_DEVIATION = 1.4826
_NOISE_READINGS = 600  # of a long curve; they fix its noise to about 5 %
_AROUND = np.arange(2 * _MEDIAN_REACH + 1)


@dataclass(frozen=True)
class Readings:
    """A curve without wild readings, whose time rises strictly."""

    time_s: Floats
    temperature_k: Floats
    mass_mg: Floats
    noise_mg: float | None = None  # of all of them, if that is known already


def clean(curve: Curve) -> Readings:
    """Drop wild readings, then average those that share a time stamp. Nothing is smoothed."""
    columns = time_s, temperature_k, mass_mg = curve.time_s, curve.temperature_k, curve.mass_mg
    noise_k, noise_mg = _noises(time_s, temperature_k, mass_mg)
    wild = {*_wild_rows(temperature_k, noise_k), *_wild_rows(mass_mg, noise_mg)}
    if 0 < len(wild) <= len(curve) / 2:  # more is a pattern, not an accident
        time_s, temperature_k, mass_mg = np.delete(columns, list(wild), axis=1)
    if (time_s[1:] > time_s[:-1]).all():
        is_unchanged = time_s.size == len(curve)
        return Readings(time_s, temperature_k, mass_mg, noise_mg if is_unchanged else None)
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    counts = np.diff(firsts, append=time_s.size)
    return Readings(
        time_s[firsts],
        np.add.reduceat(temperature_k, firsts) / counts,
        np.add.reduceat(mass_mg, firsts) / counts,
    )


def noise_of(time_s: Floats, values: Floats) -> float:
    """The deviation of one reading, from its distance to the line through its neighbours."""
    return _noises(time_s, values)[0]


def _noises(time_s: Floats, *columns: Floats) -> list[float]:
    if time_s.size < 3:
        return [0.0] * len(columns)
    stride = _stride(time_s.size)
    before_s, span_s = _about(time_s, stride)
    if np.count_nonzero(span_s) < span_s.size:
        before_s[span_s == 0], span_s[span_s == 0] = 1, 2
    share = before_s / span_s
    gain = np.sqrt(2 + 2 * share * (share - 1))  # of the noise, in the distance to the line
    noises = []
    for column in columns:
        before, span = _about(column, stride)
        distance = np.abs(before - share * span) / gain
        distance.sort()
        median = (distance.item((share.size - 1) // 2) + distance.item(share.size // 2)) / 2
        moving = np.count_nonzero(before) == np.count_nonzero(span - before) == share.size
        rounding = 0.0 if moving else _rounding_noise(np.diff(column))
        noises.append(max(_MAD_TO_DEVIATION * median, rounding))
    return noises


def _stride(size: int) -> int:
    """Without a factor up to 10, so that it falls in step with no short pattern of the readings."""
    stride = size // _NOISE_READINGS
    if stride < 8:
        return 1
    while math.gcd(stride, 2 * 3 * 5 * 7) > 1:
        stride += 1
    return stride


def _about(values: Floats, stride: int) -> tuple[Floats, Floats]:
    """The change to each sampled reading from the one before, and from that to the one after."""
    first = values[:-2:stride]
    return values[1:-1:stride] - first, values[2::stride] - first


def _rounding_noise(steps: Floats) -> float:
    """Values saved with few digits form a staircase, which looks free of noise."""
    if not steps.any():
        return 0.0
    return float(np.abs(steps[steps != 0]).min()) / math.sqrt(12)


def _wild_rows(values: Floats, noise: float) -> list[int]:
    # A running median reproduces any monotonic stretch exactly, however steep.
    if values.size < 3 * (width := _AROUND.size):
        return []
    before, after = _continuation(values[:width])[::-1], _continuation(values[::-1][:width])
    padded = np.concatenate([before, values, after])
    limit = _WILD_DEVIATIONS * noise
    # A reading far from the median stands out on both sides, so one side goes against the trend.
    furthest = np.maximum if values[-1] > values[0] else np.minimum
    back = furthest(padded[:-3], padded[1:-2])
    furthest(back, padded[2:-1], out=back)
    back -= padded[_MEDIAN_REACH:]
    turns = back > limit if furthest is np.maximum else back < -limit
    if not np.count_nonzero(turns):
        return []
    (rows,) = (turns[:-3] | turns[1:-2] | turns[2:-1] | turns[3:]).nonzero()
    median = np.sort(padded[rows[:, None] + _AROUND], axis=1)[:, _MEDIAN_REACH]
    wild: list[int] = rows[np.abs(values[rows] - median) > limit].tolist()
    return wild


def _continuation(edge: Floats) -> list[float]:
    """Values beyond edge[0] on a robust line, so that the first reading can be judged too."""
    values = edge.tolist()
    steps = sorted(map(sub, values[1:], values))
    step = (steps[_MEDIAN_REACH - 1] + steps[_MEDIAN_REACH]) / 2
    first = sorted([value - step * index for index, value in enumerate(values)])[_MEDIAN_REACH]
    return [first - step * index for index in range(1, _MEDIAN_REACH + 1)]
