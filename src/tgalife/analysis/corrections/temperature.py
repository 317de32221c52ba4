"""Offset and lag from a calibration, and the effect of the sample's mass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgalife.analysis.corrections.stage import with_temperature
from tgalife.analysis.levels import at_levels
from tgalife.analysis.results.calibration import Calibration
from tgalife.analysis.runs import Run, rates_and_temperatures
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.kinetics.energy import modulation
from tgalife.kinetics.estimates import student_t
from tgalife.replicates import group_rates

MASSES_DIFFER = 1.25
_LEAST_SCATTER_K = 0.3
_MOST_K_PER_MG = 3.0  # more is another material, not a larger sample
_BY_LEVEL = 0.25  # of the effect, which is measured at half loss and used at every level


@dataclass(frozen=True)
class MassEffect:
    k_per_mg: float
    sd_k_per_mg: float
    is_clear: bool


def calibrated(run: Run, calibration: Calibration, is_modulated: bool) -> Run:
    read_k = run.window.readings.temperature_k
    offset_k = calibration.offset_k + calibration.tilt_k_per_k * (
        read_k - ZERO_CELSIUS_K - calibration.centre_c
    )
    later = delayed(run, calibration.lag_s, is_modulated)
    return with_temperature(run, later.window.readings.temperature_k - offset_k)


def delayed(run: Run, lag_s: float, is_modulated: bool = False) -> Run:
    """A sine is left alone: the lag damps it too, and its own phase tells by how much."""
    readings = run.window.readings
    time_s, beneath_k = readings.time_s, readings.temperature_k
    if is_modulated and (period_s := modulation.modulation_period_s(run.curve)):
        whole = Curve(time_s, readings.temperature_k, readings.mass_mg)
        beneath_k = modulation.underlying(whole, period_s).temperature_k
    change_k = np.interp(time_s - lag_s, time_s, beneath_k) - beneath_k
    return with_temperature(run, readings.temperature_k + change_k)


def mass_effect(runs: Sequence[Run]) -> MassEffect | None:
    """Kelvins for each mg at half loss, from ramps. None unless mass varies apart from the rate."""
    ramps = [run for run in runs if not run.is_hold and run.mass_mg]
    masses_mg = [run.mass_mg or 0 for run in ramps]
    if len(ramps) < 4 or max(masses_mg) < MASSES_DIFFER * min(masses_mg):
        return None
    at = at_levels(ramps, [min(run.most_loss for run in ramps) / 2])[0].on_ramps()
    if len(at.passages) < len(ramps):
        return None
    rates, at_k = rates_and_temperatures(at.passages)
    groups = group_rates(rates.tolist())
    # Runs at one rate are compared with each other, where they can be; else with a smooth trend.
    columns = [np.ones(rates.size), np.log(rates), rates]
    if any(np.ptp(np.log(np.take(masses_mg, group))) > math.log(MASSES_DIFFER) for group in groups):
        columns = [np.isin(np.arange(rates.size), group).astype(float) for group in groups]
    others = np.column_stack(columns)
    both = np.column_stack([masses_mg, -(at_k.mean() ** 2) / at_k])
    fitted, _, rank, _ = np.linalg.lstsq(others, both)
    mass_mg, late_k = (both - others @ fitted).T
    if (spread := float(mass_mg @ mass_mg)) < 1e-6:
        return None
    k_per_mg = float(mass_mg @ late_k) / spread
    residuals, freedom = late_k - k_per_mg * mass_mg, rates.size - rank - 1
    # The floor counts as two more runs.
    variance = (residuals @ residuals + 2 * _LEAST_SCATTER_K**2) / (freedom + 2)
    sd = math.sqrt(max(variance, _LEAST_SCATTER_K**2) / spread) * student_t(freedom + 2) / 1.96
    if abs(k_per_mg) > _MOST_K_PER_MG:
        return None
    return MassEffect(k_per_mg, math.hypot(sd, _BY_LEVEL * k_per_mg), abs(k_per_mg) > 2 * sd)


def at_no_mass(run: Run, effect: MassEffect) -> Run:
    late_k = effect.k_per_mg * (run.mass_mg or 0)
    return with_temperature(run, run.window.readings.temperature_k - late_k)
