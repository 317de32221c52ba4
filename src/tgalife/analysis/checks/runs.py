"""Doubts about single runs, and about how the runs compare."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from tgalife.analysis.runs import MeasuredRun
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.findings import Finding
from tgalife.kinetics.integral import R

RATE_CHANGE = 0.10
GAP_K = 5.0
MASS_RATIO = 2.0
MASS_TIMES_RATE = 100.0
EARLY_SHARE = 0.15  # of the level
EARLY_STEP_MOST = 0.15  # of the basis
LEAD_E_FOLDS = 3.0
_BIN_K = 10.0
_GAS_NAMES = {"n2": "nitrogen", "ar": "argon", "he": "helium", "o2": "oxygen"}


def run_findings(
    runs: Sequence[MeasuredRun], level: float, energy_kj_per_mol: float
) -> Iterator[Finding]:
    yield from _duplicates(runs)
    yield from _early_loss(runs, level, energy_kj_per_mol)
    yield from _late_start(runs, energy_kj_per_mol)
    for run in runs:
        yield from _rate_changes(run)
        yield from _gaps(run)
    yield from mixed_conditions([run.curve for run in runs])
    yield from _large_samples(runs)


def _duplicates(runs: Sequence[MeasuredRun]) -> Iterator[Finding]:
    for one, other in combinations(runs, 2):
        if abs(one.level_k - other.level_k) < 0.5 and _share_readings(one.curve, other.curve):
            yield Finding(
                "duplicate_run",
                f"{one.summary.source} and {other.summary.source} hold the same readings, so one "
                "measurement counts twice and the interval is too narrow. Leave one out.",
            )


def _share_readings(one: Curve, other: Curve) -> bool:
    """Whatever the times say, and also if one is cut short, thinned or scaled to %."""
    short, long = sorted((one, other), key=len)
    if (
        np.isin(
            short.temperature_k + 1j * short.mass_mg, long.temperature_k + 1j * long.mass_mg
        ).mean()
        > 0.9
    ):
        return True
    if len(short) < len(long) or not (short.mass_mg[0] and long.mass_mg[0]):
        return False
    apart_k = np.abs(short.temperature_k - long.temperature_k).max()
    apart = np.abs(short.mass_mg / short.mass_mg[0] - long.mass_mg / long.mass_mg[0]).max()
    return bool(apart_k < 6e-3 and apart < 2e-5)


def e_fold_k(temperature_k: float, energy_kj_per_mol: float) -> float:
    """The rise in temperature that multiplies the rate by e."""
    return R * temperature_k**2 / (1000 * energy_kj_per_mol)


def loss_at(run: MeasuredRun, temperatures_k: Floats) -> Floats:
    window = run.window
    return np.interp(temperatures_k, np.maximum.accumulate(window.temperature_k), window.loss)


def _early_loss(
    runs: Sequence[MeasuredRun], level: float, energy_kj_per_mol: float
) -> Iterator[Finding]:
    found = [step for run in runs if (step := _first_step(run, level, energy_kj_per_mol))]
    if 2 * len(found) >= len(runs):
        end_k, loss = np.median(found, axis=0)
        start_c = 5 * round((end_k - ZERO_CELSIUS_K) / 5)
        yield Finding(
            "early_loss",
            f"{len(found)} of {len(runs)} runs lose about {100 * loss:.2g} % below {start_c} °C, "
            f"ahead of the main step, and that counts towards the level of {100 * level:g} %. If it "
            f"is moisture or an additive, start the window there (--from {start_c}), or choose a "
            "higher level.",
        )


def _first_step(
    run: MeasuredRun, level: float, energy_kj_per_mol: float
) -> tuple[float, float] | None:
    """Where a loss ahead of the main step ends, and its size."""
    window = run.window
    least = max(EARLY_SHARE * level, 10 * window.loss_noise)
    grid_k = np.arange(window.temperature_k[0], window.temperature_k.max(), _BIN_K)
    loss = loss_at(run, grid_k)
    if (rises := np.diff(loss)).size:
        rises = rises[: np.argmax(rises) + 1]
        ends = loss[1 : rises.size + 1]
        lulls = (
            (rises < 0.6 * np.maximum.accumulate(rises)) & (ends > least) & (ends < EARLY_STEP_MOST)
        )
        if lulls.any():
            lull = int(np.argmin(np.where(lulls, rises, np.inf)))
            return float(grid_k[lull + 1]), float(ends[lull])
    # No lull parts a slow, steady loss from the step, but the step's own reaction cannot explain it.
    cold_k = run.level_k - 6 * e_fold_k(run.level_k, energy_kj_per_mol)
    early = float(loss_at(run, np.array([cold_k]))[0])
    return (cold_k, early) if early > least else None


def _late_start(runs: Sequence[MeasuredRun], energy_kj_per_mol: float) -> Iterator[Finding]:
    run = min(runs, key=lambda run: run.level_k - run.window.temperature_k[0])
    lead_k, fold_k = (
        run.level_k - run.window.temperature_k[0],
        e_fold_k(run.level_k, energy_kj_per_mol),
    )
    if lead_k < LEAD_E_FOLDS * fold_k:
        yield Finding(
            "window_starts_late",
            f"{run.summary.source} reaches the level only {lead_k:.0f} K after its window starts, "
            "so the reaction was already under way and part of its loss is not counted. Start the "
            f"ramps and the window below {run.summary.temperature_c - 5 * fold_k:.0f} °C.",
        )


def _before_level(run: MeasuredRun, span_k: float) -> slice:
    window = run.window
    stop = int(np.searchsorted(window.time_s, run.level_s)) + 1
    rising_k = np.maximum.accumulate(window.temperature_k[:stop])
    return slice(max(int(np.searchsorted(rising_k, run.level_k - span_k)) - 1, 0), stop)


def _rate_changes(run: MeasuredRun) -> Iterator[Finding]:
    readings = run.window.readings
    stop = int(np.searchsorted(readings.time_s, run.level_s)) + 1
    # A sharp change of rate splits the ramp in two, and the window may hold only the second.
    first = stop
    for ramp in reversed(run.window.ramps):
        first = ramp.start if ramp.start < first <= ramp.stop + 1 else first
    rising_k = np.maximum.accumulate(readings.temperature_k[first:stop])
    part = slice(first + int(np.searchsorted(rising_k, run.level_k - 50)), stop)
    time_s, temperature_k = readings.time_s[part], readings.temperature_k[part]
    if time_s.size < 4:
        return
    if (
        middle := int(np.searchsorted(time_s, (time_s[0] + time_s[-1]) / 2))
    ) < 2 or time_s.size - middle < 2:
        return
    early, late = (
        60 * np.polyfit(time_s[half] - time_s[0], temperature_k[half], 1)[0]
        for half in (slice(middle), slice(middle, None))
    )
    if abs(late - early) > RATE_CHANGE * run.rate_k_per_min:
        yield Finding(
            "rate_not_constant",
            f"{run.summary.source}: the heating rate goes from {early:.3g} to {late:.3g} K/min "
            "over the 50 K before the level, and the method takes it as constant. Compare with the "
            "Vyazovkin value, which does not; or leave the run out.",
        )


def _gaps(run: MeasuredRun) -> Iterator[Finding]:
    window = run.window
    steps_s = np.diff(window.time_s)
    spans_k = steps_s * run.rate_k_per_min / 60
    if not (gaps := np.flatnonzero((spans_k > GAP_K) & (steps_s > 5 * np.median(steps_s)))).size:
        return
    near = _before_level(run, 20)
    close = gaps[(gaps >= near.start) & (gaps < near.stop)]
    at = (close if close.size else gaps)[0]
    from_c = window.temperature_k[at] - ZERO_CELSIUS_K
    where = f"{run.summary.source} has no reading for {steps_s[at]:.0f} s from {from_c:.0f} °C"
    if close.size:
        yield Finding("data_gap", f"{where}, at the level itself. Repeat the run, or leave it out.")
    else:
        yield Finding(
            "data_gap", f"{where}. The level lies clear of it; distrust levels there.", "note"
        )


def mixed_conditions(curves: Sequence[Curve]) -> Iterator[Finding]:
    words = (re.match(r"\w*", (curve.info.gas or "").strip().casefold()) for curve in curves)
    gases = {_GAS_NAMES.get(word[0], word[0]) for word in words if word and word[0]} - {"gas"}
    if len(gases) > 1:
        yield Finding(
            "mixed_conditions",
            f"the runs were made in different gases ({', '.join(sorted(gases))}), which may mean "
            "different chemistry. Analyse each gas apart.",
        )
    masses_mg = [mass_mg for curve in curves if (mass_mg := _mass_mg(curve))]
    if masses_mg and max(masses_mg) > MASS_RATIO * min(masses_mg):
        yield Finding(
            "mixed_conditions",
            f"the samples weigh from {min(masses_mg):.3g} to {max(masses_mg):.3g} mg, and a larger "
            "one lags and holds its volatiles longer. Repeat with equal masses.",
        )


def _mass_mg(curve: Curve) -> float | None:
    return None if curve.info.mass_is_relative or curve.mass_mg[0] <= 0 else float(curve.mass_mg[0])


def _large_samples(runs: Sequence[MeasuredRun]) -> Iterator[Finding]:
    product = max((_mass_mg(run.curve) or 0) * run.rate_k_per_min for run in runs)
    if product > 1.1 * MASS_TIMES_RATE:
        yield Finding(
            "large_sample",
            f"mass times rate comes to {product:.0f} mg·K/min, above the usual {MASS_TIMES_RATE:g}, "
            "so the sample may lag its thermocouple. Check that half the mass gives the same curve.",
            "note",
        )
