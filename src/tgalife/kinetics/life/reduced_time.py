"""Any temperature history as one hold, once E is known."""

import math
from collections.abc import Sequence

import numpy as np

from tgalife.curve import Floats
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.energy.ofw import settle
from tgalife.kinetics.estimates import Estimate, Line, fit_line
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.lifetime import LifeLine

Reached = tuple[Window, float]  # a run, and the time at which it reached the level


def running_integral(time_s: Floats, values: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(time_s))))


def equivalent_hold(window: Window, until_s: float, energy_k: float) -> tuple[float, float]:
    """1/T and ln(hours) of the hold that does as much. At that T, a small error in E cancels."""
    stop = int(np.searchsorted(window.time_s, until_s))
    time_s = np.append(window.time_s[:stop], until_s)
    inverse = 1 / np.append(
        window.temperature_k[:stop], np.interp(until_s, window.time_s, window.temperature_k)
    )
    speed = np.exp(-energy_k * (inverse - inverse.min()))
    total_s = float(np.trapezoid(speed, time_s))
    centre = float(np.trapezoid(speed * inverse, time_s)) / total_s
    return centre, math.log(total_s / 3600) + energy_k * (centre - float(inverse.min()))


def life_line_from_holds(runs: Sequence[Reached]) -> LifeLine | None:
    """For runs at different temperatures, with their heat-up; None if the slope is not positive."""

    def line_for(energy_k: float) -> Line:
        return fit_line(*np.array([equivalent_hold(*run, energy_k) for run in runs]).T)

    energy_k = settle(lambda e: line_for(e).slope, 20_000.0)
    return None if energy_k is None else LifeLine(line_for(energy_k))


def life_line_from_energy(
    runs: Sequence[Reached], energy: Estimate, uncertainty_k: float
) -> LifeLine:
    """For an E found within the runs. A thermocouple's error then has no scatter to show it."""
    value, stderr, high = (number or 0.0 for number in (energy.value, energy.stderr, energy.high))
    energy_k = 1000 * value / R
    inverse, log_h = np.array([equivalent_hold(*run, energy_k) for run in runs]).T
    centre = float(inverse.mean())
    at_centre = log_h + energy_k * (centre - inverse)
    height_stderr = math.hypot(energy_k * centre**2 * uncertainty_k, float(at_centre.std()))
    student_t = (high - value) / stderr
    slope_stderr = 1000 * stderr / R
    return LifeLine(
        Line(centre, float(at_centre.mean()), energy_k, height_stderr, slope_stderr, student_t)
    )
