"""The analysis of ramps at several rates."""

from dataclasses import replace

import numpy as np

from tgalife.analysis.advice import advise
from tgalife.analysis.checks.holds import check_holds
from tgalife.analysis.checks.line import line_findings, uncertainty
from tgalife.analysis.checks.runs import run_findings
from tgalife.analysis.methods.conclusion import (
    conclude,
    profile_levels,
    profile_table,
    stored_levels,
)
from tgalife.analysis.recognise import is_hold
from tgalife.analysis.results.lifetime import LevelEnergy, Result
from tgalife.analysis.runs import (
    MeasuredRun,
    measure_run,
    name_of,
    rates_and_temperatures,
    unequal_steps,
)
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve, Floats
from tgalife.errors import InputError, refuse
from tgalife.kinetics.curves.peaks import kissinger
from tgalife.kinetics.diagnostics import diagnose
from tgalife.kinetics.energy.isoconversional import profiles
from tgalife.kinetics.energy.ofw import OfwFit, fit_ofw
from tgalife.kinetics.life.lifetime import LifeLine, fit_life_line, ramps_as_holds
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates


def analyse_ramps(curves: list[Curve], settings: Settings) -> Result:
    levels, level = stored_levels(settings), settings.level_percent / 100
    holds = {index: curve for index, curve in enumerate(curves) if is_hold(curve)}
    runs = _measure_runs({i: c for i, c in enumerate(curves) if i not in holds}, settings, levels)
    ofw, life_line = _fit(runs, settings.level_percent)
    energy, windows = ofw.energy_kj_per_mol, [run.window for run in runs]
    by_method = profiles(windows, profile_levels(settings))
    tests, hold_findings = check_holds(holds, runs, life_line, settings)
    level_c = [run.summary.temperature_c for run in runs]
    holds_h = np.exp(ramps_as_holds(*rates_and_temperatures(runs), life_line.line.slope))
    result = conclude(
        curves,
        settings,
        ofw.estimate,
        life_line,
        (min([*level_c, *(test.temperature_c for test in tests if test.agrees)]), max(level_c)),
        (
            *hold_findings,
            *uncertainty(ofw.estimate, "Add replicates, and rates further apart."),
            *(finding for run in runs for finding in run.findings),
            *unequal_steps(runs),
            *run_findings(runs, level, energy),
            *line_findings(runs, level, energy, by_method),
        ),
        anchor=(ofw.anchor_rate_k_per_min, ofw.anchor_temperature_k),
        method="ofw",
        prefactor_per_s=ofw.prefactor_per_s(level),
        energy_by_level=tuple(_energy_at(runs, level) for level in levels),
        runs=tuple(
            replace(run.summary, equivalent_hold_h=hours)
            for run, hours in zip(runs, holds_h.tolist(), strict=True)
        ),
        points=tuple(point for run in runs for point in run.points.values()),
        isoconversional=profile_table(by_method),
        kissinger_kj_per_mol=kissinger([run.peak for run in runs]),
        holds=tests,
    )
    service_k = [life.temperature_c + ZERO_CELSIUS_K for life in result.lifetimes]
    diagnostics = diagnose(windows, level, energy, ofw.stderr_kj_per_mol, service_k)
    next_runs = advise(runs, life_line, settings, min(service_k))
    return replace(result, diagnostics=diagnostics, next_runs=next_runs)


def _measure_runs(
    curves: dict[int, Curve], settings: Settings, levels: list[float]
) -> list[MeasuredRun]:
    runs, problems = [], []
    for index, curve in curves.items():
        try:
            runs.append(measure_run(index, curve, settings, levels))
        except InputError as error:
            problems.append(f"{name_of(index, curve)}: {error}")
    rates, _ = _at_level(runs, settings.level_percent)
    distinct = [f"{rates[group].mean():.3g}" for group in group_rates(rates)]
    # Each refused run might yet bring a rate of its own.
    if len(distinct) + len(problems) < MIN_DISTINCT_RATES:
        seen = f"only {' and '.join(distinct)} K/min" if distinct else "none"
        problems.append(
            f"at least three distinct heating rates are needed, and the runs give {seen}. "
            "Add runs at other rates, each about twice the last."
        )
    refuse(SUBJECT, problems)
    return runs


def _at_level(runs: list[MeasuredRun], level_percent: float) -> tuple[Floats, Floats]:
    """Each run's heating rate and its temperature in kelvin."""
    points = [run.points[level_percent] for run in runs]
    return (
        np.array([point.heating_rate_k_per_min for point in points]),
        np.array([point.temperature_c + ZERO_CELSIUS_K for point in points]),
    )


def _fit(runs: list[MeasuredRun], level_percent: float) -> tuple[OfwFit, LifeLine]:
    rates, temperatures_k = _at_level(runs, level_percent)
    ofw = fit_ofw(rates, temperatures_k)
    if ofw and (life_line := fit_life_line(rates, temperatures_k, ofw.energy_kj_per_mol)):
        return ofw, life_line
    seen = ", ".join(
        f"{temperatures_k[group].mean() - ZERO_CELSIUS_K:.0f} °C at {rates[group].mean():.3g} K/min"
        for group in group_rates(rates)
    )
    raise InputError(
        f"{SUBJECT}: the slope at {level_percent:g} % gives no positive activation energy "
        f"({seen}); faster runs should reach a level at steadily higher temperatures. Check that "
        "the runs are of one material; if moisture or an early step interferes, choose a higher "
        "level or start the window later."
    )


def _energy_at(runs: list[MeasuredRun], level_percent: float) -> LevelEnergy:
    """Only from all the runs, so that levels can be compared."""
    if all(level_percent in run.points for run in runs):
        rates, temperatures_k = _at_level(runs, level_percent)
        if len(group_rates(rates)) >= MIN_DISTINCT_RATES and (
            ofw := fit_ofw(rates, temperatures_k)
        ):
            return LevelEnergy(level_percent, ofw.estimate)
    return LevelEnergy(level_percent, None)
