"""What people are told beside a life: its budget, what to do about it, and two plain judgements."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from tgalife.analysis.checks.conditions import atmosphere, gas_of_all
from tgalife.analysis.results.assurance import (
    Action,
    Assurance,
    Budget,
    Correction,
    Measurement,
    MethodLife,
)
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.overall import Overall, Reckoning
from tgalife.analysis.uncertainty.rivals import Rival
from tgalife.analysis.uncertainty.sources import Estimator
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.findings import Finding
from tgalife.kinetics.estimates import exp_capped, exp_or_none
from tgalife.rounding import significant

CARRIES_FACTOR = 3.0
CARRIES_AT_MOST_K = 100.0  # below the evidence; no run can rule out a slower process further down
MATTERS = 1.5  # a finding that moves the life by less leaves the measurement sound
_STEP_K = 5
_WORTH_DOING = 1.03
_HEAT_UP_MATTERS = 1.1

# Which part of the budget a finding speaks of.
_SOURCE_OF = {
    **dict.fromkeys(
        ("energy_uncertain", "replicates_disagree", "narrow_rates", "few_rates", "few_jumps"),
        "scatter",
    ),
    **dict.fromkeys(
        ("energy_varies", "curved_arrhenius", "methods_disagree", "long_extrapolation"), "model"
    ),
    **dict.fromkeys(("hold_disagrees", "poor_fit", "models_indistinct"), "model"),
    **dict.fromkeys(("calibration_old", "calibration_drifted"), "offset"),
    **dict.fromkeys(("calibration_conditions", "furnace_temperature"), "lag"),
    "large_sample": "sample_mass",
    "level_in_lull": "baseline",
    "rates_out_of_order": "scatter",
}
# These speak of the material or of the way to service, and not of how well it was measured.
_NOT_OF_MEASURING = {
    *("long_extrapolation", "crosses_transition", "energy_varies", "methods_disagree"),
    *("hold_disagrees", "energy_pooled", "level_before_evidence", "level_not_reached"),
    *("poor_fit", "models_indistinct", "parameters_indistinct", "fit_unsettled"),
    *("early_loss", "sensitive_to_settings", "inert_residue", "moisture_removed"),
}


def assure(
    study: Study,
    overall: Overall,
    at_k: float,
    reckoning: Reckoning,
    findings: Iterable[Finding],
    estimator: Estimator,
    leader: Rival | None = None,
) -> tuple[Assurance, tuple[Finding, ...]]:
    """Also the findings, with their effects on the life and in that order."""
    corrections = tuple(_corrections(study, at_k, estimator))
    curves = [run.curve for run in study.runs]
    findings = [
        *findings,
        *_unseen_heat_up(overall, at_k),
        *atmosphere(curves, study.settings.service_atmosphere),
    ]
    lives = ((rival.method, rival.log_hours(at_k)) for rival in overall.rivals)
    assurance = Assurance(
        level_percent=round(100 * overall.level, 10),
        temperature_c=round(at_k - ZERO_CELSIUS_K, 9),
        life_factor=reckoning.factor,
        budget=reckoning.budget,
        actions=_actions(study, reckoning),
        corrections=corrections,
        allowance=overall.allowance,
        calibration=study.known.calibration,
        lives_by_method=tuple(
            MethodLife(method, None if log_h is None else exp_or_none(log_h))
            for method, log_h in lives
        ),
        measurement="sound",
        measurement_findings=(),
        carries_down_to_c=_carries_down_to_c(study, overall, leader),
        measured_in=gas_of_all(curves),
        service_atmosphere=study.settings.service_atmosphere,
    )
    return judged(assurance, findings)


def judged(
    assurance: Assurance, findings: Iterable[Finding]
) -> tuple[Assurance, tuple[Finding, ...]]:
    """Again, whenever findings are added."""
    weighed = _in_order(_weighed(one, assurance.budget, assurance.corrections) for one in findings)
    measurement, codes = _judge_measurement(weighed)
    return replace(assurance, measurement=measurement, measurement_findings=codes), weighed


def _in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """What voids the life comes first, and then whatever moves it most."""

    def rank(finding: Finding) -> tuple[bool, float]:
        unknown = 1.0 if finding.severity == "note" else MATTERS
        return finding.severity != "unreliable", -(finding.life_factor or unknown)

    return tuple(sorted(findings, key=rank))


def _judge_measurement(findings: Iterable[Finding]) -> tuple[Measurement, tuple[str, ...]]:
    against = [
        finding
        for finding in findings
        if finding.severity != "note"
        and finding.code not in _NOT_OF_MEASURING
        and (finding.life_factor or math.inf) > MATTERS
    ]
    codes = tuple(dict.fromkeys(finding.code for finding in against))
    if any(finding.severity == "unreliable" for finding in against):
        return "unsound", codes
    return ("doubtful" if against else "sound"), codes


def _weighed(finding: Finding, budget: Budget, corrections: Sequence[Correction]) -> Finding:
    factor = finding.life_factor
    if finding.code in _SOURCE_OF:
        factor = max(getattr(budget, _SOURCE_OF[finding.code]), factor or 1)
    if finding.code == "moisture_removed":
        moisture = next((one.life_factor for one in corrections if one.name == "moisture"), None)
        factor = max(moisture, 1 / moisture) if moisture else None
    return replace(finding, life_factor=factor)


def _corrections(study: Study, at_k: float, estimator: Estimator) -> Iterator[Correction]:
    if not (stages := study.corrected.stages):
        return
    used = {run.index for run in study.line_runs}
    states = [*(stage.before for stage in stages), study.runs]
    lines = [estimator([run for run in runs if run.index in used]) for runs in states]
    for stage, (before, after) in zip(stages, pairwise(lines), strict=True):
        factor = None
        if before and after:
            factor = exp_capped(after.line.at(1 / at_k) - before.line.at(1 / at_k))
        yield Correction(stage.name, stage.description, factor)


def _unseen_heat_up(overall: Overall, at_k: float) -> Iterator[Finding]:
    if (factor := overall.heat_up_factor(at_k)) > _HEAT_UP_MATTERS:
        yield Finding(
            "heat_up_missing",
            "the holds' files start at their temperature, so the ageing during the heat-up is not "
            "counted, and this material's rate depends on its age. That may move the life by a "
            f"factor of {significant(factor, 2)}. Export the runs with their heat-up.",
            life_factor=factor,
        )


def _actions(study: Study, reckoning: Reckoning) -> tuple[Action, ...]:
    calibrate = "Calibrate offset and lag with `tgalife calibrate`."
    if study.known.calibration:
        calibrate = (
            "Calibrate again in this gas and pan, with more runs and a standard near the level."
        )
    baseline = ("blank", "Run a blank with an empty pan, and give it with --blank.")
    if study.known.blanks or study.method in ("isothermal", "factor-jump"):
        baseline = (
            "larger_sample",
            "Use more sample or a higher level, so that drift counts less.",
        )
    choices = (
        (("calibration", calibrate), ("offset", "lag")),
        (baseline, ("baseline",)),
        (("half_mass_run", "Repeat one run with half the mass."), ("sample_mass",)),
        (("more_runs", "Add runs, above all slower or colder ones."), ("scatter",)),
        (("colder_hold", "Add a hold, as cold as the time allows."), ("model",)),
    )
    actions = [Action(*words, reckoning.without(*sources).factor) for words, sources in choices]
    actions.sort(key=lambda action: action.life_factor_at_best)
    useful = [one for one in actions if _WORTH_DOING * one.life_factor_at_best < reckoning.factor]
    return tuple(useful or actions[:1])


def _carries_down_to_c(study: Study, overall: Overall, leader: Rival | None) -> float | None:
    """As far as the life stays within a factor of three, and the material stays what it was."""
    if overall.life_line is None:
        return None
    coldest_c, hottest_c = overall.evidence_c
    settings, limit_c = study.settings, max(coldest_c - CARRIES_AT_MOST_K, -200)
    for at_c in (settings.melting_point_c, settings.glass_transition_c):
        if at_c is not None and at_c < coldest_c:
            limit_c = max(limit_c, at_c)
    grid_c = range(_STEP_K * math.ceil(limit_c / _STEP_K), int(hottest_c) + _STEP_K, _STEP_K)
    for at_c in grid_c[: int(4 * CARRIES_AT_MOST_K / _STEP_K)]:
        if overall.of_line(at_c + ZERO_CELSIUS_K, leader).factor <= CARRIES_FACTOR:
            return float(at_c)
    return None
