"""When, how hot and at what heating rate a run reaches each level of loss."""

from dataclasses import dataclass

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.local_fits import Indices, local_cubics, local_slopes
from tgalife.kinetics.window import MIN_READINGS, Window

_RATE_SPAN_K = 50.0
_MIN_RATE_SPAN_K = 10.0
_NEWTON_STEPS = 5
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
    time_s, temperature_k = np.full((2, levels.size), np.nan)
    ordered = _ordered_loss(window)
    reached = (levels > ordered[0]) & (levels < ordered[-1])
    if reached.any():
        time_s[reached], temperature_k[reached] = _refine(window, ordered, levels[reached])
    return time_s, temperature_k


def still_losing(window: Window) -> bool:
    """Whether the window ends in the middle of a step."""
    ordered = _ordered_loss(window)
    shares = np.array([0.25, 0.75, 0.98]) * ordered[-1]
    quarter_s, three_quarters_s, late_s = np.interp(shares, ordered, window.time_s[: ordered.size])
    middle_s, end_s = three_quarters_s - quarter_s, window.time_s[-1] - late_s
    return bool(0.02 * middle_s > _STILL_LOSING * 0.5 * end_s)


def _ordered_loss(window: Window) -> Floats:
    # Sorting makes the loss monotonic without bias: as many noisy readings pass a level early as
    # late, whereas the first reading beyond it is always early.
    return np.sort(window.loss[: np.argmax(window.loss) + 1])


def _refine(window: Window, ordered: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Solve a local cubic of loss for each level, and read the temperature off its twin."""
    time_s = window.time_s
    rough_s = np.interp(levels, ordered, time_s[: ordered.size])
    starts, stops = _stretches(window, ordered, levels)
    loss, temperature = local_cubics(time_s, (window.loss, window.temperature_k), starts, stops)
    first_s, span_s = time_s[starts], time_s[stops - 1] - time_s[starts]
    u, loss_slope = 2 * (rough_s - first_s) / span_s - 1, loss[1:] * [[1], [2], [3]]
    for _ in range(_NEWTON_STEPS):
        slope = _value(loss_slope, u)
        miss = _value(loss, u) - levels
        u = np.minimum(np.maximum(u - miss / np.where(slope > 0, slope, np.inf), -1), 1)
    # On a plateau or at a sudden drop the cubic may have no root; the rough answer then stands.
    solved = (slope > 0) & (np.abs(miss) < 1e-3 * slope)
    rough_k = np.interp(rough_s, time_s, window.temperature_k)
    return (
        np.where(solved, first_s + (u + 1) * span_s / 2, rough_s),
        np.where(solved, _value(temperature, u), rough_k),
    )


def _value(coefficients: Floats, u: Floats) -> Floats:
    """Horner's rule; numpy's own spends longer on its checks than on these sums."""
    value: Floats = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * u + coefficient
    return value


def _stretches(window: Window, ordered: Floats, levels: Floats) -> tuple[Indices, Indices]:
    """The readings to fit about each level: many when noisy, the nearest five when exact.

    A curve that bends over `scale` readings biases a cubic of half-width h by about
    0.004·room·(h/scale)⁴, while noise leaves σ/√h. This h keeps the bias at a third of that.
    """
    room = np.minimum(levels, ordered[-1] - levels)
    below, centre, above = np.searchsorted(ordered, levels + np.outer([-0.5, 0, 0.5], room))
    scale = np.maximum(2 * np.minimum(centre - below, above - centre), 1)
    share = np.minimum((100 * window.loss_noise / (room * np.sqrt(scale))) ** (2 / 9), 0.7)
    count = np.clip(2 * (share * scale).astype(np.intp) + 1, MIN_READINGS, window.loss.size)
    starts = np.clip(centre - count // 2, 0, window.loss.size - count)
    return starts, starts + count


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
