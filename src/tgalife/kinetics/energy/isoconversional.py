"""Activation energy against conversion by six methods, each solving all levels at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.crossing import heating_rates, reach_all
from tgalife.kinetics.curves.thinning import thinned
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.rates import anchor_runs
from tgalife.kinetics.energy.vyazovkin import Exposure, centred, exposure, fit_doses
from tgalife.kinetics.estimates import Estimate, student_t
from tgalife.kinetics.integral import R, log_scaled_p
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

RAMP_METHODS = ("ofw", "kas", "starink")
METHODS = (*RAMP_METHODS, "friedman", "vyazovkin", "advanced_vyazovkin")

_HALF_WIDTH = 0.01  # of the stretch of loss about a level, for the differential methods
_HALF_WIDTH_DEVIATIONS = 20.0  # or this much of the noise, if that is more
_MIN_SPREAD_K = 1e-3
_OFW_STEPS = 60
_CLEARLY_DISTINCT = 1.3  # rates this far apart are never replicates

_Fit = tuple[Floats, Floats]  # E/R and its standard error, by level


@dataclass(frozen=True)
class Profile:
    """E and its 95 % interval by level; NaN where not reached or without a positive slope."""

    levels_percent: Floats
    energy_kj_per_mol: Floats
    stderr_kj_per_mol: Floats
    low_kj_per_mol: Floats
    high_kj_per_mol: Floats

    def estimates(self) -> list[Estimate | None]:
        """One a level; None in place of NaN."""
        columns = self.stderr_kj_per_mol, self.low_kj_per_mol, self.high_kj_per_mol
        rows = np.column_stack([self.energy_kj_per_mol, *columns]).tolist()
        return [Estimate(*row) if row[0] > 0 else None for row in rows]


@np.errstate(all="ignore")
def profiles(
    windows: Sequence[Window], levels: Floats, methods: Sequence[str] = METHODS
) -> dict[str, Profile]:
    """Levels are shares, 0 to 1. Each needs all the runs, so that levels can be compared."""
    percent = np.round(100 * levels, 10)
    if len(windows) < MIN_DISTINCT_RATES or not levels.size:
        return {name: Profile(percent, *np.full((4, levels.size), np.nan)) for name in methods}
    runs = _Runs(windows, levels, bool({"friedman", "advanced_vyazovkin"} & set(methods)))
    factor = student_t(len(windows) - 2)
    found = {}
    for name in methods:
        energy, stderr = fit = R / 1000 * np.array(_SOLVERS[name](runs))
        fit[:, ~((energy > 0) & np.isfinite(stderr) & runs.apart)] = np.nan
        half = factor * stderr
        found[name] = Profile(percent, energy, stderr, energy - half, energy + half)
    return found


def most_loss(windows: Sequence[Window]) -> float:
    """The loss that every run reaches."""
    return min(float(window.ordered_loss[-1]) for window in windows)


def distinct(rates: Floats) -> Floats:
    """The rates [run, level], with NaN at a level that has too few different ones."""
    ordered = np.sort(rates, axis=0)
    clearly = (ordered[1:] > _CLEARLY_DISTINCT * ordered[:-1]).sum(axis=0) + 1
    enough, known = clearly >= MIN_DISTINCT_RATES, np.isfinite(rates).all(axis=0)
    for level in (known & ~enough).nonzero()[0]:
        enough[level] = len(group_rates(rates[:, level].tolist())) >= MIN_DISTINCT_RATES
    return np.where(enough & known, rates, np.nan)


class _Runs:
    """What the methods share, as arrays [run, level]."""

    def __init__(self, windows: Sequence[Window], levels: Floats, stretches: bool) -> None:
        self._whole = windows
        noise = max(window.loss_noise for window in windows)
        self.windows = windows = [thinned(window) for window in windows]
        room = np.minimum(levels, most_loss(windows) - levels)
        half = np.minimum(max(_HALF_WIDTH, _HALF_WIDTH_DEVIATIONS * noise), room / 3)
        wanted = levels + np.array([[-1], [0], [1]]) * (half * stretches)
        # Rounded, so that the end of one stretch and the middle of the next are found once.
        wanted = wanted.round(12)
        unique = np.array(sorted(set(wanted.ravel().tolist())))
        below, at, above = unique.searchsorted(wanted)
        time_s, temperature_k = reach_all(windows, unique)
        self.starts_s, self.time_s, self.stops_s = time_s[:, below], time_s[:, at], time_s[:, above]
        self.temperature_k = temperature_k[:, at]
        self.apart = np.ptp(self.temperature_k, axis=0) > _MIN_SPREAD_K

    @cached_property
    def rates(self) -> Floats:
        runs = zip(self._whole, self.time_s, self.temperature_k, strict=True)
        return distinct(np.array([heating_rates(*run) for run in runs]))

    @cached_property
    def about_levels(self) -> Exposure:
        return exposure(self.windows, self.starts_s, self.starts_s + self.stretch_s)

    @cached_property
    def stretch_s(self) -> Floats:
        return distinct(self.stops_s - self.starts_s)


def _falling_slope(inverse_k: Floats, logarithms: Floats) -> _Fit:
    x, y = centred(inverse_k), centred(logarithms)
    spread = (x**2).sum(axis=0)
    slope = (x * y).sum(axis=0) / spread
    return -slope, np.sqrt(((y - slope * x) ** 2).sum(axis=0) / (len(x) - 2) / spread)


def _ofw(runs: _Runs) -> _Fit:
    slope, stderr = _falling_slope(1 / runs.temperature_k, np.log(runs.rates))
    anchor_k = np.full(slope.size, np.nan)
    for level in np.flatnonzero(slope > 0):
        anchor_k[level] = runs.temperature_k[anchor_runs(runs.rates[:, level]), level].mean()
    x = first_x = np.where(slope > anchor_k, slope / anchor_k, np.nan)
    for _ in range(_OFW_STEPS):
        x, last = first_x * x**2 * np.exp(log_scaled_p(x)), x  # divided by b·ln 10
        if not (np.abs(x - last) > 1e-10 * x).any():
            break
    return x * anchor_k, x * anchor_k * stderr / slope


def _kas(runs: _Runs) -> _Fit:
    return _falling_slope(1 / runs.temperature_k, np.log(runs.rates / runs.temperature_k**2))


def _starink(runs: _Runs) -> _Fit:
    logarithms = np.log(runs.rates / runs.temperature_k**1.92)
    return _falling_slope(1.0008 / runs.temperature_k, logarithms)


def _friedman(runs: _Runs) -> _Fit:
    """The rate and 1/T are means over one stretch, so that smoothing shifts neither."""
    log_s, inverse_k = runs.about_levels.log_dose(np.zeros(runs.apart.size))
    return _falling_slope(inverse_k, -log_s)


def _vyazovkin(runs: _Runs) -> _Fit:
    starts_s = np.array([np.full(runs.apart.size, window.time_s[0]) for window in runs.windows])
    stops_s = starts_s + distinct(runs.time_s - starts_s)
    fit = fit_doses(exposure(runs.windows, starts_s, stops_s))
    return fit.energy_k, fit.stderr_k


def _advanced_vyazovkin(runs: _Runs) -> _Fit:
    fit = fit_doses(runs.about_levels)
    return fit.energy_k, fit.stderr_k


_SOLVERS: dict[str, Callable[[_Runs], _Fit]] = dict(
    zip(METHODS, (_ofw, _kas, _starink, _friedman, _vyazovkin, _advanced_vyazovkin), strict=True)
)
