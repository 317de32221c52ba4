"""The analysis of holds: one sample at each temperature."""

from dataclasses import replace

import numpy as np

from tgalife.analysis.checks.line import curvature, uncertainty, variation
from tgalife.analysis.checks.runs import mixed_conditions
from tgalife.analysis.methods.conclusion import conclude, profile_levels, profile_table, trace_run
from tgalife.analysis.methods.profile import run_windows, unfinished_steps
from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.runs import file_findings
from tgalife.analysis.settings import SUBJECT, Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.errors import InputError
from tgalife.findings import Finding
from tgalife.kinetics.energy.isoconversional import most_loss, profiles
from tgalife.kinetics.estimates import Estimate
from tgalife.kinetics.integral import R
from tgalife.kinetics.life.reduced_time import equivalent_hold, life_line_from_holds
from tgalife.replicates import MIN_DISTINCT_RATES, count_temperatures

HEAT_UP_K = 3.0


def analyse_holds(curves: list[Curve], settings: Settings) -> Result:
    windows = run_windows(curves, settings.basis, settings.from_c, settings.to_c)
    findings = [
        *file_findings(curves),
        *unfinished_steps(curves, windows, settings.basis),
        *mixed_conditions(curves),
    ]
    used = [
        i
        for i, window in enumerate(windows)
        if 100 * window.loss.max() > 1.02 * settings.level_percent
    ]
    if len(used) < MIN_DISTINCT_RATES:
        used = list(range(len(curves)))  # so that the first to miss the level is named
    for index in sorted({*range(len(curves))} - {*used}):
        message = (
            f"{curves[index].source} ends before the level, and is left out. Hold it for longer."
        )
        findings.append(Finding("run_incomplete", message))
    traced = [trace_run(index, curves[index], windows[index], settings) for index in used]
    windows = [windows[index] for index in used]
    reached = [(window, level_s) for window, (*_, level_s) in zip(windows, traced, strict=True)]
    level_c = [summary.temperature_c for summary, *_ in traced]
    if (distinct := count_temperatures(level_c)) < MIN_DISTINCT_RATES:
        raise InputError(
            f"{SUBJECT}: the holds are at {distinct} distinct temperatures; three are needed."
        )
    if (life_line := life_line_from_holds(reached)) is None:
        raise InputError(
            f"{SUBJECT}: hotter holds do not reach the level sooner, so there is no positive "
            "activation energy. Check that they are of one material, or choose a higher level."
        )
    line = life_line.line
    value, stderr = R * line.slope / 1000, R * line.slope_stderr / 1000
    energy = Estimate(
        value, stderr, value - line.student_t * stderr, value + line.student_t * stderr
    )
    inverse, log_h = np.array([equivalent_hold(*run, line.slope) for run in reached]).T
    by_method = profiles(windows, profile_levels(settings))
    findings += uncertainty(energy, "Add holds at temperatures further apart.")
    findings += variation(by_method["vyazovkin"], settings.level_percent, 100 * most_loss(windows))
    if distinct > MIN_DISTINCT_RATES:
        findings += curvature(1 / inverse, -log_h)
    else:
        message = "there are only three temperatures, too few to show a curve. Add a colder one."
        findings.append(Finding("few_rates", message))
    for (summary, *_), at_k in zip(traced, 1 / inverse, strict=True):
        if summary.window.to_c - (at_k - ZERO_CELSIUS_K) > HEAT_UP_K:
            message = (
                f"{summary.source} does much of its loss while it heats up. That is allowed for, "
                "but rests on the thermocouple keeping up; prefer colder holds."
            )
            findings.append(Finding("heat_up_matters", message, "note"))
    holds_h = np.exp(log_h + line.slope * (1 / (np.array(level_c) + ZERO_CELSIUS_K) - inverse))
    return conclude(
        curves,
        settings,
        energy,
        life_line,
        (min(level_c), max(level_c)),
        findings,
        method="isothermal",
        runs=tuple(
            replace(summary, equivalent_hold_h=hours)
            for (summary, *_), hours in zip(traced, holds_h.tolist(), strict=True)
        ),
        points=tuple(point for _, points, _ in traced for point in points),
        isoconversional=profile_table(by_method),
    )
