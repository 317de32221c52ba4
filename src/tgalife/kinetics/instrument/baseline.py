"""Buoyancy and drift, from the stretch of each curve between drying and the first 1 % of loss.

There, mass = level + buoyancy·(1 − 298 K/T) + drift·time − the toe of the reaction. The runs share
the buoyancy. The toe is a power of the dose, which suits any reaction law and any E.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.life.reduced_time import running_integral

ROOM_K = 298.15
MATTERS = 1e-4  # of the mass

_TOE = 0.01  # of the mass
_START_UP_K = 40.0  # gas flows settle over the first part of a ramp
_MAY_BE_WATER_K = 470.0
_DRIFT_SHOWS_K = 100.0  # over less, a slow loss of the sample could pass for drift
_BINS, _LEAST_BINS = 30, 10
_ENERGY_K = 18_000.0  # any will do, since the power is fitted
_POWERS = np.geomspace(0.25, 8, 26)
_WANDER_MG, _WANDER_SHARE, _TOE_MISFIT = 5e-4, 1e-4, 0.03
_MOST_MISFIT = 1.5  # rms, in units of the three above and the noise
_MOST_DRIFT_MG_PER_H = 0.025
_OWN_SHAPE = 0.15  # of the buoyancy: real ones follow 1/T only roughly
_LEVEL, _DRIFT, _BUOYANCY = 0, 1, 4  # columns; the toe has the two between


@dataclass(frozen=True)
class Baseline:
    """What the balance adds, from a reading of the window on."""

    level_mg: float = 0.0
    buoyancy_mg: float = 0.0
    drift_mg_per_h: float = 0.0
    origin: int = 0

    def at(self, window: Window, time_s: Floats, temperature_k: Floats) -> Floats:
        thinning = ROOM_K / window.temperature_k[self.origin] - ROOM_K / temperature_k
        hours = (time_s - window.time_s[self.origin]) / 3600
        return np.asarray(self.level_mg + self.buoyancy_mg * thinning + self.drift_mg_per_h * hours)


@dataclass(frozen=True)
class Expected:
    """What a run may have, as standard deviations in the unit of its masses."""

    window: Window
    dry_index: int | None
    buoyancy_mg: float
    drift_mg_per_h: float
    shows_drift: bool  # in a hold it looks like the reaction, and is only carried as a doubt
    units_per_mg: float = 1.0


@dataclass(frozen=True)
class Fitted:
    baseline: Baseline | None  # its level is the dry sample's; None if the stretch did not fit
    shared_error: Baseline  # one standard deviation, alike in all runs
    own_errors: tuple[Baseline, ...]
    matters: bool = False


@dataclass(frozen=True)
class _Stretch:
    expected: Expected
    origin: int
    design: Floats  # [bin, column], over each bin's deviation
    mass: Floats


def is_flat(window: Window) -> bool:
    """A quick look, which spares the fit where there is plainly nothing to correct."""
    toe = int(np.argmax(window.loss > _TOE / window.basis_share) or window.loss.size - 1)
    if (size := toe // 8) < 1 or window.temperature_k[toe] < _MAY_BE_WATER_K:
        return False
    means = window.loss[: 4 * size].reshape(4, size).sum(axis=1) / size
    limit = MATTERS / window.basis_share + 3 * window.loss_noise / math.sqrt(size)
    return bool(np.abs(means).max() < limit)


def fit_baselines(runs: Sequence[Expected]) -> list[Fitted]:
    """All are fitted or none, or nearly: to correct only some rates would tilt the line."""
    found = [_stretch(run) for run in runs]
    if not _are_enough(found):
        return [unfitted(run) for run in runs]
    prior_mg = max(run.buoyancy_mg for run in runs)
    buoyancy_mg, error_mg = _shared_buoyancy(list(filter(None, found)), prior_mg)
    if buoyancy_mg < -max(prior_mg / 4, 2 * error_mg):  # a steady loss is the sample's own
        return [unfitted(run) for run in runs]
    error_mg = math.hypot(error_mg, _OWN_SHAPE * buoyancy_mg / len(runs))
    fitted = [_given_buoyancy(one, buoyancy_mg, error_mg) if one else None for one in found]
    if not _are_enough(fitted):
        return [unfitted(run) for run in runs]
    return [
        own or Fitted(Baseline(run.window.start_mg, buoyancy_mg), *_priors(run, error_mg))
        for run, own in zip(runs, fitted, strict=True)
    ]


def _are_enough(found: Sequence[object]) -> bool:
    return 3 * sum(map(bool, found)) >= 2 * len(found)


def unfitted(run: Expected) -> Fitted:
    """A gain that nothing explains, as of oxygen, may hide as much loss."""
    shared, own = _priors(run, run.buoyancy_mg)
    window = run.window
    gain_mg = -(float(window.loss.min()) + 5 * window.loss_noise) * window.basis_mg
    return Fitted(None, replace(shared, level_mg=max(gain_mg, 0.0)), own)


def _priors(run: Expected, buoyancy_mg: float) -> tuple[Baseline, tuple[Baseline, ...]]:
    origin = run.dry_index or 0
    drift = Baseline(drift_mg_per_h=run.drift_mg_per_h, origin=origin)
    return Baseline(buoyancy_mg=buoyancy_mg, origin=origin), (drift,)


def _span(run: Expected) -> tuple[int, int]:
    window, first = run.window, run.dry_index or 0
    loss = window.loss[first:]
    toe = max(_TOE / window.basis_share, 30 * window.loss_noise)
    stop = first + int(np.argmax(loss - np.minimum.accumulate(loss) > toe) or loss.size)
    if run.dry_index is None:
        heated_k = np.maximum.accumulate(window.temperature_k[:stop]) - window.temperature_k[0]
        if heated_k[-1] > 3 * _START_UP_K:
            first = int(heated_k.searchsorted(_START_UP_K))
    return first, stop


def _stretch(run: Expected) -> _Stretch | None:
    """None if the readings are too few, or are more than a baseline and a toe."""
    window, (first, stop) = run.window, _span(run)
    if stop - first < _LEAST_BINS:
        return None
    time_s, at_k = window.time_s[:stop], window.temperature_k[:stop]
    dose = running_integral(time_s, np.exp(_ENERGY_K * (1 / at_k.max() - 1 / at_k)))
    hours = (time_s[first:] - time_s[first]) / 3600
    heated_k = np.maximum.accumulate(at_k[first:]) - at_k[first]
    path = hours / hours[-1] + heated_k / max(heated_k[-1], _START_UP_K)
    starts = np.unique(path.searchsorted(np.linspace(0, path[-1], _BINS, endpoint=False)))
    if starts.size < _LEAST_BINS:
        return None
    counts = np.diff(starts, append=path.size)
    columns = (
        hours,
        ROOM_K / at_k[first] - ROOM_K / at_k[first:],
        dose[first:] / dose[-1],
        -window.basis_mg * window.loss[first:stop],
    )
    hours, thinning, share, mass_mg = np.add.reduceat(columns, starts, axis=1) / counts
    deviation = np.sqrt(
        (_WANDER_MG * run.units_per_mg) ** 2
        + (_WANDER_SHARE * window.start_mg) ** 2
        + (window.loss_noise * window.basis_mg) ** 2 / counts
        + (_TOE_MISFIT * (np.maximum.accumulate(mass_mg) - mass_mg)) ** 2
    )
    log_share = np.log(np.maximum(share, 1e-300))
    toes = np.exp(_POWERS[:, None] * log_share)
    # The second toe column lets the power vary, so that its doubt reaches the baseline's.
    shows_drift = run.shows_drift and heated_k[-1] > _DRIFT_SHOWS_K
    terms = (1.0, hours * shows_drift, toes, toes * log_share * _POWERS[:, None], thinning)
    designs = np.stack(np.broadcast_arrays(*terms), axis=-1) / deviation[:, None]
    mass = mass_mg / deviation
    # Generous priors and one toe column choose the power; then the fit is judged with both.
    loose = _precision(run, _MOST_DRIFT_MG_PER_H * run.units_per_mg / 3, 2 * run.buoyancy_mg)
    plain = [0, 1, 2, 4]
    best = int(_misfits(designs[..., plain], mass, loose[plain]).argmin())
    if _misfits(designs[best : best + 1], mass, loose)[0] > _MOST_MISFIT**2 * mass.size:
        return None
    return _Stretch(run, first, designs[best], mass)


def _precision(run: Expected, drift_mg_per_h: float, buoyancy_mg: float) -> Floats:
    whole_mg, toe_mg = run.window.start_mg, _TOE * run.window.start_mg
    deviations = np.array([whole_mg, drift_mg_per_h, 3 * toe_mg, toe_mg / 3, buoyancy_mg])
    return np.asarray(np.maximum(deviations, 1e-9 * whole_mg) ** -2.0)


def _misfits(designs: Floats, mass: Floats, precision: Floats) -> Floats:
    """The sum of squares of each design's best fit, its priors included."""
    pulls = mass @ designs
    normal = designs.transpose(0, 2, 1) @ designs + np.diag(precision)
    values = np.linalg.solve(normal, pulls[..., None])[..., 0]
    residuals = mass - (designs @ values[..., None])[..., 0]
    return np.asarray((residuals**2).sum(axis=1) + values**2 @ precision)


