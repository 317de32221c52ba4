"""E from a sine on a ramp (Blaine and Hahn, 1998): E = R·(T² − D²)·L/(2D)."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from tgalife.curve import Curve, Floats
from tgalife.kinetics.curves.cleaning import noise_of
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.reduced_time import running_integral

MIN_AMPLITUDE_K = 0.5
MIN_CYCLES = 8
_PERIODS_S = (30.0, 1200.0)
_BLOCKS, _CYCLES = 16, 2  # blocks a cycle, and cycles a fit
_READINGS_A_BLOCK = 10
_RATE_DEVIATIONS = 8.0


@dataclass(frozen=True)
class Stretch:
    time_s: float
    energy_kj_per_mol: float
    stderr_kj_per_mol: float
    amplitude_k: float
    lag_rad: float  # by which the rate trails the temperature, beyond what the reaction explains


def modulation_period_s(curve: Curve) -> float | None:
    """None unless one sine accounts for much of the variation in the heating rate."""
    span_s = float(np.ptp(curve.time_s))
    size = int(min(len(curve), span_s / 5))
    if size < 16 * MIN_CYCLES:
        return None
    grid_s = np.linspace(curve.time_s[0], curve.time_s[-1], size)
    rises_k = np.diff(np.interp(grid_s, curve.time_s, curve.temperature_k))
    rises_k = np.clip(rises_k, *np.quantile(rises_k, [0.1, 0.9]))  # so that no fast step rules
    padded = 1 << (4 * size).bit_length()
    power = np.abs(np.fft.rfft(rises_k - rises_k.mean(), padded)) ** 2
    hertz = np.fft.rfftfreq(padded, span_s / (size - 1))
    band = (hertz >= max(1 / _PERIODS_S[1], MIN_CYCLES / span_s)) & (hertz <= 1 / _PERIODS_S[0])
    if not band.any() or not power.any():
        return None
    peak = int(np.argmax(np.where(band, power, 0)))
    share = 2 * power[peak] / size / np.sum((rises_k - rises_k.mean()) ** 2)
    amplitude_k = math.sqrt(power[peak]) / (math.pi * hertz[peak] * span_s)
    return float(1 / hertz[peak]) if share > 0.2 and amplitude_k > MIN_AMPLITUDE_K else None


def underlying(curve: Curve, period_s: float) -> Curve:
    """The run with its temperature averaged over each cycle."""
    time_s = curve.time_s
    start_s, stop_s = (
        np.maximum(time_s - period_s / 2, time_s[0]),
        np.minimum(time_s + period_s / 2, time_s[-1]),
    )
    integral = running_integral(time_s, curve.temperature_k)
    mean_k = (np.interp(stop_s, time_s, integral) - np.interp(start_s, time_s, integral)) / (
        stop_s - start_s
    )
    return Curve(time_s, mean_k, curve.mass_mg, curve.source, curve.info)


def stretches(window: Window, period_s: float) -> list[Stretch]:
    """E for each pair of cycles in which the loss stands clear of the noise."""
    time_s, block_s = window.time_s, period_s / _BLOCKS
    edges_s = np.arange(time_s[0], time_s[-1], block_s)

    interval_s = float(np.median(np.diff(time_s)))
    fine_s, loss, at_k = time_s, window.loss, window.temperature_k
    if (
        interval_s > block_s / _READINGS_A_BLOCK
    ):  # straight lines between them would beat with the blocks
        from scipy.interpolate import CubicSpline  # slow to load, and seldom needed

        fine_s = np.arange(time_s[0], time_s[-1], block_s / 25)
        loss, at_k = CubicSpline(time_s, np.column_stack([loss, at_k]))(fine_s).T

    def block_slopes(values: Floats) -> Floats:
        sums = np.interp(edges_s, fine_s, running_integral(fine_s, values))
        return np.asarray(np.diff(sums, 2) / block_s**2)

    # The temperature goes through the same averaging as the rate, which then cancels in L/D.
    rates, temperatures_k = (
        block_slopes(loss),
        block_slopes(running_integral(fine_s, at_k)),
    )
    readings = max(block_s / interval_s, 1)
    floor = _RATE_DEVIATIONS * noise_of(time_s, window.loss) * math.sqrt(2 / readings) / block_s
    size = _BLOCKS * _CYCLES
    u, angle = np.linspace(-1, 1, size), 2 * np.pi * np.arange(size) / _BLOCKS
    design = np.column_stack((np.sin(angle), np.cos(angle), np.vander(u, 4)))
    solver = np.linalg.pinv(design)
    found = []
    for start in range(0, rates.size - size + 1, size):
        rate, temperature_k = rates[start : start + size], temperatures_k[start : start + size]
        swing = solver @ temperature_k
        amplitude_k = math.hypot(*swing[:2])
        if rate.min() <= floor or amplitude_k < MIN_AMPLITUDE_K:
            continue
        fitted = solver @ np.log(rate)
        residuals = np.log(rate) - design @ fitted
        per_log = R * (temperature_k.mean() ** 2 - amplitude_k**2) / (2 * amplitude_k) / 1000
        peak_over_valley = 2 * math.hypot(*fitted[:2])
        stderr = 2 * math.sqrt(residuals @ residuals / (size - 6) * 2 / size)
        at_s = float(edges_s[start + size // 2])
        energy = float(per_log * peak_over_valley)
        # A rate that changes with the loss itself, as well as with the ramp, turns the phase too.
        by_ramp = 1000 * energy / R / temperature_k.mean() ** 2 * swing[-2]
        own_rad = math.atan((fitted[-2] - by_ramp) / (math.pi * _CYCLES))
        lag_rad = cmath.phase(complex(*swing[:2]) / complex(*fitted[:2])) - own_rad
        found.append(Stretch(at_s, energy, float(per_log * stderr), amplitude_k, lag_rad))
    return found
