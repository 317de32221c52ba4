"""The energy at which all runs take the same dose ∫exp(−E/RT)dt over a stretch of loss.

A run's readings are sorted into narrow bins of temperature, and each bin keeps its time and the
mean and variance of 1/T. That suits any programme, uses every reading, and leaves a few dozen
terms to sum for each trial energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.integral import R
from tgalife.kinetics.window import Window

_BIN_K = 5.0  # leaves a relative error in the dose of about 1e-5 on a ramp
_MOST_BINS = 200
_FIRST_ENERGY_K = 150_000 / R
_MOST_ENERGY_K = 5_000_000 / R  # far beyond any chemistry; the runs then lie on top of each other
_LEAST_SQUARES_STEPS = 2
_MOST_STEPS = 30
_SETTLED = 1e-6


@dataclass(frozen=True)
class Exposure:
    """Arrays [run, stretch, bin]."""

    duration_s: Floats
    inverse_k: Floats
    variance: Floats

    def log_dose(self, energy_k: Floats) -> tuple[Floats, Floats]:
        """ln(dose in s) at each stretch's E/R, and the 1/T at which it was taken."""
        spread = energy_k[:, None] * self.variance
        exponent = energy_k[:, None] * (spread / 2 - self.inverse_k)
        largest = exponent.max(axis=2)
        terms = self.duration_s * np.exp(exponent - largest[..., None])
        dose = terms.sum(axis=2)
        return np.log(dose) + largest, (terms * (self.inverse_k - spread)).sum(axis=2) / dose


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
        return np.asarray(np.linalg.norm(centred(self.inverse_k), axis=0))

    @property
    def stderr_k(self) -> Floats:
        return np.asarray(np.linalg.norm(self.residuals, axis=0) / self.spread)


def centred(by_run: Floats) -> Floats:
    return np.asarray(by_run - by_run.mean(axis=0))


def exposure(windows: Sequence[Window], starts_s: Floats, stops_s: Floats) -> Exposure:
    """Times are [run, stretch]; a stretch with NaN at either end is empty."""
    runs = [_binned(*run) for run in zip(windows, starts_s, stops_s, strict=True)]
    padded = np.zeros((3, len(runs), starts_s.shape[1], max(run.shape[2] for run in runs)))
    padded[1] = 1.0  # an empty bin is at 1 K, where nothing happens
    for index, run in enumerate(runs):
        padded[:, index, :, : run.shape[2]] = run
    return Exposure(*padded)


def _binned(window: Window, starts_s: Floats, stops_s: Floats) -> Floats:
    known = stops_s > starts_s
    ends_s = np.where(known, [starts_s, stops_s], window.time_s[0])
    cuts_s = np.unique(ends_s)
    first, last = np.searchsorted(window.time_s, cuts_s[[0, -1]])
    time_s = np.sort(
        np.concatenate([window.time_s[first:last], cuts_s, cuts_s[-1:]]), kind="stable"
    )
    inverse_k = 1 / np.interp(time_s, window.time_s, window.temperature_k)
    step_s, middle = np.diff(time_s), (inverse_k[1:] + inverse_k[:-1]) / 2
    above_k = 1 / middle - 1 / middle.max()
    bins = (above_k / max(_BIN_K, above_k.max() / _MOST_BINS)).astype(np.intp)
    shape = (cuts_s.size + 1, int(bins.max()) + 1)
    cells = np.searchsorted(cuts_s, time_s[:-1], "right") * shape[1] + bins
    moments = step_s, step_s * middle, step_s * (middle**2 + np.diff(inverse_k) ** 2 / 12)
    sums = np.array([np.bincount(cells, moment, shape[0] * shape[1]) for moment in moments])
    totals = sums.reshape(3, *shape).cumsum(axis=1)
    start, stop = np.searchsorted(cuts_s, ends_s)
    duration_s, first_moment, second_moment = totals[:, stop] - totals[:, start]
    used = duration_s > 1e-9 * totals[0, -1]  # less is rounding
    mean = np.divide(first_moment, duration_s, out=np.ones_like(duration_s), where=used)
    square = np.divide(second_moment, duration_s, out=np.ones_like(duration_s), where=used)
    binned = np.array([duration_s * used, mean, np.maximum(square - mean**2, 0)])
    # A short stretch touches few bins, so these go first and the rest are dropped.
    order = np.argsort(~used, axis=1, kind="stable")[:, : max(used.sum(axis=1).max(), 1)]
    return np.take_along_axis(binned, order[None], axis=2)


@np.errstate(all="ignore")
def fit_doses(exposed: Exposure) -> DoseFit:
    """Minimise Vyazovkin's sum of dose ratios, ΣJ·Σ(1/J), for all stretches at once."""
    energy_k = np.full(exposed.duration_s.shape[1], _FIRST_ENERGY_K)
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