def _own_fit(stretch: _Stretch, buoyancy_mg: float) -> tuple[Floats, Floats, Floats]:
    """The run's own four values, their change with the buoyancy, and their covariance.

    A drift beyond the stated one widens its own prior, so that it is corrected in full.
    """
    run, own, thinning = stretch.expected, stretch.design[:, :-1], stretch.design[:, _BUOYANCY]
    drift, gram = run.drift_mg_per_h, own.T @ own
    for _ in range(3):
        covariance = np.linalg.inv(gram + np.diag(_precision(run, drift, 1)[:-1]))
        values = covariance @ own.T @ (stretch.mass - buoyancy_mg * thinning)
        seen = min(1.5 * abs(values[_DRIFT]), _MOST_DRIFT_MG_PER_H * run.units_per_mg)
        drift = max(run.drift_mg_per_h, seen)
    return values, -covariance @ own.T @ thinning, np.asarray(covariance, dtype=np.float64)


def _shared_buoyancy(stretches: Sequence[_Stretch], prior_mg: float) -> tuple[float, float]:
    buoyancy_mg = firmness = 0.0
    for _ in range(3):
        pull = firmness = 0.0
        for stretch in stretches:
            own, thinning = stretch.design[:, :-1], stretch.design[:, _BUOYANCY]
            unexplained = thinning + own @ _own_fit(stretch, buoyancy_mg)[1]
            pull += float(unexplained @ stretch.mass)
            firmness += float(unexplained @ thinning)
        # A misfit of the model is alike in all runs, and does not average away.
        firmness, pull = firmness / len(stretches), pull / len(stretches)
        firmness += max(prior_mg, abs(buoyancy_mg), 1e-9) ** -2
        buoyancy_mg = pull / firmness
    return buoyancy_mg, firmness**-0.5


