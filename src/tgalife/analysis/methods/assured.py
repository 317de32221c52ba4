"""The last step of every analysis: overall intervals, the best supported life, and judgements."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tgalife.analysis.checks.agreement import agreement
from tgalife.analysis.checks.holds import INSTRUMENT_MAY_EXPLAIN
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.results.lifetime import ProfileTable, Result
from tgalife.analysis.study import Study
from tgalife.analysis.uncertainty.building import energy_shares, line_through, overall_at
from tgalife.analysis.uncertainty.judgement import assure
from tgalife.analysis.uncertainty.overall import Overall, widened_energy, widened_time
from tgalife.analysis.uncertainty.rivals import LINE, Rival, consulted
from tgalife.analysis.uncertainty.sources import Estimator
from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.findings import Finding
from tgalife.kinetics.estimates import Estimate, exp_capped, exp_or_none
from tgalife.kinetics.life.slices import slice_loss
from tgalife.rounding import duration

LINE_AND_HOLD = "line_and_hold"
RIVAL_MATTERS = 1.25  # a rival that is nearer than this to the line leaves it the headline


def with_all_evidence(study: Study, at: AtLevel, result: Result) -> Result:
    """For runs at several rates or temperatures, whose slices and schemes are consulted too."""
    slices = slice_loss([run.window for run in study.runs_up_to(at.level)])
    service_k = [life.temperature_c + ZERO_CELSIUS_K for life in result.lifetimes]
    findings = [*result.findings, *(agreement(slices, [(at, service_k)]) if slices else ())]
    overall = overall_at(study, at, consulted(study, at, slices), result.holds)
    assert overall  # since there is a line
    leader = _leader(overall, service_k, result)
    if leader and not any(finding.code == "energy_varies" for finding in findings):
        findings.append(_led_by(leader, overall, min(service_k)))
    result = _with_overall_holds(replace(result, findings=tuple(findings)), overall)
    result = _with_overall_energies(study, result, overall)
    return assured(study, result, overall, partial(line_through, at.level), leader)


def assured(
    study: Study,
    result: Result,
    overall: Overall,
    estimator: Estimator,
    leader: Rival | None = None,
) -> Result:
    lives = []
    for life in result.lifetimes:
        reckoning = overall.of_line(life.temperature_c + ZERO_CELSIUS_K, leader)
        life_h, best_h = widened_time(life.life_h, reckoning), exp_or_none(reckoning.best)
        lives.append(replace(life, life_h=life_h, best_life_h=best_h, budget=reckoning.budget))
    at_k = min(life.temperature_c for life in lives) + ZERO_CELSIUS_K
    assurance, findings = assure(
        study, overall, at_k, overall.of_line(at_k, leader), result.findings, estimator, leader
    )
    index_c, best_index_c = overall.index(result.thermal_index_c, study.settings.life_h, leader)
    return replace(
        result,
        activation_energy_kj_per_mol=overall.energy(result.activation_energy_kj_per_mol),
        thermal_index_c=index_c,
        lifetimes=tuple(lives),
        findings=findings,
        assurance=assurance,
        best_method=leader.method
        if leader
        else LINE_AND_HOLD
        if overall.shifts.is_tested
        else LINE,
        best_thermal_index_c=best_index_c,
    )


def _leader(overall: Overall, service_k: Sequence[float], result: Result) -> Rival | None:
    """A hold that disagrees is colder evidence than any scheme of the ramps, so it keeps the lead."""
    assert overall.life_line
    if not overall.rivals or any(hold.disagrees and hold.measured_h for hold in result.holds):
        return None
    first, line = overall.rivals[0], overall.life_line.line
    lives = [(first.log_hours(at_k), line.at(1 / at_k)) for at_k in service_k]
    gaps = [abs(log_h - on_line) for log_h, on_line in lives if log_h is not None]
    if len(gaps) < len(lives) or max(gaps) < math.log(RIVAL_MATTERS):
        return None
    # Thin slices can have wild energies, so they lead only to a shorter life.
    is_shorter = all((log_h or 0) < on_line for log_h, on_line in lives)
    return first if first.is_close_fit or is_shorter else None


def _led_by(leader: Rival, overall: Overall, at_k: float) -> Finding:
    assert overall.life_line
    on_line, led = overall.life_line.line.at(1 / at_k), leader.log_hours(at_k) or 0
    return Finding(
        "energy_varies",
        f"E changes with the loss or the temperature, so more than one process is at work. At "
        f"{at_k - ZERO_CELSIUS_K:g} °C the straight line gives {duration(exp_or_none(on_line), 2)}, "
        f"but the better supported method, {leader.method}, gives {duration(exp_or_none(led), 2)}. "
        "Test the life with a hold.",
        life_factor=exp_capped(abs(led - on_line)),
    )


def _with_overall_holds(result: Result, overall: Overall) -> Result:
    for_hold = overall.for_a_hold(is_same_instrument=True)
    holds = tuple(
        replace(one, predicted_h=for_hold.time(one.predicted_h, one.temperature_c + ZERO_CELSIUS_K))
        for one in result.holds
    )
    explained = tuple(
        f"{one.source}:" for one in holds if one.predicted_h.holds_overall(one.measured_h)
    )
    findings = tuple(
        replace(one, message=one.message + INSTRUMENT_MAY_EXPLAIN)
        if one.code == "hold_disagrees" and one.message.startswith(explained)
        else one
        for one in result.findings
    )
    return replace(result, holds=holds, findings=findings)


def _with_overall_energies(study: Study, result: Result, overall: Overall) -> Result:
    """Those by level, by method and from the peaks."""
    table = result.isoconversional
    assert table
    shares = energy_shares(study, np.array(table["levels_percent"]) / 100, overall)
    share_at = dict(zip(table["levels_percent"], shares.tolist(), strict=True))
    by_level = tuple(
        replace(
            row,
            activation_energy_kj_per_mol=widened_energy(
                energy, share_at[round(row.level_percent, 10)]
            ),
        )
        if (energy := row.activation_energy_kj_per_mol)
        else row
        for row in result.energy_by_level
    )
    kissinger = result.kissinger_kj_per_mol
    return replace(
        result,
        energy_by_level=by_level,
        kissinger_kj_per_mol=widened_energy(kissinger, share_at[50]) if kissinger else None,
        isoconversional=ProfileTable(
            levels_percent=table["levels_percent"],
            ofw=all_widened(table["ofw"], shares),
            kas=all_widened(table["kas"], shares),
            starink=all_widened(table["starink"], shares),
            friedman=all_widened(table["friedman"], shares),
            vyazovkin=all_widened(table["vyazovkin"], shares),
            advanced_vyazovkin=all_widened(table["advanced_vyazovkin"], shares),
        ),
    )


def all_widened(energies: Sequence[Estimate | None], shares: Floats) -> list[Estimate | None]:
    pairs = zip(energies, shares.tolist(), strict=True)
    return [widened_energy(energy, share) if energy else None for energy, share in pairs]
