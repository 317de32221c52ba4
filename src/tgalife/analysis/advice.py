"""What to run next, for instruments that we cannot steer."""

import math
from collections.abc import Sequence

import numpy as np

from tgalife.analysis.result import NextHold, NextRamp, NextRuns
from tgalife.analysis.runs import MeasuredRun, rates_and_temperatures
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.lifetime import LifeLine
from tgalife.kinetics.planner import STOP_LEVELS, Situation, plan_hold, plan_ramps, width

BETWEEN_RUNS_S = 1800.0
FASTEST_K_PER_MIN = 20.0
HOLD_S = 4 * 3600.0
_PANS = 25
_USUAL_MASS_MG = 10.0


def drift_per_s(runs: Sequence[MeasuredRun]) -> float:
    """As a share of the sample."""
    masses_mg = (
        _USUAL_MASS_MG if r.curve.info.mass_is_relative else r.window.basis_mg for r in runs
    )
    return max(run.curve.info.drift_ug_per_h for run in runs) / 3.6e6 / min(masses_mg)


def advise(
    runs: Sequence[MeasuredRun],
    life_line: LifeLine,
    level: float,
    service_k: float,
    budget_h: float,
) -> NextRuns:
    rates, levels_k = rates_and_temperatures(runs)
    line = life_line.line
    now = Situation(
        rates_k_per_min=tuple(rates.tolist()),
        levels_k=tuple(levels_k.tolist()),
        energy_k=line.slope,
        level=level,
        service_k=service_k,
        left_s=3600 * budget_h,
        pans=_PANS,
        overhead_s=lambda from_k, to_k: BETWEEN_RUNS_S,
        lowest_k=ZERO_CELSIUS_K + 25,
        fastest_k_per_min=FASTEST_K_PER_MIN,
        drift_per_s=drift_per_s(runs),
    )
    ramps = plan_ramps(now)
    hold = plan_hold(now, HOLD_S, float(np.median([run.window.loss_noise for run in runs])))
    half = line.student_t * line.stderr_at(1 / service_k)
    after = width([*now.levels_k, *(ramp.level_k for ramp in ramps)], service_k)
    return NextRuns(
        budget_h=budget_h,
        service_temperature_c=service_k - ZERO_CELSIUS_K,
        life_factor_now=math.exp(min(half, 700)),
        life_factor_expected=math.exp(min(half * after / width(now.levels_k, service_k), 700)),
        ramps=tuple(
            NextRamp(
                ramp.rate_k_per_min,
                math.floor(ramp.from_k - ZERO_CELSIUS_K),
                math.ceil(ramp.to_k - ZERO_CELSIUS_K),
                min(100 * STOP_LEVELS * level, 99),
                ramps.count(ramp),
                ramp.duration_s / 3600,
            )
            for ramp in dict.fromkeys(ramps)
        ),
        hold=NextHold(round(hold.at_k - ZERO_CELSIUS_K), HOLD_S / 3600, 100 * hold.level),
    )
