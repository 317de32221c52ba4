"""The runs, each reduced to the same number of nodes however densely it was read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from tgalife.curve import Floats
from tgalife.kinetics.curves.crossing import cross, still_losing
from tgalife.kinetics.curves.local_fits import local_cubics
from tgalife.kinetics.curves.window import MIN_READINGS, Window
from tgalife.kinetics.estimates import fit_line
from tgalife.kinetics.integral import R
from tgalife.kinetics.models.schemes import Scheme
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

NODES = 80
_SAMPLES_PER_CELL = 32
_SCATTER_K = (0.5, 5.0)  # a few runs can agree by luck; beyond the top it is no scatter


@dataclass(frozen=True)
class History:
    """Temperature histories, as (runs, cells)."""

    log_duration_s: Floats
    inverse_k: Floats  # the mean of 1/T over the cell
    inverse_spread: Floats  # and its deviation
    reference_k: float

    def loss(self, scheme: Scheme, trials: Floats, offsets_k: Floats) -> Floats:
        """(trials, runs, nodes), with each run truly hotter than measured by its offset."""
        log_rate, log_energy = (
            trials[:, scheme.columns(name)].T[..., None, None]
            for name in ("log_rate", "log_energy")
        )
        inverse = self.inverse_k / (1 + offsets_k[..., None] * self.inverse_k)
        return scheme.loss(trials, log_rate + self.log_gains(np.exp(log_energy), inverse))

    def log_gains(self, energy_kj_per_mol: Floats | float, inverse_k: Floats) -> Floats:
        """ln ∫k dt over each cell, for a rate of 1 /s at the reference temperature."""
        slope_k = 1000 / R * energy_kj_per_mol
        bend = np.log1p((slope_k * self.inverse_spread) ** 2 / 2)
        return np.asarray(self.log_duration_s + bend - slope_k * (inverse_k - 1 / self.reference_k))


@dataclass(frozen=True)
class Evidence:
    history: History
    time_s: Floats  # (runs, nodes)
    loss: Floats
    scatter_k: float  # of the temperature, from run to run
    ceiling: float  # the loss that would leave nothing
    unfinished: bool  # every run ends in the middle of a step

    @property
    def runs(self) -> int:
        return len(self.loss)

    @property
    def most_loss(self) -> float:
        return float(self.loss.max())


def gather(windows: Sequence[Window]) -> Evidence:
    time_s = np.array([spread_times(window, NODES) for window in windows])
    loss = np.array([loss_at(*pair) for pair in zip(windows, time_s, strict=True)])
    at_k = [
        np.interp(at, run.time_s, run.temperature_k)
        for run, at in zip(windows, time_s, strict=True)
    ]
    reference_k = float(np.average(at_k, weights=np.abs(np.gradient(loss, axis=1)) + 1e-12))
    return Evidence(
        history_of(windows, time_s, reference_k),
        time_s,
        loss,
        _scatter_k(windows),
        max(max(run.start_mg / run.basis_mg for run in windows), float(loss.max())),
        all(map(still_losing, windows)),
    )


def history_of(windows: Sequence[Window], time_s: Floats, reference_k: float) -> History:
    shares = (np.arange(_SAMPLES_PER_CELL) + 0.5) / _SAMPLES_PER_CELL
    inside_s = time_s[:, :-1, None] + np.diff(time_s)[..., None] * shares
    pairs = zip(windows, inside_s, strict=True)
    inverse = 1 / np.array([np.interp(at, run.time_s, run.temperature_k) for run, at in pairs])
    return History(
        np.log(np.diff(time_s)), inverse.mean(axis=-1), inverse.std(axis=-1), reference_k
    )


def spread_times(window: Window, count: int) -> Floats:
    """Times that crowd where mass is lost, and still follow the temperature elsewhere."""
    time_s = window.time_s
    risen = np.maximum.accumulate(window.loss) - window.loss[0]
    risen /= max(risen[-1], 1e-12)
    # The arcsine keeps nodes in the toe and the tail of a step; lives are read off the toe.
    path = 2 * np.arcsin(np.sqrt(risen)) / np.pi
    path += 0.3 * (time_s - time_s[0]) / (time_s[-1] - time_s[0])
    heated_k = np.maximum.accumulate(window.temperature_k) - window.temperature_k[0]
    path += 0.3 * heated_k / max(heated_k[-1], 50)
    return np.interp(np.linspace(0, path[-1], count), path, time_s)


def loss_at(window: Window, time_s: Floats) -> Floats:
    """From a cubic through the readings between each time's neighbours."""
    read_s = window.time_s
    centres = np.searchsorted(read_s, time_s)
    counts = np.clip(np.gradient(centres).astype(np.intp), MIN_READINGS, read_s.size)
    starts = np.clip(centres - counts // 2, 0, read_s.size - counts)
    (cubics,) = local_cubics(read_s, (window.loss,), starts, starts + counts)
    u = 2 * (time_s - read_s[starts]) / (read_s[starts + counts - 1] - read_s[starts]) - 1
    return np.asarray(polyval(u, cubics, tensor=False))


def _scatter_k(windows: Sequence[Window]) -> float:
    """About the isoconversional lines, so that no scheme can hide its misfit in the offsets."""
    levels = np.linspace(0.2, 0.8, 7) * min(float(window.loss.max()) for window in windows)
    crossings = [cross(window, levels) for window in windows]
    all_rates = np.transpose([crossing.rate_k_per_min for crossing in crossings])
    all_k = np.transpose([crossing.temperature_k for crossing in crossings])
    scatters = []
    for rates, at_k in zip(all_rates, all_k, strict=True):
        on_ramp = np.isfinite(rates)
        rates, at_k = rates[on_ramp], at_k[on_ramp]
        if len(group_rates(rates)) >= MIN_DISTINCT_RATES:
            line = fit_line(np.log(rates / at_k**2), 1 / at_k)
            scatters.append(line.y_mean_stderr * np.sqrt(rates.size) * at_k.mean() ** 2)
    return float(np.clip(np.median(scatters or [0.0]), *_SCATTER_K))
