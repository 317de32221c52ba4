"""The isoconversional plot: log β against 1/T, a line for each level."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.crossing import cross
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.diagnostics.regression import regress
from tgalife.kinetics.energy.ofw import fit_ofw
from tgalife.kinetics.estimates import fit_line
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

_SHARES = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
_SAME_SLOPE = 0.05
_LEAST_LEAD_E_FOLDS = 2.0
_MOST_BEND = 0.1  # change of slope from the slowest run to the fastest


@dataclass(frozen=True)
class LevelLine:
    """log₁₀(β in K/min) = intercept + slope_k / T. The points are in the order of the runs."""

    level_percent: float
    slope_k: float
    intercept: float
    energy_kj_per_mol: float | None
    inverse_temperatures_per_k: tuple[float, ...]
    log10_rates_k_per_min: tuple[float, ...]


@dataclass(frozen=True)
class IsoconversionalPlot:
    lines: tuple[LevelLine, ...]
    straight: bool | None  # None with fewer than four distinct rates
    parallel: bool | None  # None with fewer than two lines


def isoconversional_plot(
    windows: Sequence[Window], level: float
) -> tuple[IsoconversionalPlot, float | None]:
    """Also the runs' central temperature at `level`, about which an error in E pivots."""
    if not windows:
        return IsoconversionalPlot((), None, None), None
    reach = min(max(float(window.loss.max()), 0) for window in windows)
    levels = np.unique([*(float(f"{share * reach:.2g}") for share in _SHARES), level])
    crossings = [cross(window, levels) for window in windows]
    rates = np.array([crossing.rate_k_per_min for crossing in crossings]).T
    temperatures_k = np.array([crossing.temperature_k for crossing in crossings]).T
    reached = np.isfinite(rates).all(axis=1)
    distinct = np.array([len(group_rates(row)) for row in rates[reached]], dtype=np.intp)
    usable = (distinct >= MIN_DISTINCT_RATES) & (np.ptp(temperatures_k[reached], axis=1) > 0.1)
    rows = np.flatnonzero(reached)[usable]
    lines = tuple(_line(levels[row], rates[row], temperatures_k[row]) for row in rows)
    if lines:  # a level just past a window's start tells of that start, and not of the material
        starts_k = np.array([window.temperature_k[0] for window in windows])
        energy_k = np.log(10) * abs(lines[len(lines) // 2].slope_k)
        leads = energy_k * (1 / starts_k - 1 / temperatures_k[rows]).min(axis=1)
        lines = tuple(compress(lines, (leads > _LEAST_LEAD_E_FOLDS) | (levels[rows] >= level)))
    can_bend = bool(lines) and distinct[usable].min() > MIN_DISTINCT_RATES
    plot = IsoconversionalPlot(
        lines,
        straight=not any(map(_bends, lines)) if can_bend else None,
        parallel=_parallel(lines) if len(lines) > 1 else None,
    )
    own = int(np.searchsorted(levels, level))
    return plot, float(1 / np.mean(1 / temperatures_k[own])) if reached[own] else None


def _line(level: float, rates_k_per_min: Floats, temperatures_k: Floats) -> LevelLine:
    x, y = 1 / temperatures_k, np.log10(rates_k_per_min)
    line, ofw = fit_line(x, y), fit_ofw(rates_k_per_min, temperatures_k)
    return LevelLine(
        round(100 * float(level), 10),
        line.slope,
        line.at(0),
        ofw.energy_kj_per_mol if ofw else None,
        tuple(x.tolist()),
        tuple(y.tolist()),
    )


def _bends(line: LevelLine) -> bool:
    y = np.array(line.log10_rates_k_per_min)
    u = (y - y.mean()) / np.ptp(y)
    (_, slope, bend), margins = regress([u**0, u, u**2], np.array(line.inverse_temperatures_per_k))
    return bool(2 * abs(bend) > max(2 * margins[2], _MOST_BEND * abs(slope)))


def _parallel(lines: tuple[LevelLine, ...]) -> bool:
    """Lines are compared run by run, so that a thermocouple's offset cancels."""
    middle = lines[len(lines) // 2]
    x, y = np.array(middle.inverse_temperatures_per_k), np.array(middle.log10_rates_k_per_min)
    same = _SAME_SLOPE * abs(fit_line(y, x).slope)
    for line in lines:
        gap = fit_line(y, np.array(line.inverse_temperatures_per_k) - x)
        if abs(gap.slope) > max(same, gap.student_t * gap.slope_stderr):
            return False
    return True
