"""How the rate curve changes with the heating rate: one process, independent or competing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.curves.window import Window
from tgalife.kinetics.diagnostics.rate_curves import RateCurve, rate_curve
from tgalife.kinetics.diagnostics.steps import Peak, peaks_of
from tgalife.kinetics.estimates import fit_line
from tgalife.kinetics.integral import R
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates

_SHARES = np.linspace(0.05, 0.8, 16)  # of a run's loss; smoothing blurs an abrupt end
_FINISHED = 0.1  # the last rate, as a share of the highest
_STEADY = 0.06  # range of E, as a share of its mean
_RISE = 0.1
_SAME_SHARE = 0.05
_SAME_YIELD = 0.02
_MOST_MISFIT = 0.02  # in ln(rate)
_SEPARABLE_MISFIT = 0.004
_ROUGH = 0.5  # E's 95 % margin, as a share of it


@dataclass(frozen=True)
class RunPeaks:
    run_index: int
    heating_rate_k_per_min: float
    peaks: tuple[Peak, ...]


@dataclass(frozen=True)
class VariedRate:
    pattern: Literal["simple", "independent", "competing", "undetermined"]
    summary: str
    low_temperature_process: str | None = None
    low_temperature_energy_kj_per_mol: float | None = None
    runs: tuple[RunPeaks, ...] = ()


@dataclass(frozen=True)
class _Friedman:
    inverse_k: Floats  # [run, share]
    log_rate: Floats  # [run, share]
    energy: Floats  # kJ/mol [share]


def varied_rate(windows: Sequence[Window]) -> VariedRate:
    curves = {index: curve for index, window in enumerate(windows) if (curve := rate_curve(window))}
    runs = tuple(
        RunPeaks(index, float(np.median(curve.heating_rate_k_per_min)), peaks_of(curve))
        for index, curve in curves.items()
    )
    return replace(_classify(list(curves.values()), runs), runs=runs)


def _undetermined(reason: str) -> VariedRate:
    return VariedRate("undetermined", f"The pattern is undetermined: {reason}.")


def _classify(curves: list[RateCurve], runs: tuple[RunPeaks, ...]) -> VariedRate:
    rates = np.array([run.heating_rate_k_per_min for run in runs])
    if len(group_rates(rates)) < MIN_DISTINCT_RATES:
        return _undetermined("it needs well-sampled ramps at three rates")
    if not all(run.peaks for run in runs) or not all(map(_finished, curves)):
        return _undetermined("not every run shows a clear peak and the end of its loss")
    counts = np.array([len(run.peaks) for run in runs])
    if counts.max() == 1:
        return _one_peak(curves, rates)
    # Peaks may merge at either end of the range of rates, but not come and go within it.
    apart = np.flatnonzero(counts == counts.max())
    within = (rates >= rates[apart].min()) & (rates <= rates[apart].max())
    if within.sum() > apart.size or len(group_rates(rates[apart])) < MIN_DISTINCT_RATES:
        return _undetermined("the number of peaks differs from run to run")
    return _several_peaks([curves[i] for i in apart], tuple(runs[i] for i in apart))


def _finished(curve: RateCurve) -> bool:
    return bool(np.median(curve.loss_per_k[-5:]) < _FINISHED * max(curve.loss_per_k))


def _several_peaks(curves: list[RateCurve], runs: tuple[RunPeaks, ...]) -> VariedRate:
    losses = np.array([[peak.loss_percent for peak in run.peaks] for run in runs])
    if np.ptp(losses, axis=0).max() > _SAME_SHARE * losses.sum(axis=1).mean():
        return _undetermined("the peaks' shares change, through either overlap or competition")
    shares = losses.mean(axis=0) / losses.mean(axis=0).sum()
    if (fit := _friedman(curves, np.cumsum(shares) - shares / 2)) is None:
        return _undetermined("the peaks do not shift steadily with the heating rate")
    # A later step overtakes the first on cooling only if its energy is clearly lower.
    step = int(fit.energy.argmin()) if fit.energy.min() < (1 - _RISE) * fit.energy[0] else 0
    process, energy = f"step {step + 1} of {shares.size}", float(fit.energy[step])
    return VariedRate(
        "independent",
        "The peaks keep their shares, as independent (or consecutive) reactions do; "
        f"{process}, at about {energy:.0f} kJ/mol, rules at low temperature"
        f"{' unless it must wait for an earlier one' if step else ''}.",
        process,
        energy,
    )


def _one_peak(curves: list[RateCurve], rates: Floats) -> VariedRate:
    if (fit := _friedman(curves, _SHARES)) is None:
        return _undetermined("the curves do not shift steadily with the heating rate")
    totals = np.array([max(curve.loss) for curve in curves])
    line = fit_line(np.log(rates) / np.ptp(np.log(rates)), totals / totals.mean())
    yield_moves = abs(line.slope) > max(_SAME_YIELD, line.student_t * line.slope_stderr)
    mean, first = float(fit.energy.mean()), float(fit.energy[0])
    if np.ptp(fit.energy) < _STEADY * mean and not yield_moves:
        return VariedRate(
            "simple",
            f"One peak keeps its shape at every rate, as one process of about {mean:.0f} kJ/mol "
            "would; nothing else shows at these temperatures.",
            "the only process seen",
            mean,
        )
    rises = fit.energy[-3:].mean() > (1 + _RISE) * first
    if rises and _misfit(fit) < (_MOST_MISFIT if yield_moves else _SEPARABLE_MISFIT):
        return VariedRate(
            "competing",
            "The energy rises with temperature, as when reactions compete; the path of lower "
            f"energy, at most about {first:.0f} kJ/mol, rules at low temperature.",
            "the path of lower energy",
            first,
        )
    return _undetermined(
        f"the one peak changes with the rate (E from {fit.energy.min():.0f} to "
        f"{fit.energy.max():.0f} kJ/mol), but fits no pattern clearly"
    )


def _friedman(curves: list[RateCurve], shares: Floats) -> _Friedman | None:
    """None unless every share has a clearly positive energy."""
    at_k, rate = np.array([_at_shares(curve, shares) for curve in curves]).swapaxes(0, 1)
    if rate.min() <= 0 or np.ptp(at_k, axis=0).min() < 1:
        return None
    lines = [fit_line(x, y) for x, y in zip(1 / at_k.T, np.log(rate).T, strict=True)]
    if any(line.student_t * line.slope_stderr >= -_ROUGH * line.slope for line in lines):
        return None
    return _Friedman(1 / at_k, np.log(rate), np.array([-R * line.slope / 1000 for line in lines]))


def _at_shares(curve: RateCurve, shares: Floats) -> tuple[Floats, Floats]:
    """Temperature, and the rate as a share of the run's own loss in a minute."""
    loss = np.maximum.accumulate(curve.loss)
    rate = np.multiply(curve.loss_per_k, curve.heating_rate_k_per_min) / loss[-1]
    at_c = np.interp(shares * loss[-1], loss, curve.temperature_c)
    return at_c + ZERO_CELSIUS_K, np.interp(shares * loss[-1], loss, rate)


def _misfit(fit: _Friedman) -> float:
    """How far the rates are from k(T)·f(α), which paths that share one reactant obey.

    Centring takes out any f(α), and each run's thermocouple offset.
    """
    u = (fit.inverse_k - fit.inverse_k.mean()) / np.ptp(fit.inverse_k)
    terms = np.array([fit.log_rate, u, u**2, u**3, u**4])
    terms -= terms.mean(axis=1, keepdims=True)
    terms -= terms.mean(axis=2, keepdims=True)
    values, design = terms[0].ravel(), terms[1:].reshape(4, -1).T
    return float(np.std(values - design @ np.linalg.lstsq(design, values, rcond=None)[0]))
