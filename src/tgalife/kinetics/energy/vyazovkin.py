"""The energy at which all runs take the same dose ∫exp(−E/RT)dt over a stretch of loss.

A run's readings are sorted into narrow bins of temperature, and each bin keeps its time and the
mean and variance of 1/T. That suits any programme, uses every reading, and leaves a few dozen
terms to sum for each trial energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.local_fits import Indices
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.integral import R

_BIN_K = 5.0  # leaves a relative error in the dose of about 1e-5 on a ramp
_MOST_BINS = 200
_FIRST_ENERGY_K = 150_000 / R
_MOST_ENERGY_K = 5_000_000 / R  # far beyond any chemistry; the runs then lie on top of each other
_LEAST_SQUARES_STEPS = 2
_MOST_STEPS = 30
_SETTLED = 1e-6
_ROUNDING = 1e-12  # of all the time; a bin with less holds mostly rounding error


@dataclass(frozen=True)
class Exposure:
    """Arrays [bin, run, stretch]."""

    duration_s: Floats
    inverse_k: Floats
    variance: Floats

    def log_dose(self, energy_k: Floats) -> tuple[Floats, Floats]:
        """ln(dose in s) at each stretch's E/R, and the 1/T at which it was taken."""
        spread = energy_k * self.variance
        exponent = energy_k * (spread / 2 - self.inverse_k)
        largest = exponent.max(axis=0)
        terms = self.duration_s * np.exp(exponent - largest)
        dose = terms.sum(axis=0)
        return np.log(dose) + largest, (terms * (self.inverse_k - spread)).sum(axis=0) / dose


@dataclass(frozen=True)
class DoseFit:
    """NaN for a stretch without a positive energy."""

    energy_k: Floats  # E/R [stretch]
    log_dose: Floats  # [run, stretch]
    inverse_k: Floats  # [run, stretch]

    @property
    def residuals(self) -> Floats:
        """Of the log dose, scaled so that their squares sum to one run's variance."""
        return np.asarray(centred(self.log_dose) / np.sqrt(len(self.log_dose) - 2))

    @property
    def spread(self) -> Floats:
        return np.asarray(np.sqrt((centred(self.inverse_k) ** 2).sum(axis=0)))

    @property
    def stderr_k(self) -> Floats:
        return np.asarray(np.sqrt((self.residuals**2).sum(axis=0)) / self.spread)


def centred(by_run: Floats) -> Floats:
    return np.asarray(by_run - by_run.sum(axis=0) / len(by_run))


def exposure(windows: Sequence[Window], starts_s: Floats, stops_s: Floats) -> Exposure:
    """Times are [run, stretch]; a stretch with NaN at either end is empty."""
    known = stops_s > starts_s
    sums = np.zeros((3, 1, *known.shape))
    if known.any():
        ends_s = np.where(known, [starts_s, stops_s], np.nan)
        binned = _binned(*_cut(*_end_to_end(windows, ends_s)))
        sums = np.zeros((*binned.shape[:2], *known.shape))
        sums[:, :, known] = binned
    # An empty bin is at 1 K, where nothing happens.
    mean, square = np.divide(sums[1:], sums[0], out=np.ones_like(sums[1:]), where=sums[0] > 0)
    return Exposure(sums[0], mean, np.maximum(square - mean**2, 0))


def _end_to_end(windows: Sequence[Window], ends_s: Floats) -> tuple[Floats, Floats, Floats]:
    """The needed part of each run, and those ends [end, run, stretch] that are known, on one clock."""
    firsts_s, lasts_s = np.fmin.reduce(ends_s[0], axis=1), np.fmax.reduce(ends_s[1], axis=1)
    times_s, temperatures_k, shifts_s, clock_s = [], [], [], 0.0
    for window, first_s, last_s in zip(windows, firsts_s, lasts_s, strict=True):
        first, last = window.time_s.searchsorted((first_s, last_s)).tolist()
        needed = slice(max(first - 1, 0), last + 1)
        shifts_s.append(clock_s - window.time_s[needed.start])
        times_s.append(window.time_s[needed] + shifts_s[-1])
        temperatures_k.append(window.temperature_k[needed])
        clock_s = times_s[-1][-1] + 1
    ends_s = (ends_s + np.array(shifts_s)[:, None])[:, ~np.isnan(ends_s[0])]
    return np.concatenate(times_s), np.concatenate(temperatures_k), ends_s


def _cut(time_s: Floats, temperature_k: Floats, ends_s: Floats) -> tuple[Floats, Floats, Indices]:
    """The history with a reading added at each end of a stretch, and the rows of these."""
    order = ends_s.argsort(axis=None, kind="stable")
    cuts_s = ends_s.take(order)
    rows = time_s.searchsorted(cuts_s) + np.arange(cuts_s.size)
    ends = np.empty(ends_s.shape, dtype=np.intp)
    ends.put(order, rows)
    is_reading = np.ones(time_s.size + rows.size, dtype=np.bool_)
    is_reading[rows] = False
    cut_s, cut_k = np.empty((2, is_reading.size))
    cut_s[rows], cut_s[is_reading] = cuts_s, time_s
    cut_k[rows], cut_k[is_reading] = np.interp(cuts_s, time_s, temperature_k), temperature_k
    return cut_s, cut_k, ends