def _given_buoyancy(stretch: _Stretch, buoyancy_mg: float, error_mg: float) -> Fitted | None:
    """None if the run does not bear out the buoyancy of the others."""
    run, origin = stretch.expected, stretch.origin
    values, with_buoyancy, covariance = _own_fit(stretch, buoyancy_mg)
    residuals = stretch.mass - stretch.design @ np.append(values, buoyancy_mg)
    is_wild = abs(values[_DRIFT]) > _MOST_DRIFT_MG_PER_H * run.units_per_mg
    if is_wild or np.mean(residuals**2) > _MOST_MISFIT**2:
        return None
    level, drift = (error_mg * with_buoyancy[:2]).tolist()
    shared = Baseline(level, error_mg, drift, origin)
    roots = np.linalg.cholesky(covariance[:2, :2]).T.tolist()
    own = tuple(Baseline(level, 0, drift, origin) for level, drift in roots)
    window = run.window
    found = Baseline(window.start_mg + values[_LEVEL], buoyancy_mg, values[_DRIFT], origin)
    last = _span(run)[1] - 1
    at_toe = window, window.time_s[last], window.temperature_k[last]
    doubt_mg = math.hypot(*(error.at(*at_toe) for error in (shared, *own)))
    added_mg = abs(
        float(found.at(*at_toe) - found.at(window, window.time_s[0], window.temperature_k[0]))
    )
    return Fitted(found, shared, own, added_mg > max(2 * doubt_mg, MATTERS * window.start_mg))
