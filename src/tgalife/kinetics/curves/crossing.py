"""When, how hot and at what heating rate a run reaches each level of loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.local_fits import Indices, local_cubics, local_slopes
from tgalife.kinetics.curves.window import MIN_READINGS, Window

_RATE_SPAN_K = 50.0
_MIN_RATE_SPAN_K = 10.0
_NEWTON_STEPS = 5
_SETTLED = 1e-9  # of half a stretch
_SIDES = np.array([[1], [0]])
_HALVES = np.array([[-0.5], [0], [0.5]])
_ENOUGH_READINGS = 1000
_STILL_LOSING = 0.15  # rate of loss at the end, as a share of that in the middle of the step


@dataclass(frozen=True)
class Crossings:
    """One value a level; NaN where it is not reached, and for the rate also outside a ramp."""

    time_s: Floats
    temperature_k: Floats
    rate_k_per_min: Floats


def cross(window: Window, levels: Floats) -> Crossings:
    """Find all levels (shares of the basis, 0 to 1) at once."""
    time_s, temperature_k = reach(window, levels)
    return Crossings(time_s, temperature_k, heating_rates(window, time_s, temperature_k))


def reach(window: Window, levels: Floats) -> tuple[Floats, Floats]:
    """The time and the temperature at each level."""
    (time_s,), (temperature_k,) = reach_all([window], levels)
    return time_s, temperature_k


def reach_all(windows: Sequence[Window], levels: Floats) -> tuple[Floats, Floats]:
    """As `reach`, as [run, level]. The runs are solved together, which costs little more than one."""
    time_s, temperature_k = np.full((2, len(windows), levels.size), np.nan)
    ends = np.array([(window.ordered_loss[0], window.ordered_loss[-1]) for window in windows])
    # A run that first gains mass does pass losses below zero, but those are no levels.
    reached = (levels > np.maximum(ends[:, :1], 0)) & (levels < ends[:, 1:])
    runs = [(w, levels[own]) for w, own in zip(windows, reached, strict=True) if own.any()]
    if runs:
        time_s[reached], temperature_k[reached] = _refine(runs)
    return time_s, temperature_k


def still_losing(window: Window) -> bool:
    """Whether the window ends in the middle of a step."""
    rows = slice(int(window.loss.argmax()), None, -max(window.loss.size // _ENOUGH_READINGS, 1))
    ordered, time_s = np.sort(window.loss[rows]), window.time_s[rows][::-1]
    shares = np.array([0.25, 0.75, 0.98]) * ordered[-1]
    quarter_s, three_quarters_s, late_s = np.interp(shares, ordered, time_s)
    middle_s, end_s = three_quarters_s - quarter_s, window.time_s[-1] - late_s
    return bool(0.02 * middle_s > _STILL_LOSING * 0.5 * end_s)


def _refine(runs: list[tuple[Window, Floats]]) -> tuple[Floats, Floats]:
    """Solve a local cubic of loss for each level, and read the temperature off its twin."""
    counts = [own.size for _, own in runs]
    levels = np.concatenate([own for _, own in runs])
    rows, (lower, upper) = _rows(runs, counts, levels)
    (time_s, *columns), (starts, above, stops) = _joined([w for w, _ in runs], counts, rows)
    share = (levels - lower) / (upper - lower)
    rough_s, rough_k = (
        c[above - 1] + share * (c[above] - c[above - 1]) for c in (time_s, columns[1])
    )
    loss, temperature = local_cubics(time_s, tuple(columns), starts, stops)
    first_s, span_s = time_s[starts], time_s[stops - 1] - time_s[starts]
    u, loss_slope = 2 * (rough_s - first_s) / span_s - 1, loss[1:] * [[1], [2], [3]]
    for _ in range(_NEWTON_STEPS):
        slope = _value(loss_slope, u)
        miss = _value(loss, u) - levels
        if (np.abs(miss) < _SETTLED * slope).all():
            break
        u = np.minimum(np.maximum(u - miss / np.where(slope > 0, slope, np.inf), -1), 1)
    # On a plateau or at a sudden drop the cubic may have no root; the rough answer then stands.
    solved = (slope > 0) & (np.abs(miss) < 1e-3 * slope) & (u > -1)
    return (
        np.where(solved, first_s + (u + 1) * span_s / 2, rough_s),
        np.where(solved, _value(temperature, u), rough_k),
    )


def _joined(
    windows: list[Window], counts: list[int], rows: Indices
) -> tuple[list[Floats], Indices]:
    """Time, loss and temperature that the rows span, run after run, and the rows within these."""
    offsets = list(accumulate(counts[:-1], initial=0))
    firsts, lasts = np.minimum.reduceat(rows[0], offsets), np.maximum.reduceat(rows[2], offsets)
    parts = [
        (window.time_s[first:last], window.loss[first:last], window.temperature_k[first:last])
        for window, first, last in zip(windows, firsts.tolist(), lasts.tolist(), strict=True)
    ]
    shifts = (lasts - firsts).cumsum() - lasts
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return columns, rows + shifts.repeat(counts)


def _value(coefficients: Floats, u: Floats) -> Floats:
    """Horner's rule; numpy's own spends longer on its checks than on these sums."""
    value: Floats = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * u + coefficient
    return value


def _rows(
    runs: list[tuple[Window, Floats]], counts: list[int], levels: Floats
) -> tuple[Indices, Floats]:
    """The first reading to fit, the first past the level and the stop; and the loss either side.

    Many readings are fitted when noisy, and the nearest five when exact.
    A curve that bends over `scale` readings biases a cubic of half-width h by about
    0.004·room·(h/scale)⁴, while noise leaves σ/√h. This h keeps the bias at a third of that.
    """
    facts = [(w.ordered_loss[-1], w.loss_noise, w.loss.size) for w, _ in runs]
    most, noise, size = np.array(facts).T.repeat(counts, axis=1)
    room = np.minimum(levels, most - levels)
    marks, found, sides = levels + _HALVES * room, [], []
    for (window, _), (first, last) in zip(
        runs, pairwise(accumulate(counts, initial=0)), strict=True
    ):
        found.append(window.ordered_loss.searchsorted(marks[:, first:last]))
        sides.append(window.ordered_loss[found[-1][1] - _SIDES])
    below, centre, above = np.concatenate(found, axis=1)
    scale = np.maximum(2 * np.minimum(centre - below, above - centre), 1)
    share = np.minimum((100 * noise / (room * np.sqrt(scale))) ** (2 / 9), 0.7)
    count = np.minimum(np.maximum(2 * np.floor(share * scale) + 1, MIN_READINGS), size)
    starts = np.minimum(np.maximum(centre - count.astype(np.intp) // 2, 0), size - count)
    return np.array([starts, centre, starts + count], dtype=np.intp), np.concatenate(sides, axis=1)


def heating_rates(window: Window, time_s: Floats, temperature_k: Floats) -> Floats:
    """The slope of temperature over the 50 K of the ramp before each level."""
    rates = np.full(time_s.size, np.nan)
    for ramp in window.ramps:
        ramp_s, ramp_k = window.readings.time_s[ramp], window.readings.temperature_k[ramp]
        next_s = window.readings.time_s[min(ramp.stop, window.readings.time_s.size - 1)]
        inside = (time_s >= ramp_s[0]) & (time_s <= next_s)
        if not inside.any():
            continue
        rising_k = np.maximum.accumulate(ramp_k)
        # A level at the very start of a ramp borrows readings from after it.
        top_k = np.maximum(temperature_k[inside], ramp_k[0] + _MIN_RATE_SPAN_K)
        stops = np.maximum(np.searchsorted(rising_k, top_k, "right"), 2)
        starts = np.minimum(np.searchsorted(rising_k, top_k - _RATE_SPAN_K), stops - 2)
        rates[inside] = 60 * local_slopes(ramp_s, ramp_k, starts, stops)
    return np.where(rates > 0, rates, np.nan)