def _binned(time_s: Floats, temperature_k: Floats, ends: Indices) -> Floats:
    """The integrals of 1, 1/T and 1/T² between rows [end, stretch], as [power, bin, stretch]."""
    coldest_k = temperature_k.min()
    bin_k = max(_BIN_K, (temperature_k.max() - coldest_k) / _MOST_BINS)
    bins = ((temperature_k[1:] + temperature_k[:-1] - 2 * coldest_k) / (2 * bin_k)).astype(np.int16)
    # A piece is a row of steps within one bin, which no stretch starts or stops in.
    begins = np.ones(time_s.size, dtype=np.bool_)
    np.not_equal(bins[1:], bins[:-1], out=begins[1:-1])
    begins[ends] = True
    firsts = begins.nonzero()[0][:-1]
    pieces = _integrals(time_s, temperature_k, firsts)
    return _gathered(pieces, bins[firsts].astype(np.intp), firsts.searchsorted(ends))


def _integrals(time_s: Floats, temperature_k: Floats, firsts: Indices) -> Floats:
    """Of 1, 1/T and 1/T² over each piece. In place, as fresh memory costs more than the sums."""
    step_s = time_s[1:] - time_s[:-1]
    duration_s = np.add.reduceat(step_s, firsts)
    # 1/T is taken as straight along a step, from a to b; its mean square is ((a + b)² − ab) / 3.
    inverse_k = 1 / temperature_k
    terms = step_s * inverse_k[1:]
    products = np.add.reduceat(np.multiply(terms, inverse_k[:-1], out=terms), firsts)
    both = np.add(inverse_k[1:], inverse_k[:-1], out=terms)
    sums = np.add.reduceat(np.multiply(step_s, both, out=step_s), firsts)
    squares = np.add.reduceat(np.multiply(step_s, both, out=step_s), firsts)
    return np.array([duration_s, sums / 2, (squares - products) / 3])


def _gathered(pieces: Floats, bins: Indices, ends: Indices) -> Floats:
    """Sum the pieces [power, piece] of each stretch by bin, from its own coldest bin upward."""
    spare = np.append(bins, 0)  # a stretch may stop after the last piece
    lowest, highest = (way.reduceat(spare, ends.T.ravel())[::2] for way in (np.minimum, np.maximum))
    wanted = lowest + np.arange((highest - lowest).max() + 1)[:, None]
    # In order of bin and then of time, a stretch's share of a bin is one row of pieces.
    order = bins.argsort(kind="stable")
    totals = np.zeros((3, spare.size))
    pieces.take(order, axis=1).cumsum(axis=1, out=totals[:, 1:])
    start, stop = (bins[order] * spare.size + order).searchsorted(
        wanted * spare.size + ends[:, None]
    )
    sums = totals.take(stop, axis=1) - totals.take(start, axis=1)
    return np.asarray(sums * (sums[0] > _ROUNDING * totals[0, -1]))


@np.errstate(all="ignore")
def fit_doses(exposed: Exposure) -> DoseFit:
    """Minimise Vyazovkin's sum of dose ratios, ΣJ·Σ(1/J), for all stretches at once."""
    energy_k = np.full(exposed.duration_s.shape[2], _FIRST_ENERGY_K)
    for count in range(_MOST_STEPS):
        log_dose, inverse_k = map(centred, exposed.log_dose(energy_k))
        if count < _LEAST_SQUARES_STEPS:  # Newton's method needs a start that is near
            step = (log_dose * inverse_k).sum(axis=0) / (inverse_k**2).sum(axis=0)
        else:
            step = _newton_step(log_dose, inverse_k)
        energy_k = np.minimum(energy_k + step, _MOST_ENERGY_K)
        energy_k[(energy_k <= 0) | (energy_k == _MOST_ENERGY_K)] = np.nan
        moving = np.abs(step) > _SETTLED * energy_k
        if count >= _LEAST_SQUARES_STEPS and not moving.any():
            break
    energy_k[moving] = np.nan
    return DoseFit(energy_k, *exposed.log_dose(energy_k))


def _newton_step(log_dose: Floats, inverse_k: Floats) -> Floats:
    weights = np.exp([log_dose, -log_dose])
    weights /= weights.sum(axis=1, keepdims=True)
    means = (weights * inverse_k).sum(axis=1)
    variances = (weights * inverse_k**2).sum(axis=1) - means**2
    return np.asarray((means[0] - means[1]) / variances.sum(axis=0))
