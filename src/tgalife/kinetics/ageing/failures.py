"""Lognormal failure times with units still running, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from tgalife.curve import Floats
from tgalife.kinetics.ageing.arrhenius import OVEN_ERROR_K, Series, line_from
from tgalife.kinetics.ageing.oxygen import mean_logs
from tgalife.kinetics.estimates import Line, student_t

Flags = NDArray[np.bool_]

_LEAST_SCATTER = 1e-4


@dataclass(frozen=True)
class _Fit:
    values: Floats
    covariance: Floats
    sigma: float
    dof: int


def fit_failures(temperatures_k: Floats, times_h: Floats, failed: Flags) -> tuple[Line, float]:
    """The line of ln(median hours), and the deviation of ln(time) about it.

    Needs three failures or more, at two temperatures or more.
    """
    origin = float(np.mean(1 / temperatures_k[failed]))
    design = np.column_stack([np.ones_like(times_h), 1000 * (1 / temperatures_k - origin)])
    fit = _maximise(design, np.log(times_h), failed)
    # An oven's error moves all its units alike, so more units do not average it out.
    levels = np.unique(temperatures_k[failed])
    errors = 1000 * fit.values[1] * OVEN_ERROR_K / levels**2
    moves = np.linalg.pinv(design[failed]) @ ((temperatures_k[failed, None] == levels) * errors)
    covariance = fit.covariance + moves @ moves.T
    return line_from(origin, fit.values, covariance, student_t(fit.dof)), fit.sigma


def median_lives(temperatures_k: Floats, times_h: Floats, failed: Flags) -> Series:
    """A median for each temperature at which a unit failed, with one scatter for all."""
    levels = np.unique(temperatures_k[failed])
    used = np.isin(temperatures_k, levels)
    if used.sum() == levels.size:  # one unit an oven
        return mean_logs(temperatures_k[used], times_h[used])
    design = 1.0 * (temperatures_k[used, None] == levels)
    fit = _maximise(design, np.log(times_h[used]), failed[used])
    return Series(levels, fit.values, fit.covariance, fit.dof)


def _maximise(design: Floats, log_h: Floats, failed: Flags) -> _Fit:
    """Newton's method in Olsen's terms, β/σ and 1/σ, in which the likelihood is concave."""
    count, width = int(failed.sum()), design.shape[1]
    rows = np.column_stack([-design, log_h])
    floor = count * _LEAST_SCATTER**2  # keeps σ above zero when the times lie exactly on the line

    def likelihood(point: Floats) -> float:
        if point[-1] <= 0:
            return -math.inf
        z = rows @ point
        seen = count * math.log(point[-1]) - (z[failed] @ z[failed] + floor * point[-1] ** 2) / 2
        return float(seen + log_ndtr(-z[~failed]).sum())

    point = np.append(np.linalg.lstsq(design, log_h)[0], 1.0)
    for _ in range(200):
        z = rows @ point
        hazard = np.exp(-(z**2) / 2 - log_ndtr(-z)) / math.sqrt(2 * math.pi)
        score = -rows.T @ np.where(failed, z, hazard)
        score[-1] += count / point[-1] - floor * point[-1]
        information = rows.T * np.where(failed, 1, hazard * (hazard - z)) @ rows
        information[-1, -1] += count / point[-1] ** 2 + floor
        step = np.linalg.solve(information, score)
        if score @ step < 1e-10:
            break
        while likelihood(point + step) < likelihood(point):
            step /= 2
        point = point + step
    sigma = float(1 / point[-1])
    values = sigma * point[:-1]
    back = sigma * np.column_stack([np.eye(width), -values])
    # Maximum likelihood understates σ; with no survivors this gives the exact t interval.
    dof = max(count - width, 1)
    return _Fit(values, count / dof * back @ np.linalg.solve(information, back.T), sigma, dof)
