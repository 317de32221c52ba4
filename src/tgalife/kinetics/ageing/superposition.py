"""Time-temperature superposition: one curve, slid along log time for each temperature."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import fdtrc

from tgalife.curve import Floats
from tgalife.kinetics.ageing.arrhenius import Series

SHAPE_TERMS = 4  # the initial value, and the logarithms of steepness, saturation and tail
_LEAST_NOISE = 0.005  # of the change to the end point: finer differences are not chemistry
_LOOSE = 3.0  # a weak pull on the shape's logarithms, for data that leave one of them open


@dataclass(frozen=True)
class EndPoint:
    value: float
    is_share: bool  # of the initial value; otherwise in the property's own unit

    def given(self, initial: float) -> float:
        return self.value * initial if self.is_share else self.value


@dataclass(frozen=True)
class Master:
    lives: Series  # times to the end point
    shape: Floats
    end_point: EndPoint
    p_superposes: float | None  # against a steepness and a plateau for each temperature
    p_follows: float | None  # against the mean of each set of replicates

    @property
    def initial(self) -> float:
        return float(self.shape[0])

    def at(self, lives_used: Floats) -> Floats:
        return _curve(lives_used, self.shape, self.end_point)


def _curve(
    used: Floats,
    shape: Floats,
    end: EndPoint,
    steeper: Floats | float = 0,
    flatter: Floats | float = 0,
) -> Floats:
    """Burr's family spans straight, exponential, sigmoid and power-law change. 1 is the end."""
    initial, steepness, saturation, tail = shape

    def progress(power: Floats | float) -> Floats:
        spread = np.logaddexp(0, power + saturation + flatter + tail)
        return np.asarray(-np.expm1(-spread / math.exp(tail)))

    power = np.exp(steepness + steeper) * np.log(np.maximum(used, 1e-300))
    share = np.where(used > 0, progress(power) / progress(0), 0)
    return np.asarray(initial + (end.given(initial) - initial) * share)


def first_value(times_h: Floats, values: Floats) -> float:
    return float(values[times_h == times_h.min()].mean())


def superpose(temperatures_k: Floats, times_h: Floats, values: Floats, end: EndPoint) -> Master:
    """Needs more rows than temperatures plus SHAPE_TERMS. Unaged rows serve every temperature."""
    levels = np.unique(temperatures_k[times_h > 0])
    group = np.searchsorted(levels, np.where(times_h > 0, temperatures_k, 0))
    n, initial = levels.size, first_value(times_h, values)
    span = end.given(initial) - initial
    guess = _first_lives(group, times_h, (values - initial) / span)
    start = np.concatenate([guess, [initial / span, 0, 0, -1]])
    reach = np.concatenate([np.full(n, 15), [np.inf, 3, 10, 6], np.full(2 * n, 5)])

    def misses(terms: Floats) -> Floats:
        shape = terms[n : n + SHAPE_TERMS] * [span, 1, 1, 1]
        own = terms[n + SHAPE_TERMS :].reshape(2, -1)
        bends = own[:, group] if own.size else ()
        return (_curve(times_h / np.exp(terms[group]), shape, end, *bends) - values) / span

    noise = 0.05
    common = start
    for _ in range(2):  # the second pass weighs the pull by the noise that the first one found
        fit = _fit(misses, common, start, reach, noise)
        common, dof = fit.x, values.size - start.size
        misfit = float(np.sum(misses(common) ** 2))
        noise = max(math.sqrt(misfit / dof), _LEAST_NOISE)
    covariance = noise**2 * np.linalg.inv(fit.jac.T @ fit.jac)[:n, :n]
    apart = np.append(common, np.zeros(2 * n))
    misfit_apart = float(np.sum(misses(_fit(misses, apart, apart, reach, noise).x) ** 2))
    _, cell = np.unique(np.column_stack([group, times_h]), axis=0, return_inverse=True)
    means = np.bincount(cell, values) / np.bincount(cell)
    pure = float(np.sum(((values - means[cell]) / span) ** 2))
    return Master(
        Series(levels, common[:n], covariance, dof),
        common[n:] * [span, 1, 1, 1],
        end,
        _f_test(misfit, dof, misfit_apart, dof - 2 * (n - 1)),
        _f_test(misfit, dof, pure, values.size - means.size),
    )


def _fit(
    misses: Callable[[Floats], Floats], start: Floats, centre: Floats, reach: Floats, noise: float
) -> OptimizeResult:
    reach = reach[: start.size]
    pull = noise / np.where(reach > 10, 10 * reach, _LOOSE)
    return least_squares(
        lambda terms: np.append(misses(terms), pull * (terms - centre)),
        start,
        bounds=(centre - reach, centre + reach),
        max_nfev=200,
    )


def _first_lives(group: NDArray[np.intp], times_h: Floats, shares: Floats) -> Floats:
    """As if the change were linear in time, judged from the rows nearest the end point."""
    aged = times_h > 0
    shares = np.clip(shares[aged], 0.02, 3)
    weights = 1 / (0.05 + np.log(shares) ** 2)
    index = group[aged]
    logs = np.log(times_h[aged] / shares)
    return np.bincount(index, weights * logs) / np.bincount(index, weights)


def _f_test(misfit: float, dof: int, freer_misfit: float, freer_dof: int) -> float | None:
    if not 0 < freer_dof < dof:
        return None
    variance = max(freer_misfit / freer_dof, _LEAST_NOISE**2)
    gain = max(misfit - freer_misfit, 0) / (dof - freer_dof)
    return float(fdtrc(dof - freer_dof, freer_dof, gain / variance))


def interpolated_life_h(times_h: Floats, values: Floats, master: Master) -> float | None:
    """Where one temperature's means first pass the end point, with no curve assumed."""
    span = master.end_point.given(master.initial) - master.initial
    before_h, before = 0.0, 0.0
    for time_h in np.unique(times_h[times_h > 0]):
        share = (values[times_h == time_h].mean() - master.initial) / span
        if share >= 1:
            return float(before_h + (time_h - before_h) * (1 - before) / (share - before))
        before_h, before = time_h, share
    return None
