"""The peak of the rate of loss: Kissinger's energy, and onset temperatures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.curves.crossing import cross, heating_rates
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.estimates import Estimate, fit_line
from tgalife.kinetics.integral import R
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

_SLICES = 100
_SLICES_A_CHORD = 6
_PEAK_TOP = 0.7  # the part of the peak that is fitted, as a share of its height
_PAST_PEAK = 0.9  # the rate must fall to this share on both sides
_DEGREE = 5
_DEPARTURE = 0.001  # of the starting mass
_DEPARTURE_DEVIATIONS = 5.0
_STEP_DEVIATIONS = 50.0


@dataclass(frozen=True)
class Onsets:
    """None where the run stops too early, or does not get there on a ramp."""

    first_departure_c: float | None  # ASTM E2550
    tangent_onset_c: float | None  # ISO 11358-1
    peak_c: float | None


@dataclass(frozen=True)
class Peak:
    temperature_k: float
    rate_k_per_min: float
    tangent_onset_k: float


def onsets(window: Window, peak: Peak | None) -> Onsets:
    """The baseline is the mass at the window's start."""
    level = max(
        _DEPARTURE * window.start_mg / window.basis_mg, _DEPARTURE_DEVIATIONS * window.loss_noise
    )
    departure = cross(window, np.array([level]))
    departure_c = None
    if departure.rate_k_per_min[0] > 0:
        departure_c = float(departure.temperature_k[0]) - ZERO_CELSIUS_K
    if peak is None:
        return Onsets(departure_c, None, None)
    return Onsets(
        departure_c, peak.tangent_onset_k - ZERO_CELSIUS_K, peak.temperature_k - ZERO_CELSIUS_K
    )


def kissinger(of_runs: Sequence[Peak | None]) -> Estimate | None:
    """E in kJ/mol; None unless every run passes its peak and the slope is positive."""
    peaks = list(filter(None, of_runs))
    rates = np.array([peak.rate_k_per_min for peak in peaks])
    peaks_k = np.array([peak.temperature_k for peak in peaks])
    if len(peaks) < len(of_runs) or len(group_rates(rates)) < MIN_DISTINCT_RATES:
        return None
    if np.ptp(peaks_k) < 0.1:  # finer than a peak can be placed
        return None
    line = fit_line(1 / peaks_k, np.log(rates / peaks_k**2))
    energy, stderr = -R * line.slope / 1000, R * line.slope_stderr / 1000
    half = line.student_t * stderr
    return Estimate(energy, stderr, energy - half, energy + half) if energy > 0 else None


def peak_of(window: Window) -> Peak | None:
    if (top := _top_of_peak(window)) is None:
        return None
    time_s = window.time_s[top]
    loss = Polynomial.fit(time_s, window.loss[top], _DEGREE)
    trials_s = np.linspace(time_s[0], time_s[-1], 2001)[200:-200]  # a polynomial's ends swing
    slopes = loss.deriv()(trials_s)
    at_s = trials_s[[slopes.argmax()]]
    at_k = np.asarray(Polynomial.fit(time_s, window.temperature_k[top], 2)(at_s))
    rate = float(heating_rates(window, at_s, at_k)[0])
    if not (rate > 0 and slopes.max() > 0):
        return None
    onset_k = at_k - rate / 60 * loss(at_s) / slopes.max()
    return Peak(float(at_k[0]), rate, float(onset_k[0]))


def _top_of_peak(window: Window) -> slice | None:
    """The readings about the fastest loss, found from the time that each slice of it takes."""
    ordered = np.sort(window.loss)
    if ordered[-1] <= _STEP_DEVIATIONS * window.loss_noise or ordered.size < 4 * _DEGREE:
        return None
    times_s = np.interp(np.linspace(0, ordered[-1], _SLICES + 1), ordered, window.time_s)
    chords_s = times_s[_SLICES_A_CHORD:] - times_s[:-_SLICES_A_CHORD]
    fastest = int(chords_s.argmin())
    height = chords_s[fastest] / chords_s
    if max(height[: fastest + 1].min(), height[fastest:].min()) > _PAST_PEAK:
        return None
    low = np.flatnonzero(height < _PEAK_TOP)
    ends = np.array(
        [low[low < fastest].max(initial=0), low[low > fastest].min(initial=height.size)]
    )
    start, stop = np.searchsorted(window.time_s, times_s[ends + _SLICES_A_CHORD // 2])
    missing = max(2 * _DEGREE - (stop - start), 0) // 2
    start = min(max(start - missing, 0), ordered.size - 2 * _DEGREE)
    return slice(start, max(stop + missing, start + 2 * _DEGREE))
