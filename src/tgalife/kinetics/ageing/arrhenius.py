"""The Arrhenius line through lives at several temperatures, with one slope or two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtrc

from tgalife.curve import Floats
from tgalife.kinetics.estimates import Estimate, Line, student_t
from tgalife.kinetics.integral import R

OVEN_ERROR_K = 0.5  # one standard deviation; replicates in one oven cannot show it
_MOST_PRIOR_DOF = 8  # however many specimens there are, ovens may still differ by more
_LEAST_BEND = 0.05
_CROSSOVERS = 201


@dataclass(frozen=True)
class Series:
    """ln(life in hours) at rising temperatures; for shift factors, plus any constant."""

    temperatures_k: Floats
    log_h: Floats
    covariance: Floats
    dof: int  # behind the covariance; 0 if that is only assumed

    def only(self, keep: Floats) -> "Series":
        """The part at these temperatures."""
        at = np.flatnonzero(np.isin(self.temperatures_k, keep))
        covariance = self.covariance[np.ix_(at, at)]
        return Series(self.temperatures_k[at], self.log_h[at], covariance, self.dof)


@dataclass(frozen=True)
class Straight:
    line: Line
    offsets: Floats  # of each series from the first
    assumed_scatter: bool = False


@dataclass(frozen=True)
class Bend:
    hot: Line
    cold: Line
    crossover_k: Estimate
    offsets: Floats
    p_value: float

    @property
    def significant(self) -> bool:
        change = abs(self.cold.slope - self.hot.slope)
        return self.p_value < 0.05 and change > _LEAST_BEND * abs(self.hot.slope)


@dataclass(frozen=True)
class _Solution:
    values: Floats
    covariance: Floats
    misfit: float
    scale: float
    dof: int
    assumed: bool


def symmetric(value: float, stderr: float, factor: float) -> Estimate:
    return Estimate(value, stderr, value - factor * stderr, value + factor * stderr)


def energy_kj_per_mol(line: Line) -> Estimate:
    return symmetric(R * line.slope / 1000, R * line.slope_stderr / 1000, line.student_t)


def line_from(origin: float, values: Floats, covariance: Floats, factor: float) -> Line:
    """From the height at 1/T = `origin` and the slope against 1000/T."""
    shift = -covariance[0, 1] / covariance[1, 1]
    return Line(
        x_mean=float(origin + shift / 1000),
        y_mean=float(values[0] + shift * values[1]),
        slope=float(1000 * values[1]),
        y_mean_stderr=math.sqrt(max(covariance[0, 0] + shift * covariance[0, 1], 0)),
        slope_stderr=1000 * math.sqrt(covariance[1, 1]),
        student_t=factor,
    )


class Joined:
    """Generalised least squares. Each series after the first slides to meet the others."""

    def __init__(self, series: Sequence[Series]) -> None:
        self._x = 1 / np.concatenate([s.temperatures_k for s in series])
        self._y = np.concatenate([s.log_h for s in series])
        self._slides = block_diag(*(np.ones((s.log_h.size, 1)) for s in series))[:, 1:]
        self._prior_dof = min(sum(s.dof for s in series), _MOST_PRIOR_DOF)
        slope = np.polyfit(1 / series[0].temperatures_k, series[0].log_h, 1)[0]
        ovens = np.diag((slope * OVEN_ERROR_K * self._x**2) ** 2)
        covariance = block_diag(*(s.covariance for s in series)) + ovens
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def straight(self) -> Straight:
        origin = float(self._x.mean())
        fit = self._solve(1000 * (self._x - origin))
        line = line_from(origin, fit.values, fit.covariance, student_t(fit.dof))
        return Straight(line, np.append(0, fit.values[2:]), fit.assumed)

    def bend(self) -> Bend | None:
        """The best pair of slopes, each over two temperatures or more; None with only two."""
        levels = np.unique(self._x)
        if levels.size < 3:
            return None
        tried = np.union1d(np.linspace(levels[1], levels[-2], _CROSSOVERS), levels[1:-1])
        knot = float(min(tried, key=lambda at: self._solve(*self._arms(at)).misfit))
        best = self._solve(*self._arms(knot))
        # The step is the derivative by the crossover, so it carries that one's uncertainty.
        edge = knot if knot < levels[-2] else levels[-3]
        steps = [(self._x > edge).astype(float)] if levels.size > 3 else []
        free = self._solve(*self._arms(knot), *steps, misfit=best.misfit)
        gain = max(self._solve(1000 * (self._x - knot)).misfit - best.misfit, 0)
        extra = 1 + len(steps)
        p_value = float(fdtrc(extra, free.dof, gain / extra / free.scale))
        return _bend(knot, replace(free, values=best.values), bool(steps), p_value)

    def _arms(self, knot: float) -> tuple[Floats, Floats]:
        distance = 1000 * (self._x - knot)
        return np.minimum(distance, 0), np.maximum(distance, 0)

    def _solve(self, *columns: Floats, misfit: float | None = None) -> _Solution:
        design = self._whiten @ np.column_stack([np.ones_like(self._x), *columns, self._slides])
        target, inverse = self._whiten @ self._y, np.linalg.pinv(design)
        values = inverse @ target
        if misfit is None:
            misfit = float(np.sum((target - design @ values) ** 2))
        spare = max(design.shape[0] - design.shape[1], 0)
        # The scatter about the line is pooled with what the specimens led us to expect.
        prior = self._prior_dof or int(not spare)
        scale = max((prior + misfit) / (prior + spare), 1e-9)
        assumed = not (spare or self._prior_dof)
        return _Solution(values, scale * inverse @ inverse.T, misfit, scale, prior + spare, assumed)


def _bend(knot: float, fit: _Solution, knot_is_free: bool, p_value: float) -> Bend:
    factor, rows = student_t(fit.dof), np.eye(len(fit.covariance))
    step = rows[3] if knot_is_free else 0 * rows[0]
    hot, cold = (
        line_from(knot, fit.values[[0, arm]], pick @ fit.covariance @ pick.T, factor)
        for arm, pick in ((1, rows[:2]), (2, np.array([rows[0] + step, rows[2]])))
    )
    crossover = Estimate(1 / knot, None, None, None)
    if knot_is_free and hot.slope != cold.slope:
        stderr = math.sqrt(step @ fit.covariance @ step) / abs(hot.slope - cold.slope) / knot**2
        crossover = symmetric(1 / knot, stderr, factor)
    return Bend(hot, cold, crossover, np.append(0, fit.values[3:]), p_value)
