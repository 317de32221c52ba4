"""From measured runs to the planner's question, and its answer for instruments that we cannot steer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tgalife.analysis.results.lifetime import NextHold, NextRamp, NextRuns
from tgalife.analysis.runs import MeasuredRun, rates_and_temperatures
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.life import planner
from tgalife.kinetics.life.holds import predicted_by_line
from tgalife.kinetics.life.lifetime import LifeLine

BETWEEN_RUNS_S = 1800.0
FASTEST_K_PER_MIN = 20.0
HOLD_S = 4 * 3600.0
_PANS = 25
_USUAL_MASS_MG = 10.0
_EARLY_SHARE = 0.05  # of the level; one reaction has lost 2 % of it where a planned ramp starts
_EARLY_NOISES = 3.0
_NEAR_ENOUGH = 0.1  # in ln(hours)


@dataclass(frozen=True)
class ColdHold:
    at_c: int
    level: float
    predicted_h: Estimate


def evidence_of(runs: Sequence[MeasuredRun], energy_k: float, level: float) -> planner.Evidence:
    rates, levels_k = rates_and_temperatures(runs)
    masses_mg = (
        _USUAL_MASS_MG if r.curve.info.mass_is_relative else r.window.basis_mg for r in runs
    )
    return planner.Evidence(
        rates_k_per_min=tuple(rates.tolist()),
        levels_k=tuple(levels_k.tolist()),
        energy_k=energy_k,
        level=level,
        drift_per_s=max(run.curve.info.drift_ug_per_h for run in runs) / 3.6e6 / min(masses_mg),
        noise=float(np.median([run.window.loss_noise for run in runs])),
        loses_early=any(_loses_early(run, energy_k, level) for run in runs),
    )


def _loses_early(run: MeasuredRun, energy_k: float, level: float) -> bool:
    _, loss = run.window.on_reaching(
        run.level_k * (1 - planner.LEAD_E_FOLDS * run.level_k / energy_k)
    )
    return abs(loss) > max(_EARLY_SHARE * level, _EARLY_NOISES * run.window.loss_noise)


def cold_hold(
    runs: Sequence[MeasuredRun], life_line: LifeLine, level: float, duration_s: float
) -> ColdHold | None:
    """None if so small a loss says nothing about the level."""
    line, reached = life_line.line, [(run.window, run.level_s) for run in runs]
    energy_k = line.slope
    small, hours = planner.plan_hold(evidence_of(runs, energy_k, level), duration_s)
    at_k = 1 / (line.x_mean + (math.log(hours * level / small) - line.y_mean) / energy_k)
    for _ in range(3):  # which early loss is left out depends a little on the temperature
        at_c = round(at_k - ZERO_CELSIUS_K)
        at_k = at_c + ZERO_CELSIUS_K
        predicted = predicted_by_line(life_line, reached, level, small, at_k, at_k)
        if predicted is None or not predicted.value:
            return None
        hold = ColdHold(at_c, small, predicted)
        if abs(off := math.log(hours / predicted.value)) < _NEAR_ENOUGH:
            break
        at_k = 1 / (1 / at_k + off / energy_k)
    return hold


def advise(
    runs: Sequence[MeasuredRun], life_line: LifeLine, settings: Settings, service_k: float
) -> NextRuns:
    line, level = life_line.line, settings.level_percent / 100
    seen, whole = evidence_of(runs, line.slope, level), settings.basis == "step"
    seen = replace(seen, loses_early=seen.loses_early or whole)
    starts_k, ends_k = np.array([run.window.temperature_k[[0, -1]] for run in runs]).T
    now = planner.Situation(
        seen=seen,
        service_k=service_k,
        left_s=3600 * settings.next_runs_h,
        pans=_PANS,
        overhead_s=lambda from_k, to_k: BETWEEN_RUNS_S,
        lowest_k=float(np.median(starts_k)) if seen.loses_early else ZERO_CELSIUS_K + 25,
        fastest_k_per_min=FASTEST_K_PER_MIN,
        must_reach_k=float(ends_k.max()) if whole else 0,
    )
    ramps = planner.plan_ramps(now)
    hold = cold_hold(runs, life_line, level, HOLD_S)
    half = line.student_t * line.stderr_at(1 / service_k)
    after = planner.width([*seen.levels_k, *(ramp.level_k for ramp in ramps)], service_k)
    # A ramp that stops at its loss costs no more for a late end, and may then come as late as any has.
    late_k = max(
        at_k - seen.level_k(rate)
        for rate, at_k in zip(seen.rates_k_per_min, seen.levels_k, strict=True)
    )
    return NextRuns(
        budget_h=settings.next_runs_h,
        service_temperature_c=service_k - ZERO_CELSIUS_K,
        life_factor_now=math.exp(min(half, 700)),
        life_factor_expected=math.exp(
            min(half * after / planner.width(seen.levels_k, service_k), 700)
        ),
        ramps=tuple(
            NextRamp(
                ramp.rate_k_per_min,
                math.floor(ramp.from_k - ZERO_CELSIUS_K),
                math.ceil(ramp.to_k + 2 * late_k * (not whole) - ZERO_CELSIUS_K),
                None if whole else planner.stop_percent(level),
                ramps.count(ramp),
                ramp.duration_s / 3600,
            )
            for ramp in dict.fromkeys(ramps)
        ),
        hold=NextHold(hold.at_c, HOLD_S / 3600, 100 * hold.level) if hold else None,
    )
