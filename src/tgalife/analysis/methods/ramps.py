"""The analysis of ramps at several rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgalife.analysis.advice import advise
from tgalife.analysis.checks.holds import check_holds
from tgalife.analysis.checks.line import remedy_for_scatter, uncertainty, variation
from tgalife.analysis.checks.runs import rate_changes
from tgalife.analysis.checks.sensitivity import sensitivity
from tgalife.analysis.levels import AtLevel, at_levels
from tgalife.analysis.methods.assured import with_all_evidence
from tgalife.analysis.methods.conclusion import (
    conclude,
    profile_levels,
    profile_table,
    stored_levels,
    summarise,
)
from tgalife.analysis.results.lifetime import ConversionPoint, LevelEnergy, Result
from tgalife.analysis.runs import Run, rates_and_temperatures
from tgalife.analysis.settings import SUBJECT
from tgalife.analysis.study import Study
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.errors import InputError, refuse
from tgalife.kinetics.curves.peaks import kissinger, onsets, peak_of
from tgalife.kinetics.diagnostics import diagnose
from tgalife.kinetics.energy.isoconversional import most_loss, profiles
from tgalife.kinetics.energy.ofw import OfwFit
from tgalife.kinetics.life.lifetime import LifeLine, ramps_as_holds
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates


def analyse_ramps(study: Study) -> Result:
    settings = study.settings
    runs = [run for run in study.runs if not run.is_hold]
    percents = stored_levels(settings)
    found = at_levels(runs, [percent / 100 for percent in percents])
    by_percent = {percent: at.on_ramps() for percent, at in zip(percents, found, strict=True)}
    at = by_percent[settings.level_percent]
    ofw, life_line = _fit(runs, at)
    energy, windows = ofw.energy_kj_per_mol, [run.window for run in runs]
    by_method = profiles(windows, profile_levels(settings))
    tests, hold_findings = check_holds(study, study.runs, at, life_line)
    level_c = [passage.temperature_c for passage in at.passages]
    confirmed_c = [test.temperature_c for test in tests if test.agrees]
    peaks = [peak_of(window) for window in windows]
    holds_h = np.exp(ramps_as_holds(*rates_and_temperatures(at.passages), life_line.line.slope))
    result = conclude(
        study,
        "ofw",
        ofw.estimate,
        life_line,
        (min(level_c + confirmed_c), max(level_c)),
        (
            *hold_findings,
            *study.check([at]),
            *uncertainty(ofw.estimate, remedy_for_scatter(at)),
            *(finding for passage in at.passages for finding in rate_changes(passage)),
            *variation(by_method["ofw"], settings.level_percent, 100 * most_loss(windows)),
            *sensitivity(at, energy, by_method),
        ),
        [
            summarise(passage, settings, hours, onsets(passage.run.window, peak))
            for passage, hours, peak in zip(at.passages, holds_h.tolist(), peaks, strict=True)
        ],
        _points(by_percent),
        anchor=(ofw.anchor_rate_k_per_min, ofw.anchor_temperature_k),
    )
    service_k = [life.temperature_c + ZERO_CELSIUS_K for life in result.lifetimes]
    result = replace(
        result,
        prefactor_per_s=ofw.prefactor_per_s(at.level),
        energy_by_level=tuple(_energy_at(*pair, len(runs)) for pair in by_percent.items()),
        isoconversional=profile_table(by_method),
        kissinger_kj_per_mol=kissinger(peaks),
        holds=tests,
        diagnostics=diagnose(windows, at.level, energy, ofw.stderr_kj_per_mol, service_k),
    )
    result = with_all_evidence(study, at, result)
    assert result.assurance
    return replace(result, next_runs=advise(study, at, life_line, result.assurance))


def _fit(runs: Sequence[Run], at: AtLevel) -> tuple[OfwFit, LifeLine]:
    reaching = {passage.run.index for passage in at.passages}
    problems = [_why_missed(run, at.level) for run in runs if run.index not in reaching]
    rates, temperatures_k = rates_and_temperatures(at.passages)
    groups = group_rates(rates.tolist())
    # Each refused run might yet bring a rate of its own.
    if len(groups) + len(problems) < MIN_DISTINCT_RATES:
        listed = " and ".join(f"{rates[group].mean():.3g}" for group in groups)
        seen = f"only {listed} K/min" if groups else "none"
        problems.append(
            f"at least three distinct heating rates are needed, and the runs give {seen}. "
            "Add runs at other rates, each about twice the last."
        )
    refuse(SUBJECT, problems)
    if at.ofw and at.life_line:
        return at.ofw, at.life_line
    seen = ", ".join(
        f"{temperatures_k[group].mean() - ZERO_CELSIUS_K:.0f} °C at {rates[group].mean():.3g} K/min"
        for group in groups
    )
    raise InputError(
        f"{SUBJECT}: the slope at {100 * at.level:g} % gives no positive activation energy "
        f"({seen}); faster runs should reach a level at steadily higher temperatures. Check that "
        "the runs are of one material; if moisture or an early step interferes, choose a higher "
        "level or start the window later."
    )


def _why_missed(run: Run, level: float) -> str:
    from_c, to_c = run.window.temperature_k[[0, -1]] - ZERO_CELSIUS_K
    if run.most_loss <= level:
        return (
            f"{run.name}: the level of {100 * level:g} % is never reached: the run loses "
            f"{100 * run.most_loss:.3g} % between {from_c:.0f} and {to_c:.0f} °C. "
            "Choose a lower level, widen the window, or heat further."
        )
    return (
        f"{run.name}: the level of {100 * level:g} % is not reached during a ramp (the window is "
        f"{from_c:.0f} to {to_c:.0f} °C), and this method needs a heating rate. "
        "Set the window's start and the level so that it falls on the ramp, or ramp further."
    )


def _points(by_percent: dict[float, AtLevel]) -> list[ConversionPoint]:
    points = [
        ConversionPoint(p.run.index, percent, p.temperature_c, p.time_s, p.rate_k_per_min)
        for percent, at in by_percent.items()
        for p in at.passages
    ]
    return sorted(points, key=lambda point: point.run_index)


def _energy_at(level_percent: float, at: AtLevel, run_count: int) -> LevelEnergy:
    """Only from all the runs, so that levels can be compared."""
    is_whole = len(at.passages) == run_count
    return LevelEnergy(level_percent, at.ofw.estimate if is_whole and at.ofw else None)
