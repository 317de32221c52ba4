"""The headline life and thermal index, with intervals from all runs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.energy.ofw import settle
from tgalife.kinetics.estimates import Estimate, Line, exp_or_none, fit_line
from tgalife.kinetics.integral import R, log_scaled_p


@dataclass(frozen=True)
class LifeLine:
    line: Line  # ln(hours to the level at a constant temperature) against 1/T

    def life_h(self, temperature_k: float) -> Estimate:
        """The interval is symmetric in the logarithm of the life."""
        log_h, stderr = self.line.at(1 / temperature_k), self.line.stderr_at(1 / temperature_k)
        half = self.line.student_t * stderr
        return Estimate(
            value=exp_or_none(log_h),
            stderr=exp_or_none(log_h + math.log(stderr)) if stderr else 0.0,
            low=exp_or_none(log_h - half),
            high=exp_or_none(log_h + half),
        )

    def thermal_index_c(self, life_h: float) -> Estimate:
        """Its limits are the temperatures at which the life's own limits equal `life_h`."""
        line, log_h = self.line, math.log(life_h)
        inverse_k = line.x_mean + (log_h - line.y_mean) / line.slope
        if inverse_k <= 0:  # no temperature is hot enough for so short a life
            return Estimate(None, None, None, None)
        hot, cold = line.interval_of_x(log_h) or (0.0, 0.0)
        stderr = line.stderr_at(inverse_k) / line.slope / inverse_k**2
        return Estimate(_celsius(inverse_k), stderr, _celsius(cold), _celsius(hot))


def _celsius(inverse_k: float) -> float | None:
    return 1 / inverse_k - ZERO_CELSIUS_K if inverse_k > 0 else None


def _with_scatter_in_kelvin(line: Line, inverse_k: Floats, log_h: Floats) -> Line:
    """A kelvin moves a cold run's logarithm more than a hot one's, and a few cold runs may carry
    the slope. Taking all as equally good would make the interval too narrow."""
    count, dx = inverse_k.size, inverse_k - line.x_mean
    variances, pulls = (inverse_k / line.x_mean) ** 4, dx / (dx @ dx)
    residuals = log_h - line.y_mean - line.slope * dx
    # Run j moves the line at run i by 1/n + dxᵢ·pullⱼ. Its square is summed over j term by term.
    leverages = 1 / count + dx * pulls
    from_all = (
        variances.sum() / count**2
        + 2 * dx * (variances @ pulls) / count
        + dx**2 * (variances @ pulls**2)
    )
    expected = variances * (1 - 2 * leverages) + from_all  # of each residual's square
    variances = variances * (residuals**2 / variances).sum() / (expected / variances).sum()
    if not (slope_variance := float(variances @ pulls**2)):
        return line
    # To where the errors of height and slope are independent.
    shift = -float(variances @ pulls) / count / slope_variance
    return replace(
        line,
        x_mean=line.x_mean + shift,
        y_mean=line.at(line.x_mean + shift),
        y_mean_stderr=math.sqrt(variances @ (1 / count + shift * pulls) ** 2),
        slope_stderr=math.sqrt(slope_variance),
    )


def ramps_as_holds(rates_k_per_min: Floats, temperatures_k: Floats, energy_k: float) -> Floats:
    """In ln(hours): a ramp to T equals a hold at T of (E/R)·p(x)·eˣ/β."""
    log_span_k = math.log(energy_k) + log_scaled_p(energy_k / temperatures_k)
    return np.asarray(log_span_k - np.log(60 * rates_k_per_min))


def fit_life_line(
    rates_k_per_min: Floats, temperatures_k: Floats, first_energy_kj_per_mol: float
) -> LifeLine | None:
    """Fit the holds that the ramps equal, iterating E."""

    def line_for(energy_k: float) -> Line:
        return fit_line(
            1 / temperatures_k, ramps_as_holds(rates_k_per_min, temperatures_k, energy_k)
        )

    energy_k = settle(lambda e: line_for(e).slope, 1000 * first_energy_kj_per_mol / R)
    if energy_k is None:
        return None
    # The holds' lengths depend on E too, which moves the point where an error in E does no harm
    # about RT²/E colder. Left where it was, the interval would be too wide near the evidence.
    line = line_for(energy_k)
    shift = (line.y_mean - line_for(1.001 * energy_k).y_mean) / (0.001 * energy_k)
    log_h = ramps_as_holds(rates_k_per_min, temperatures_k, energy_k)
    line = _with_scatter_in_kelvin(line, 1 / temperatures_k, log_h)
    centre = line.x_mean + shift
    return LifeLine(replace(line, x_mean=centre, y_mean=line.at(centre)))
