"""From measured runs to the planner's question, and its answer as the runs to make next."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.preparing import prepare
from tgalife.analysis.results.assurance import Assurance
from tgalife.analysis.results.calibration import Calibration
from tgalife.analysis.results.lifetime import NextHold, NextRamp, NextRuns
from tgalife.analysis.runs import USUAL_MASS_MG, Passage, rates_and_temperatures
from tgalife.analysis.settings import Settings
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.allowance import LEAST_SPREAD
from tgalife.config.instruments import StatedErrors
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError
from tgalife.kinetics.estimates import Estimate, exp_capped
from tgalife.kinetics.life import planner
from tgalife.kinetics.life.holds import predicted_by_line
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.shifts import NORMAL_95

BETWEEN_RUNS_S = 1800.0
FASTEST_K_PER_MIN = 20.0
HOLD_S = 4 * 3600.0
_PANS = 25
_USUAL_SCATTER_K = 0.5  # it counts as two runs, since a few can agree by luck
_USUAL_ENERGY_K, _ENERGY_RANGE_K = 20_000.0, (5_000.0, 60_000.0)
_EARLY_SHARE = 0.05  # of the level; one reaction has lost 2 % of it where a planned ramp starts
_EARLY_NOISES = 3.0
_ASKED_FOR = ("calibration", "blank", "half_mass_run")
_NEAR_ENOUGH = 0.1  # in ln(hours)


@dataclass(frozen=True)
class ColdHold:
    at_c: int
    level: float
    predicted_h: Estimate


def passage_of(curve: Curve, settings: Settings) -> Passage | None:
    """For a night that is still going on. None unless the run passes the level on its ramp."""
    try:
        study = prepare([curve], settings, "multi-rate")
    except InputError:  # the analysis will say why
        return None
    return next(iter(study.at_level(settings.level).on_ramps().passages), None)


def rough_energy_k(at: AtLevel) -> float:
    """E/R from the rates or, while there is one, from how steeply its loss sets in."""
    rates, levels_k = rates_and_temperatures(at.passages)
    energy_k = _USUAL_ENERGY_K
    if at.distinct > 1 and np.ptp(levels_k) > 1:
        energy_k = -np.polyfit(1 / levels_k, np.log(rates / levels_k**2), 1)[0]
    elif quarter := at_levels([at.passages[0].run], [at.level / 4])[0].on_ramps().passages:
        early_k, late_k = quarter[0].temperature_k, levels_k[0]
        energy_k = math.log(4 * (early_k / late_k) ** 2) / max(1 / early_k - 1 / late_k, 1e-9)
    return float(np.clip(energy_k, *_ENERGY_RANGE_K))


def evidence_of(at: AtLevel, energy_k: float) -> planner.Evidence:
    rates, levels_k = rates_and_temperatures(at.passages)
    runs = [passage.run for passage in at.passages]
    least_mg = min(
        USUAL_MASS_MG if run.curve.info.mass_is_relative else run.window.basis_mg for run in runs
    )
    return planner.Evidence(
        rates_k_per_min=tuple(rates.tolist()),
        levels_k=tuple(levels_k.tolist()),
        energy_k=energy_k,
        level=at.level,
        drift_per_s=max(run.curve.info.drift_ug_per_h for run in runs) / 3.6e6 / least_mg,
        noise=float(np.median([run.window.loss_noise for run in runs])),
        loses_early=any(_loses_early(passage, energy_k, at.level) for passage in at.passages),
    )


def _loses_early(passage: Passage, energy_k: float, level: float) -> bool:
    window, level_k = passage.run.window, passage.temperature_k
    _, loss = window.on_reaching(level_k * (1 - planner.LEAD_E_FOLDS * level_k / energy_k))
    return abs(loss) > max(_EARLY_SHARE * level, _EARLY_NOISES * window.loss_noise)


def cold_hold(at: AtLevel, life_line: LifeLine, duration_s: float) -> ColdHold | None:
    """None if so small a loss says nothing about the level."""
    line, level = life_line.line, at.level
    energy_k = line.slope
    small, hours = planner.plan_hold(evidence_of(at, energy_k), duration_s)
    at_k = 1 / (line.x_mean + (math.log(hours * level / small) - line.y_mean) / energy_k)
    for _ in range(3):  # which early loss is left out depends a little on the temperature
        at_c = round(at_k - ZERO_CELSIUS_K)
        at_k = at_c + ZERO_CELSIUS_K
        predicted = predicted_by_line(life_line, at.reached, level, small, at_k, at_k)
        if predicted is None or not predicted.value:
            return None
        hold = ColdHold(at_c, small, predicted)
        if abs(off := math.log(hours / predicted.value)) < _NEAR_ENOUGH:
            break
        at_k = 1 / (1 / at_k + off / energy_k)
    return hold


def scatter_k(at: AtLevel) -> float:
    """Of one run about the line."""
    if not (life_line := at.life_line):
        return _USUAL_SCATTER_K
    line, count = life_line.line, len(at.passages)
    seen_k = line.y_mean_stderr * math.sqrt(count) / (line.slope * line.x_mean**2)
    return math.sqrt(((count - 2) * seen_k**2 + 2 * _USUAL_SCATTER_K**2) / count)


def doubts_so_far(
    at: AtLevel, seen: planner.Evidence, stated: StatedErrors, calibration: Calibration | None
) -> planner.Doubts:
    """For a night that is still going on, and has no result to take a budget from."""
    level_k = float(np.mean(seen.levels_k))
    offset_k = (
        calibration.offset_sd_at(level_k - ZERO_CELSIUS_K) if calibration else stated.offset_sd_k
    )
    mass_k = stated.mass_effect_sd_k_per_mg * (at.passages[0].run.mass_mg or USUAL_MASS_MG)
    return planner.Doubts(
        scatter_k=scatter_k(at),
        lag_s=calibration.lag_sd_s if calibration else stated.lag_sd_s,
        lag_pivot_k_per_min=calibration.mean_rate_k_per_min if calibration else 0,
        energy_share=LEAST_SPREAD,
        others=math.hypot(offset_k, mass_k) * seen.energy_k / level_k**2,
    )


def advise(study: Study, at: AtLevel, life_line: LifeLine, assurance: Assurance) -> NextRuns:
    line, level, settings = life_line.line, at.level, study.settings
    service_k, budget = assurance.temperature_c + ZERO_CELSIUS_K, assurance.budget
    calibration = study.known.calibration
    doubts = planner.Doubts(
        scatter_k=scatter_k(at),
        lag_s=assurance.allowance.lag_sd_s,
        lag_pivot_k_per_min=calibration.mean_rate_k_per_min if calibration else 0,
        energy_share=assurance.allowance.energy_sd_percent / 100,
        others=math.hypot(*np.log([budget.offset, budget.sample_mass, budget.baseline]))
        / NORMAL_95,
    )
    seen, whole = evidence_of(at, line.slope), settings.basis == "step"
    seen = replace(seen, loses_early=seen.loses_early or whole)
    starts_k, ends_k = np.array([window.temperature_k[[0, -1]] for window, _ in at.reached]).T
    now = planner.Situation(
        seen=seen,
        doubts=doubts,
        service_k=service_k,
        left_s=3600 * settings.next_runs_h,
        pans=_PANS,
        overhead_s=lambda from_k, to_k: BETWEEN_RUNS_S,
        lowest_k=float(np.median(starts_k)) if seen.loses_early else ZERO_CELSIUS_K + 25,
        fastest_k_per_min=FASTEST_K_PER_MIN,
        must_reach_k=float(ends_k.max()) if whole else 0,
    )
    ramps = planner.plan_ramps(now)
    hold = cold_hold(at, life_line, HOLD_S)
    half = line.student_t * line.stderr_at(1 / service_k)
    after = planner.width([*seen.levels_k, *(ramp.level_k for ramp in ramps)], service_k)
    before = planner.width(seen.levels_k, service_k)
    # Runs that all reach the level at one temperature give no scale, so no gain is promised.
    expected_half = half * after / before if math.isfinite(before) else half
    overall_before = planner.overall_width(now, ())
    gain = (
        planner.overall_width(now, ramps) / overall_before if 0 < overall_before < math.inf else 1
    )
    overall_expected = exp_capped(gain * math.log(assurance.life_factor))
    # A ramp that stops at its loss costs no more for a late end, and may then come as late as any has.
    late_k = max(
        at_k - seen.level_k(rate)
        for rate, at_k in zip(seen.rates_k_per_min, seen.levels_k, strict=True)
    )
    spare_k = 0 if whole else 2 * late_k
    return NextRuns(
        budget_h=settings.next_runs_h,
        service_temperature_c=service_k - ZERO_CELSIUS_K,
        life_factor_now=exp_capped(half),
        life_factor_expected=exp_capped(expected_half),
        ramps=tuple(
            NextRamp(
                ramp.rate_k_per_min,
                math.floor(ramp.from_k - ZERO_CELSIUS_K),
                math.ceil(ramp.to_k + spare_k - ZERO_CELSIUS_K),
                None if whole else planner.stop_percent(level),
                ramps.count(ramp),
                ramp.duration_s / 3600,
            )
            for ramp in dict.fromkeys(ramps)
        ),
        hold=NextHold(hold.at_c, HOLD_S / 3600, 100 * hold.level) if hold else None,
        overall_factor_now=assurance.life_factor,
        overall_factor_expected=overall_expected,
        asks_for=tuple(action for action in assurance.actions if action.name in _ASKED_FOR),
    )
