"""From a study to the errors at one of its levels, with what its holds have shown of them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.results.lifetime import HoldTest
from tgalife.analysis.runs import Run
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.allowance import MOST_SPREAD, spread_along_loss
from tgalife.analysis.uncertainty.overall import Overall
from tgalife.analysis.uncertainty.rivals import Rival
from tgalife.analysis.uncertainty.sources import Estimator, Response, Sources, response
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.kinetics.estimates import exp_capped
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.kinetics.life.shifts import NORMAL_95, Shift, Shifts, Test

USUAL_ENERGY_K = 18_000.0
# Once a hold has shown E to change, it may go on: two deviations are Sandia's fall of 30 %.
SPREAD_AFTER_A_MISS = 0.15
_FEW_LEVELS = (0.01, 0.5)
_HOLD_MISFIT = 0.1  # of ln(hours): a small loss stands in for the level's


def overall_at(
    study: Study,
    at: AtLevel,
    rivals: Sequence[Rival] = (),
    tests: Sequence[HoldTest] = (),
    energy_k: float | None = None,
) -> Overall | None:
    """For runs at several rates or temperatures. None if none of them reaches the level."""
    if not any(passage.time_s > passage.run.window.time_s[0] for passage in at.passages):
        return None
    life_line = at.life_line
    energy_k = life_line.line.slope if life_line else energy_k or USUAL_ENERGY_K
    spread = spread_along_loss(study, at.level)
    holds = [(test, own) for test in tests if (own := _response_of(study, test, energy_k))]
    sources = Sources(study, at, energy_k, spread, [own for _, own in holds])
    level_k = [passage.temperature_k for passage in at.passages]
    model = Shift("model", 0, spread * energy_k, 1 / max(level_k), 1 / min(level_k))
    measured = [*_scatter_shifts(life_line), *sources.shifts()]
    overall = _assembled(sources, [*measured, model], at, energy_k, life_line, rivals)
    if not holds:
        return overall
    confirmed_c = [hold.temperature_c for hold, _ in holds]
    return replace(
        overall,
        shifts=_tested(measured, model, holds, energy_k),
        evidence_c=(min(overall.evidence_c[0], *confirmed_c), overall.evidence_c[1]),
    )


def overall_within_runs(
    study: Study,
    at: AtLevel,
    life_line: LifeLine,
    evidence_c: Sequence[float],
    spread: float,
    lag_share: float,
    estimator: Estimator,
) -> Overall:
    """For an E that was found within each run, between the temperatures in `evidence_c`."""
    energy_k, centre = life_line.line.slope, life_line.line.x_mean
    sources = Sources(study, at, energy_k, spread)
    shifts = [
        *_scatter_shifts(life_line),
        *sources.shifts(),
        *sources.within_runs(estimator),
        Shift("lag", 0, lag_share * energy_k, centre, centre),
        Shift("model", 0, spread * energy_k, centre, centre),
    ]
    overall = _assembled(sources, shifts, at, energy_k, life_line)
    return replace(overall, evidence_c=(min(evidence_c), max(evidence_c)))


def energy_shares(study: Study, levels: Floats, known: Overall | None = None) -> Floats:
    """What all but the scatter adds to E at each level. It changes slowly, so a few levels tell."""
    found = {known.level: known.energy_share} if known else {}
    for at in at_levels(study.line_runs, [level for level in _FEW_LEVELS if level not in found]):
        if len(at.passages) == len(study.line_runs) and (overall := overall_at(study, at)):
            found[at.level] = overall.energy_share
    if not found:
        return np.full(levels.size, MOST_SPREAD)
    at_log, shares = np.log(sorted(found)), [found[level] for level in sorted(found)]
    return np.interp(np.log(levels), at_log, shares)


def line_through(level: float, runs: Sequence[Run]) -> LifeLine | None:
    return at_levels(runs, [level])[0].life_line


def _assembled(
    sources: Sources,
    shifts: Sequence[Shift],
    at: AtLevel,
    energy_k: float,
    life_line: LifeLine | None,
    rivals: Sequence[Rival] = (),
) -> Overall:
    level_c = [passage.temperature_c for passage in at.passages]
    untested, heat_up = Shifts(shifts), Shifts([sources.unseen_heat_up()])
    return Overall(
        at.level,
        untested,
        sources.allowance,
        energy_k,
        (min(level_c), max(level_c)),
        life_line,
        rivals,
        untested,
        lambda at_k: exp_capped(NORMAL_95 * heat_up.deviations(1 / at_k)["baseline"]),
    )


def _scatter_shifts(life_line: LifeLine | None) -> list[Shift]:
    if life_line is None:
        return []
    line = life_line.line
    return [
        Shift("scatter", line.y_mean_stderr, 0, line.x_mean, line.x_mean),
        Shift("scatter", 0, line.slope_stderr, line.x_mean, line.x_mean),
    ]


def _response_of(study: Study, test: HoldTest, energy_k: float) -> Response | None:
    """None for a hold that never reached its level, and so gives no time."""
    run = next(run for run in study.runs if run.index == test.curve_index)
    level = min(test.level_percent / 100, 0.9 * run.most_loss)
    if not (test.measured_h and test.predicted_h.value and level > 0):
        return None
    passages = at_levels([run], [level])[0].passages
    if not passages or passages[0].time_s <= run.window.time_s[0]:
        return None
    return response(passages[0], level, energy_k)


def _tested(
    shifts: list[Shift], model: Shift, holds: Sequence[tuple[HoldTest, Response]], energy_k: float
) -> Shifts:
    tests = []
    for position, (hold, own) in enumerate(holds):
        assert hold.measured_h
        assert hold.predicted_h.value
        inverse_k = 1 / (hold.temperature_c + ZERO_CELSIUS_K)
        tests.append(Test(inverse_k, math.log(hold.measured_h / hold.predicted_h.value)))
        scatter = own.per_k * own.run.curve.info.temperature_uncertainty_k
        on_holds = [0.0] * len(holds)
        on_holds[position] = math.hypot(scatter, _HOLD_MISFIT)
        shifts.append(Shift("scatter", 0, 0, 0, 0, tuple(on_holds)))
    deviations = Shifts([*shifts, model], tests).ratio_deviations
    beyond = replace(model, cold=max(model.cold, *(test.inverse_k for test in tests)))
    for test, (hold, _), deviation in zip(tests, holds, deviations, strict=True):
        is_unexplained = hold.disagrees or abs(test.log_ratio) > NORMAL_95 * deviation
        if is_unexplained and abs(test.log_ratio) > deviation:
            # The model is wrong, and by enough to take the line through the hold.
            lever = max(test.inverse_k - model.cold, 1 / energy_k)
            model = replace(model, slope=max(model.slope, 2 * abs(test.log_ratio) / lever))
            beyond = replace(beyond, slope=SPREAD_AFTER_A_MISS * energy_k)
    return Shifts([*shifts, model, beyond], tests)
