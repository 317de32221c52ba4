"""Oxidation induction times and oxygen-consumption rates, as lives at each temperature."""

import math

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.ageing.arrhenius import Series, symmetric
from tgalife.kinetics.estimates import Estimate, student_t

AIR_PERCENT = 20.95
ASSUMED_SCATTER = 0.1  # in ln(time), where the data cannot tell


def mean_logs(temperatures_k: Floats, times: Floats) -> Series:
    """For times, or reciprocal rates, with any number of replicates."""
    return _regress(temperatures_k, np.log(times), [])[0]


def induction_in_air(
    temperatures_k: Floats, times_h: Floats, oxygen_percent: Floats
) -> tuple[Series, Estimate | None]:
    """Times in air, and n of t ∝ [O₂]⁻ⁿ. If no temperature has two concentrations, n is 1."""
    thinner = np.log(AIR_PERCENT / oxygen_percent)
    if not any(np.ptp(thinner[temperatures_k == t]) > 0.01 for t in np.unique(temperatures_k)):
        return mean_logs(temperatures_k, times_h / np.exp(thinner)), None
    series, order, variance = _regress(temperatures_k, np.log(times_h), [thinner])
    return series, symmetric(order, math.sqrt(variance), student_t(max(series.dof, 1)))


def _regress(
    temperatures_k: Floats, logs: Floats, others: list[Floats]
) -> tuple[Series, float, float]:
    """A height for each temperature; also the last coefficient and its variance."""
    levels = np.unique(temperatures_k)
    design = np.column_stack([1.0 * (temperatures_k[:, None] == levels), *others])
    unscaled = np.linalg.inv(design.T @ design)
    values, dof = unscaled @ design.T @ logs, design.shape[0] - design.shape[1]
    variance = np.sum((logs - design @ values) ** 2) / dof if dof else ASSUMED_SCATTER**2
    covariance, n = max(variance, 1e-8) * unscaled, levels.size
    series = Series(levels, values[:n], covariance[:n, :n], dof)
    return series, float(values[-1]), float(covariance[-1, -1])
