"""Curie points: where the apparent mass steps under a magnet, and what they say of a thermocouple."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tgalife.curve import Curve, Floats
from tgalife.kinetics.curves.cleaning import Readings, clean, noise_of
from tgalife.kinetics.estimates import student_t

SEARCH_K = 40.0  # either side of the certificate's value

_LEAST_K = 10.0  # of readings either side of the step
_COOLED_K = 20.0
_STEP_NOISES = 20.0
_FLANK = (0.2, 0.6)  # of the step still to come, where the tangent is laid
_LEAST_SCATTER_K = 0.3  # a few runs can agree by luck


@dataclass(frozen=True)
class Transition:
    temperature_k: float
    rate_k_per_min: float


@dataclass(frozen=True)
class OffsetAndLag:
    """reading − truth = offset + tilt·(T − centre) + lag·rate"""

    offset_k: float
    tilt: float
    lag_s: float
    scatter_k: float  # of one reading, widened as Student's t would
    lag_sd_s: float
    tilt_sd: float | None  # None from one standard


def heatings(curve: Curve) -> Iterator[Readings]:
    """Each climb of a run, which may cool and heat again."""
    readings = clean(curve)
    at_k, starts, top_k, low_k = readings.temperature_k, [0], -math.inf, math.inf
    is_cooling = False
    for index, now_k in enumerate(at_k.tolist()):
        if is_cooling and now_k < low_k:
            starts[-1], low_k = index, now_k
        elif is_cooling and now_k > low_k + _COOLED_K / 2:
            is_cooling, top_k = False, now_k
        elif not is_cooling and now_k < top_k - _COOLED_K:
            is_cooling, low_k = True, now_k
            starts.append(index)
        top_k = max(top_k, now_k)
    for start, stop in pairwise([*starts, at_k.size]):
        part = slice(start, start + int(at_k[start:stop].argmax()) + 1)
        yield Readings(readings.time_s[part], at_k[part], readings.mass_mg[part])


def find_transition(heating: Readings, near_k: float) -> Transition | None:
    """The extrapolated end of the step: where its tangent meets the line after it.

    The magnet may stand above the pan or below it, so the step may go either way.
    """
    inside = np.abs(heating.temperature_k - near_k) <= 2 * SEARCH_K
    time_s, at_k, mass_mg = (
        column[inside] for column in (heating.time_s, heating.temperature_k, heating.mass_mg)
    )
    if time_s.size < 20:
        return None
    rising_k = np.maximum.accumulate(at_k)
    grid_k = np.arange(near_k - SEARCH_K, near_k + SEARCH_K, 0.5)
    grid_k = grid_k[(grid_k > rising_k[0] + _LEAST_K) & (grid_k < rising_k[-1] - _LEAST_K)]
    if not grid_k.size:
        return None
    changes = np.interp(grid_k + 2, rising_k, mass_mg) - np.interp(grid_k - 2, rising_k, mass_mg)
    steepest_k = grid_k[np.abs(changes - np.median(changes)).argmax()]
    after = (rising_k > steepest_k + _LEAST_K / 2) & (rising_k < steepest_k + 3 * _LEAST_K)
    if np.count_nonzero(after) < 3:
        return None
    after &= rising_k >= np.median(rising_k[after]) - _LEAST_K / 2
    to_come = mass_mg - np.polyval(np.polyfit(at_k[after], mass_mg[after], 1), at_k)
    step_mg = float(np.interp(steepest_k - _LEAST_K, rising_k, to_come))
    # Beside the noise, it must stand out from the slope that the curve has anyway.
    if abs(step_mg) < max(
        _STEP_NOISES * noise_of(time_s, mass_mg), 3 * abs(np.median(changes)), 1e-9
    ):
        return None
    near = np.abs(rising_k - steepest_k) <= _LEAST_K
    done = np.maximum.accumulate(1 - to_come[near] / step_mg)
    late_k, early_k = np.interp([1 - share for share in _FLANK], done, rising_k[near])
    end_k = late_k + (late_k - early_k) * _FLANK[0] / (_FLANK[1] - _FLANK[0])
    before = (rising_k > end_k - 3 * _LEAST_K) & (rising_k <= end_k + _LEAST_K)
    return Transition(float(end_k), 60 * float(np.polyfit(time_s[before], at_k[before], 1)[0]))


def offset_and_lag(true_k: Floats, read_k: Floats, rates_k_per_min: Floats) -> OffsetAndLag:
    """Needs two rates. The offset is that at the mean of `true_k`, and at no heating."""
    columns = [np.ones(true_k.size), (rates_k_per_min - rates_k_per_min.mean()) / 60]
    if has_tilt := bool(np.ptp(true_k) > 0):
        columns.append(true_k - true_k.mean())
    design = np.column_stack(columns)
    values = np.linalg.lstsq(design, read_k - true_k)[0]
    scatter_k = _LEAST_SCATTER_K
    if (freedom := true_k.size - len(columns)) > 0:
        residuals = read_k - true_k - design @ values
        # The floor counts as two more readings.
        pooled = (residuals @ residuals + 2 * _LEAST_SCATTER_K**2) / (freedom + 2)
        scatter_k = max(math.sqrt(pooled) * student_t(freedom + 2) / 1.96, scatter_k)
    deviations = scatter_k * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    return OffsetAndLag(
        offset_k=float(values[0] - values[1] * rates_k_per_min.mean() / 60),
        tilt=float(values[2]) if has_tilt else 0.0,
        lag_s=float(values[1]),
        scatter_k=scatter_k,
        lag_sd_s=float(deviations[1]),
        tilt_sd=float(deviations[2]) if has_tilt else None,
    )
